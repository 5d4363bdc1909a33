import os
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

from extract import engines, models
from extract.base.errors import SimulationError
from extract.data.setup import Setup
from extract.engines.ngspice import attempts, by_voltage, pool, runners, sweeps
from extract.engines.ngspice.jobs import Analysis, Job, Reply
from extract.models import Instance, Model, Parameter
from extract.models.netlist import DeviceModel

GP = models.load("gummel-poon")
VALUES = GP.complete(
    {
        "is": 2e-16,
        "bf": 150,
        "vaf": 40,
        "ikf": 0.02,
        "re": 2,
        "rb": 40,
        "rc": 15,
        "cje": 1e-13,
        "cjc": 4e-14,
        "tf": 8e-12,
    }
)
MOS = Model(
    "BSIM4",
    "mos",
    ("d", "g", "s", "b"),
    (
        Parameter("vth0", 0.4, 0, 1, "V", ""),
        Parameter("eta0", 0.08, -1, 1, "", ""),
        Parameter("pclm", 1, -1, 9, "", ""),
    ),
    lambda values, _: ["m1 d g s b n w={w} l={l}", DeviceModel("n", "nmos", {"level": 54, **values})],
    geometry={"w": 1e-6, "l": 1e-6},
)


def mixed_setup(polarity=1):
    """Three temperatures, with a forced base voltage, a forced base current and an open collector."""
    level = [[1.5, vb, 0, 0] for vb in (0.6, 0.7, 0.83)] + [[vc, 2e-5, 0, 0] for vc in (0.5, 2)] + [[0, 1e-4, 0, 0]]
    current = np.zeros((6, 4), bool)
    current[3:, 1] = current[5, 0] = True
    freq = np.array([1e8, 3e9, 2e9, 7e9, 1.2345e10])
    return Setup(polarity * np.array(level), current, np.array([27.0, 85, 27, -20, -20, 27]), {}, freq, (1, 0))


def both(setup, polarity=1):
    return [engines.create(name, GP, Instance(polarity=polarity)).prepare(setup) for name in ("ngspice", "native")]


@pytest.mark.parametrize("polarity", [1, -1])
def test_agrees_with_the_native_engine(either_runner, polarity):
    ours, native = (simulation(VALUES).response for simulation in both(mixed_setup(polarity), polarity))
    np.testing.assert_allclose(ours.v, native.v, atol=1e-6)
    np.testing.assert_allclose(ours.i, native.i, rtol=1e-5, atol=1e-12)
    np.testing.assert_allclose(ours.y, native.y, rtol=1e-4, atol=1e-10)


def test_differences_match_exact_derivatives():
    names = ["is", "bf", "re", "tf", "cjc"]
    ours, native = (simulation(VALUES).derivatives(names) for simulation in both(mixed_setup()))
    for part in ("v", "i", "y"):
        for estimate, exact in zip(getattr(ours, part), getattr(native, part), strict=True):
            np.testing.assert_allclose(estimate, exact, atol=3e-3 * np.abs(exact).max() + 1e-30)


def test_a_long_irregular_list_keeps_its_order():
    random = np.random.default_rng(1)
    level = np.column_stack([random.uniform(0.3, 2, 1500), random.uniform(0.5, 0.85, 1500), np.zeros((1500, 2))])
    ours, native = both(Setup(level, level > 9, np.full(1500, 27.0)))
    np.testing.assert_allclose(ours(VALUES).response.i, native(VALUES).response.i, rtol=2e-5, atol=1e-12)


def mos_setup():
    level = np.tile([1.0, 1.0, 0, 0], (4, 1))
    return Setup(level, level > 9, np.full(4, 27.0), {"w": np.array([10, 20, 10, 40]) * 1e-6, "l": np.full(4, 5e-6)})


def test_each_point_has_its_own_size():
    drain = engines.create("ngspice", MOS, Instance()).prepare(mos_setup())(MOS.complete({})).response.i[:, 0]
    np.testing.assert_allclose(drain / drain[0], [1, 2, 1, 4], rtol=0.05)


def test_the_models_own_warnings_come_every_time(either_runner):
    engine = engines.create("ngspice", MOS, Instance())
    for _ in range(3):
        assert any("Eta0" in line for line in engine.warnings(MOS.complete({"eta0": -0.1}), mos_setup()))
    assert not any("Eta0" in line for line in engine.warnings(MOS.complete({})))


def test_a_failed_analysis_is_no_data(either_runner):
    """No voltage drives more than `most` through this element."""
    most = Parameter("most", 1, 0.1, 9, "A", "")
    model = Model("limiter", "", ("a", "k"), (most,), lambda v, _: [f"b1 a k i={v['most']}*sin(v(a,k))"])
    level = np.array([[0.1, 0], [0.5, 0], [3.0, 0], [0.2, 0]])
    solution = engines.create("ngspice", model, Instance()).prepare(Setup(level, level > 0, np.full(4, 27.0)))
    found = solution({"most": 1.0})
    np.testing.assert_allclose(np.sin(found.response.v[:, 0]), [0.1, 0.5, np.nan, 0.2], rtol=1e-5)
    assert np.isfinite(found.derivatives(["most"]).v[0, :, 0]).tolist() == [True, True, False, True]


def test_a_hot_transistor_with_a_forced_base_current_is_solved(monkeypatch):
    """Heat lowers this one's gain so much that ngspice's own iteration fails in the upper half of the curve."""
    vbic = models.load("vbic")
    values = {"is": 1e-16, "ibei": 3e-19, "re": 3, "rbx": 10, "rcx": 5, "rth": 2500, "ea": 0.95, "eaie": 1.2}
    values = vbic.complete(values)
    level = np.array([[vce, 5e-5, 0, 0] for vce in np.linspace(0.2, 2, 10)])
    setup = Setup(level, np.tile([False, True, False, False], (10, 1)), np.full(10, 27.0))
    native, spice = (engines.create(name, vbic, Instance()).prepare(setup) for name in ("native", "ngspice"))
    spice.patience = pool.Patience(first=0.5, least=0.5)
    exact, simulated = native(values), spice(values)
    expected, found = exact.response, simulated.response
    np.testing.assert_allclose(found.i[:, 0], expected.i[:, 0], rtol=2e-4)
    np.testing.assert_allclose(found.v[:, 1], expected.v[:, 1], atol=2e-5)

    workers = [runner.process for runner in pool.shared().runners if runner.process.poll() is None]
    slopes = [solution.derivatives(["ibei"]).i[0, :, 0] for solution in (simulated, exact)]
    np.testing.assert_allclose(*slopes, rtol=0.03)
    assert all(worker.poll() is None for worker in workers)  # None has hung for the derivatives.

    monkeypatch.setattr(by_voltage, "MAX_STEPS", 0)
    assert not spice(values).response.solved.all()


def test_a_card_that_always_hangs_is_given_up_after_one_fallback(monkeypatch):
    ran = []

    def hang(_, job, seconds):
        ran.append(job.circuit[0])
        return Reply([None], lost=True)

    def attempt(name, *fallbacks):
        return attempts.Attempt(Job([name], [Analysis(("op",), ("a",))]), lambda _: False, lambda: fallbacks)

    for runner in (runners.Library, runners.Program):
        monkeypatch.setattr(runner, "run", hang)
    attempts.run_attempts([attempt("sweep", *map(attempt, "abc"))], pool.Patience())
    assert ran == ["sweep", "sweep", "a"]


@pytest.mark.parametrize(("line", "word"), [("r1 c e {nowhere}", "nowhere"), ("q1 c b e absent", "absent")])
def test_a_card_that_ngspice_refuses_is_explained(either_runner, line, word):
    broken = replace(GP, netlist=lambda *_: [line])
    with pytest.raises(SimulationError, match=word):
        engines.create("ngspice", broken, Instance()).prepare(mixed_setup())(VALUES)


@pytest.mark.skipif(os.name != "posix", reason="stops a process by a signal")
@pytest.mark.parametrize("hangs", [False, True])
def test_a_lost_worker_is_replaced(hangs):
    pool.use_workers(1)
    simulation, _ = both(mixed_setup())
    before = simulation(VALUES).response
    worker = pool.shared().runners[0].process
    worker.send_signal(signal.SIGSTOP)
    if hangs:
        simulation.patience = pool.Patience(first=1.0)
    else:
        threading.Timer(0.1, worker.kill).start()
    np.testing.assert_allclose(simulation(VALUES).response.i, before.i, rtol=1e-4, atol=1e-12)
    assert worker.poll() is not None
    pool.use_workers()


def test_a_quick_job_does_not_shorten_the_time_of_a_slow_one():
    pool.use_workers(1)
    circuit = ["v1 a 0 sin(0 1 1k)", "r1 a b 1k", "c1 b 0 1u"]
    jobs = [Job(circuit, [Analysis((command,), ("b",), None)]) for command in ("op", "tran 1u 0.2")]
    patience = pool.Patience(least=0.0)
    assert all(reply.complete for reply in pool.shared().run(jobs, patience))
    assert patience.slowest > 0
    pool.use_workers()


def test_without_ngspice_one_message_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv(runners.CHOICE, str(tmp_path / "absent"))
    pool.use_workers()
    with pytest.raises(SimulationError, match=r"apt install.*brew install.*Windows"):
        both(mixed_setup())[0](VALUES)


@pytest.mark.parametrize("freq", [[1e9], [1e9, 1e9, 2e9], np.geomspace(1e3, 1e9, 13), np.r_[1:10, 10:650:10] * 1e8])
def test_frequency_runs_hold_each_frequency_once(freq):
    found = np.zeros(len(freq))
    for run in sweeps.frequency_runs(np.array(freq)):
        count, low, high = map(float, run.command.split()[2:])
        assert count == run.length != 2
        found[run.wanted] += np.linspace(low, high, run.length)[run.at]
    np.testing.assert_allclose(found, freq, rtol=1e-9)
