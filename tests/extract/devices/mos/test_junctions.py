import numpy as np
import pytest

from extract.cards.ngspice import subcircuit
from extract.data.measurement import Column, Conditions, Measurement
from extract.devices.mos import junctions
from extract.devices.mos.bsim4 import model as bsim4
from extract.devices.mos.ekv import model as ekv
from extract.models import Instance
from tests.support import spice
from tests.support.bsim4 import SIZES, devices, prepared

TRUE = {"cj": 1.1e-3, "pb": 0.8, "mj": 0.41, "cjsw": 1.3e-10, "pbsw": 0.7, "mjsw": 0.25}
TRUE |= {"js": 4e-7, "jsw": 2e-13, "nj": 1.03, "xti": 2.0}
SHAPES = {"area": (4e-8, 8e-4), "comb": (1e-8, 4e-2)}


def simulated(model, shape, celsius, volts):
    """The current into the body and the drain's capacitance, from ngspice, with the body forward of the drain."""
    area, edge = SHAPES[shape]
    level = np.column_stack([-volts, np.full(len(volts), -2.0), 0 * volts, 0 * volts])
    card = subcircuit(model, TRUE, Instance())
    currents, y = spice.simulate(card, "dut", level, celsius, [1e6], (0,), f"w=1u l=1u ad={area} pd={edge}")
    return -currents[:, 0], y[:, 0, 0, 0].imag / (2e6 * np.pi)


def measured(shape, celsius, kind):
    volts = np.linspace(0.25, 0.55, 9) if kind == "i" else np.linspace(-3, 0.2, 9)
    reading = simulated(bsim4.MODEL, shape, celsius, volts)[kind == "c"]
    columns = {"vb": Column(volts, "v", "b", "d", forced=True, order=1), f"{kind}b": Column(reading, kind, "b", "d")}
    size = dict(zip(("ad", "pd"), SHAPES[shape], strict=True)) | {"w": 1e-6, "l": 1e-6}
    return Measurement(
        f"{shape} {kind} {celsius}", columns, np.zeros(9, int), None, Conditions(temperature=celsius, geometry=size)
    )


def estimated(*diodes):
    specimen = prepared([*devices(SIZES[:1]), *diodes]).specimen
    assert len(specimen.points.measurements) == 2
    return junctions.estimate(specimen, [], None)


def test_the_junctions_of_ngspices_bsim4_are_found_again():
    sweeps = [(27.0, "c"), (27.0, "i"), (85.0, "i")]
    found = estimated(*(measured(shape, *sweep) for shape in SHAPES for sweep in sweeps))
    assert {name: one.value for name, one in found.values.items()} == pytest.approx(TRUE, rel=0.02)


def test_one_shape_does_not_give_the_perimeters_part():
    found = estimated(measured("area", 27.0, "c"))
    assert set(found.values) == {"cj", "pb", "mj"}
    assert "one-junction-shape" in [getattr(finding, "code", "") for finding in found.findings]


def test_the_ekv_card_has_the_same_junctions():
    volts = np.array([-1.0, 0.2, 0.5])
    ours, theirs = (simulated(model, "comb", 85.0, volts) for model in (ekv.MODEL, bsim4.MODEL))
    assert ours[0][2] == pytest.approx(theirs[0][2], rel=0.05)
    cool = [simulated(model, "comb", 27.0, volts)[1][:2] for model in (ekv.MODEL, bsim4.MODEL)]
    np.testing.assert_allclose(*cool, rtol=0.02)
