from functools import partial

import numpy as np
import pytest

from extract import engines
from extract.cards.ngspice import subcircuit
from extract.data import twoport
from extract.data.setup import Setup
from extract.devices.fet.estimates import circuit as fet_circuit
from extract.devices.fet.estimates import cold_gate
from extract.devices.fet.models import cold_fet, statz
from extract.devices.fet.models import small_signal as fet_small_signal
from extract.models import Instance
from tests.support import spice
from tests.support.models import assert_derivatives_match_differences, disagreement_with_ngspice, voltage_setup

STATZ = {
    "vto": (-3, -0.8), "beta": (5e-3, 0.1), "b": (0.1, 2), "alpha": (1, 4), "lambda": (0.01, 0.1),
    "cgs": (1e-13, 1e-12), "cgd": (1e-14, 1e-13), "cds": (2e-14, 2e-13), "pb": (0.7, 1.3), "is": (1e-14, 1e-11),
    "n": (1, 1.5), "rg": (0.5, 8), "rd": (0.5, 8), "rs": (0.5, 8), "lg": (1e-11, 2e-10), "ld": (1e-11, 2e-10),
    "ls": (1e-12, 3e-11), "gamma": (0.01, 0.05),
}  # fmt: skip
OPTIONAL = ("gamma", "rg", "rd", "rs", "lg", "ld", "ls", "cds")
# d, g, s: saturated, in the knee, pinched off, gate forward, drain and source exchanged
BIASES = np.array([[4, -0.4, 0], [0.3, 0, 0], [3, -4, 0], [0.05, 0.7, 0], [-0.3, -0.5, 0], [-3, -3.3, 0]])
FREQ = np.array([1e7, 2e9, 4e10])
CIRCUIT = {
    "cgs": 2.4e-13, "cgd": 3e-14, "cds": 5e-14, "ri": 2.5, "rgd": 9.0, "gm": 0.06, "tau": 1.4e-12, "gds": 3e-3,
    "ggs": 4e-5, "ggd": 1e-5, "cpg": 2e-14, "cpd": 2.5e-14, "lg": 6e-11, "ld": 5e-11, "ls": 7e-12, "rg": 2.0, "rd": 4.0,
    "rs": 3.0,
}  # fmt: skip
ELEMENTS = np.array([[CIRCUIT[name] for name in fet_circuit.ELEMENTS]])
PARASITICS = np.array([CIRCUIT[name] for name in fet_circuit.PARASITICS])


def random_values(seed, omit=0.0):
    rng = np.random.default_rng(seed)
    values = {name: float(rng.uniform(*span)) for name, span in STATZ.items()}
    return {name: value for name, value in values.items() if name not in OPTIONAL or rng.random() >= omit}


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("seed", range(6))
def test_statz_card_in_ngspice_agrees(seed, polarity, monkeypatch):
    # With a still smaller gmin, ngspice finds no operating point for a cold MESFET that is pinched off.
    monkeypatch.setattr(spice, "simulate", partial(spice.simulate, options=spice.OPTIONS.replace("1e-24", "1e-18")))
    setup = voltage_setup(polarity * BIASES, (27, -40, 125)[seed % 3], FREQ, ports=(1, 0))
    values = random_values(seed, omit=0.6 * (seed % 2))
    dc, ac = disagreement_with_ngspice(statz.MODEL, values, Instance(polarity=polarity), setup)
    assert dc < 1e-4
    assert ac < 1e-4


def test_statz_derivatives_agree_with_finite_differences():
    setup = voltage_setup(BIASES, 60.0, FREQ, ports=(1, 0))
    assert_derivatives_match_differences(statz.MODEL, random_values(10), Instance(), setup)


@pytest.mark.parametrize("distributed", [False, True])
def test_cold_formulas_agree_with_the_circuit(distributed):
    values = {"is": 2e-13, "n": 1.3, "rch": 12.0, "distributed": float(distributed)}
    ig, share = (grid.ravel() for grid in np.meshgrid([1e-6, 1e-3, 4e-2], [0, 0.3, 0.5, 1]))
    level, forces_current = np.column_stack([-share * ig, ig, 0 * ig]), np.tile([True, True, False], (len(ig), 1))
    simulation = engines.create("native", cold_fet.MODEL, Instance()).prepare(Setup(level, forces_current, 27 + 0 * ig))
    vd, vg, _ = simulation(cold_fet.MODEL.complete(values)).response.v.T
    found = cold_gate.junctions(distributed, (1 - share) * ig, share * ig, 12.0, 1.3 * 0.0258649, 2e-13)
    np.testing.assert_allclose(found, [vg, vg - vd], atol=2e-4 if distributed else 2e-6)


@pytest.mark.parametrize("pads", [0, 1])
@pytest.mark.parametrize("omitted", [(), ("tau", "ri", "rgd", "ggs", "ls", "rg")])
def test_small_signal_card_and_equations_agree_with_the_closed_form(pads, omitted):
    model, values = fet_small_signal.MODEL, CIRCUIT | dict.fromkeys(omitted, 0.0)
    card = subcircuit(model, values, Instance())
    _, in_ngspice = spice.simulate(card, "dut", np.zeros((1, 3)), 27, FREQ, (1, 0), "pads=1" * pads)
    values |= {name: pads * values[name] for name in ("cpg", "cpd")}
    own, shared = ([values[name] for name in names] for names in (fet_circuit.ELEMENTS, fet_circuit.PARASITICS))
    y = fet_circuit.Embedded(np.array([own]), np.array(shared), FREQ).y
    native = engines.create("native", model, Instance()).prepare(voltage_setup([[0, 0, 0]], 27, FREQ, (1, 0)))
    np.testing.assert_allclose(in_ngspice, y, rtol=1e-5)
    np.testing.assert_allclose(native(values).response.y, y, rtol=1e-8)


def test_closed_form_gives_the_elements_back():
    freq = np.linspace(2e8, 4e10, 60)
    found = fet_circuit.closed_form(fet_circuit.Embedded(ELEMENTS, PARASITICS, freq).y, PARASITICS, freq)
    np.testing.assert_allclose(found, ELEMENTS, rtol=5e-3)


def test_small_signal_derivatives_agree_with_finite_differences():
    def scattering(unknowns):
        return twoport.y_to_s(fet_circuit.Embedded(unknowns[None, :10], unknowns[10:], FREQ).y)

    unknowns, exact = (
        np.r_[ELEMENTS[0], PARASITICS],
        fet_circuit.Embedded(ELEMENTS, PARASITICS, FREQ).derivatives((50,)),
    )
    for k, step in enumerate(1e-5 * np.diag(unknowns)):
        estimate = (scattering(unknowns + step) - scattering(unknowns - step)) / 2e-5
        np.testing.assert_allclose(exact[k] * unknowns[k], estimate, atol=1e-8)


def test_cutoffs_of_the_textbook_circuit():
    plain = ELEMENTS * [name in ("cgs", "ri", "gm", "gds") for name in fet_circuit.ELEMENTS]
    ft, fmax = fet_circuit.cutoffs(plain, np.zeros(8), 1e9)
    assert ft == pytest.approx(0.06 / (2 * np.pi * 2.4e-13))
    assert fmax == pytest.approx(ft / (2 * np.sqrt(2.5 * 3e-3)))
