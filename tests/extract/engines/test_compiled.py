import numpy as np
import pytest

from extract import engines, models
from extract.data.setup import Setup
from extract.engines.native import compiled, compiler
from extract.engines.native.graph import trace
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


@pytest.mark.parametrize("case", [lambda: bipolar(1), lambda: bipolar(-1), mos, diode])
def test_a_compiled_population_agrees_with_plain_solves(case, monkeypatch):
    if not compiler.find_compiler():
        unavailable("needs a C compiler")
    model, instance, setup, typical = case()
    rng, names = np.random.default_rng(0), list(typical)
    population = [model.complete({k: v * 3 ** rng.uniform(-1, 1) for k, v in typical.items()}) for _ in range(5)]
    engine = engines.create("native", model, instance)
    assert compiled.solver_for(trace(model, model.present(population[0], instance)))
    search = engine.for_search().prepare(setup)
    monkeypatch.setattr(search, "_solve", lambda *_: pytest.fail("the compiled code failed its check"))
    for values, fast in zip(population, search.many(population), strict=True):
        plain = engine.prepare(setup)(values)
        sizes = np.array([values[name] for name in names])
        for part in "viy" if setup.ports else "vi":
            assert getattr(fast.response, part) == pytest.approx(getattr(plain.response, part), rel=1e-5, abs=1e-16)
            found, wanted = (getattr(solution.derivatives(names), part).T * sizes for solution in (fast, plain))
            assert found == pytest.approx(wanted, rel=1e-4, abs=1e-10)


@pytest.mark.parametrize(
    "right, wrong",
    [
        ("f[i] += J(i, k) * step[k];", "f[i] += 0;"),  # only the smallest currents suffer, as with GCC 12's bug
        ("double length = largest(step);", "double length = 0;"),
        ("back_substitute(s, dx);", ""),
    ],
)
def test_code_that_was_compiled_wrongly_is_not_used(monkeypatch, tmp_path, right, wrong):
    if not compiler.find_compiler():
        unavailable("needs a C compiler")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    model, instance, setup, typical = diode()
    values, engine = model.complete(typical), engines.create("native", model, instance)
    source, constants = compiled._source(trace(model, model.present(values, instance)))
    assert right in source
    broken = compiled.CompiledSolver(compiler.build(source.replace(right, wrong)), constants)
    monkeypatch.setattr(compiled, "solver_for", lambda graph: broken)
    found, plain = engine.for_search().prepare(setup)(values), engine.prepare(setup)(values)
    assert found.response.i == pytest.approx(plain.response.i, rel=1e-12, abs=0)
    assert found.derivatives(["is"]).i == pytest.approx(plain.derivatives(["is"]).i, rel=1e-9, abs=0)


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
