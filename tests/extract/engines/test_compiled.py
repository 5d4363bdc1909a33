import os

import numpy as np
import pytest

from extract import engines, models
from extract.base import cache
from extract.data.setup import Setup
from extract.engines.native import compiled, compiler, graph, runtime
from extract.models import Instance
from tests.support import unavailable
from tests.support.models import voltage_setup

GUMMEL_POON = {
    "is": 1e-16,
    "ise": 1e-14,
    "vaf": 40,
    "ikf": 0.01,
    "re": 3,
    "rc": 20,
    "rb": 80,
    "cje": 1e-13,
    "tf": 1e-11,
}


def bipolar(polarity):
    """A Gummel plot at two temperatures, then an output curve at a forced base current."""
    level = np.zeros((60, 4))
    level[:40, :2] = np.tile(np.linspace(0.3, 1.1, 20), 2)[:, None]
    level[40:, 0], level[40:, 1] = np.linspace(0, 3, 20), 1e-5
    forces_current = np.outer(np.arange(60) >= 40, [False, True, False, False])
    setup = Setup(polarity * level, forces_current, np.repeat([27.0, 100.0, 27.0], 20), {}, np.array([1e9]), (1, 0))
    return models.load("gummel-poon"), Instance(polarity=polarity), setup, GUMMEL_POON


def mos():
    voltages = np.random.default_rng(0).uniform(0, 3, (50, 4)) * [1, 1, 0, -1]
    return models.load("ekv"), Instance(), voltage_setup(voltages), {"vto": 0.6, "kp": 1e-4, "theta": 0.05}


def diode():
    voltages = np.outer(np.linspace(0.2, 0.9, 15), [1, 0])
    return models.load("diode"), Instance(), voltage_setup(voltages), {"is": 1e-14, "rs": 5, "isr": 1e-12, "ikf": 0.1}


def self_heated():
    _, instance, setup, _ = bipolar(1)
    typical = {"is": 1e-16, "re": 3, "rbi": 20, "rci": 10, "rth": 200, "cje": 1e-13, "tf": 1e-11, "td": 5e-12}
    return models.load("vbic"), instance, setup, typical


@pytest.fixture
def forgetting(monkeypatch):
    """Gives a function after which the engine is as in a new process."""

    def forget():
        runtime.library.cache_clear()
        graph._graph_of.cache_clear()

    if not compiler.find_compiler():
        unavailable("needs a C compiler")
    yield forget
    monkeypatch.undo()
    forget()


def solved(case):
    """The responses for a few sets of values in turn, and their derivatives by the logarithms of the values."""
    model, instance, setup, typical = case()
    simulation, rng = engines.create("native", model, instance).prepare(setup), np.random.default_rng(0)
    for _ in range(3):
        values = model.complete({name: value * 3 ** rng.uniform(-1, 1) for name, value in typical.items()})
        solution, sizes = simulation(values), np.array([values[name] for name in typical])
        for part in "viy" if setup.ports else "vi":
            yield getattr(solution.response, part), getattr(solution.derivatives(list(typical)), part).T * sizes


@pytest.mark.parametrize("case", [lambda: bipolar(1), lambda: bipolar(-1), self_heated, mos, diode])
def test_compiled_code_agrees_with_casadi_and_numpy(case, monkeypatch, forgetting):
    assert runtime.library()
    fast = list(solved(case))
    monkeypatch.setenv("CC", "")
    forgetting()
    assert not runtime.library()
    for (response, slopes), (plain_response, plain_slopes) in zip(fast, solved(case), strict=True):
        np.testing.assert_allclose(response, plain_response, rtol=1e-7, atol=1e-18, equal_nan=False)
        np.testing.assert_allclose(slopes, plain_slopes, rtol=1e-5, atol=1e-11)


def test_a_second_run_takes_its_tapes_from_the_cache_and_gives_the_same_numbers(monkeypatch, forgetting):
    first = list(solved(self_heated))
    forgetting()
    monkeypatch.setattr("extract.engines.native.kernel.record", lambda *_: pytest.fail("a tape was made again"))
    for ours, before in zip(solved(self_heated), first, strict=True):
        np.testing.assert_equal(ours, before)


@pytest.mark.parametrize(
    "right, wrong",
    [
        ("f[k] + dot(jacobian + k * size, step, size)", "-f[k]"),
        ("substitute(&factors, rates, cases);", ""),  # as GCC 12 once did
        ("drive(matrix, 1, size,", "drive(matrix, size, 1,"),
        ("m->primed = 0;", ";"),
    ],
)
def test_code_that_was_compiled_wrongly_is_not_used(monkeypatch, tmp_path, forgetting, right, wrong):
    source = compiled.source()
    assert right in source
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(compiled, "source", lambda: source.replace(right, wrong))
    forgetting()
    assert runtime.library() is None
    assert list(tmp_path.glob("*/*"))


def test_the_oldest_files_make_room_in_the_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(cache, "MOST_BYTES", 250)
    for age, key in enumerate("abcd"):
        os.utime(cache.store(key, ".tape", bytes(100)), (age, age))
    assert [key for key in "abcd" if cache.find(key, ".tape")] == ["b", "c", "d"]


@pytest.mark.parametrize("kept", [0.0, 0.3, 0.99])
def test_a_library_that_was_cut_off_is_built_again(monkeypatch, tmp_path, kept):
    if not compiler.find_compiler():
        unavailable("needs a C compiler")
    source = "int answer(void) { return 42; }"
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "first"))
    compiler.build(source)
    (whole,) = tmp_path.glob("first/*/*")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "second"))  # This process has the first one loaded.
    (cut := tmp_path / "second" / whole.parent.name / whole.name).parent.mkdir(0o700, parents=True)
    cut.write_bytes(whole.read_bytes()[: int(kept * whole.stat().st_size)])
    assert compiler.build(source).answer() == 42
    assert any(path.stat().st_size == whole.stat().st_size for path in cut.parent.iterdir())


def test_a_compiler_that_is_missing_or_fails_is_no_error(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert compiler.build("this is not C") is None
    assert not list(tmp_path.glob("*/*"))
    monkeypatch.setenv("CC", "")
    assert compiler.build("int main(void) { return 0; }") is None
