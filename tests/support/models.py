"""Checks that every native model must pass."""

import casadi
import numpy as np

from extract import engines
from extract.cards.ngspice import subcircuit
from extract.data.setup import Setup
from extract.models import Model, Parameter
from tests.support import spice


def voltage_setup(voltages, temperature=27.0, freq=None, ports=(), geometry=None):
    voltages = np.asarray(voltages, float)
    freq = None if freq is None else np.asarray(freq, float)
    sizes = {name: np.full(len(voltages), size) for name, size in (geometry or {}).items()}
    return Setup(voltages, np.zeros(voltages.shape, bool), np.full(len(voltages), temperature), sizes, freq, ports)


def disagreement_with_ngspice(model, values, instance, setup, current_floor=1e-9):
    """The largest relative difference in the pin currents, and that in the Y-parameters."""
    native = engines.create("native", model, instance).prepare(setup)(model.complete(values)).response
    card = subcircuit(model, values, instance)
    size = " ".join(f"{name}={sizes[0]:.12g}" for name, sizes in setup.geometry.items())
    currents, y = spice.simulate(card, instance.name, setup.level, setup.temperature[0], setup.freq, setup.ports, size)
    return (
        np.max(np.abs(native.i - currents) / np.maximum(np.abs(currents), current_floor)),
        np.max(np.abs(native.y - y) / np.maximum(np.abs(y), 1e-9)),
    )


def assert_derivatives_match_differences(model, values, instance, setup, step=1e-5, tolerance=1e-5):
    values = model.complete(values)
    names = [name for name, value in values.items() if value]
    simulation = engines.create("native", model, instance).prepare(setup)
    solution = simulation(values)
    exact = solution.derivatives(names)
    for k, name in enumerate(names):
        up, down = (simulation(values | {name: values[name] * (1 + s)}).response for s in (step, -step))
        for part in ("v", "i", "y") if setup.freq is not None else ("v", "i"):
            estimate = (getattr(up, part) - getattr(down, part)) / (2 * step)
            size = np.abs(getattr(solution.response, part)) + np.abs(estimate) + 1e-12
            assert np.max(np.abs(getattr(exact, part)[k] * values[name] - estimate) / size) < tolerance, (name, part)


def _every_branch(c, p):
    c.series("a", "m", p.r * c.kelvin / 300, True)
    c.node("n", behind="m")
    v = c.v("n", "k")
    c.inductor("m", "n", 1e-8 * c.kelvin / 300)
    curved = casadi.log1p(v**2) + casadi.expm1(v) + casadi.hypot(v, p.var) * casadi.tanh(v) + casadi.sign(v) * v**2
    c.current("n", "k", 1e-3 * p.size * (c.delayed(curved, 3e-13 * c.kelvin) + casadi.atan(v) * c.frozen(1 + v**4)))
    c.current("a", "0", 1e-4 * casadi.if_else(casadi.logic_and(v > 0, p.size > 2), v**3, -casadi.fabs(v) * 2))
    c.capacitance("n", "k", 1e-12 / (2 + casadi.sinh(v)))
    c.charge("k", "a", 1e-13 * casadi.fmin(v, 0.3) ** 3)


EVERY_BRANCH = Model(
    "Something of every kind",
    "none",
    ("a", "k"),
    (Parameter("r", 50, 1, 100, "ohm", "resistance"), Parameter("var", 0.5, 0, 1, "V", "a word that SPICE reserves")),
    netlist=lambda values, instance: [],
    equations=_every_branch,
    geometry={"size": 1},
)
