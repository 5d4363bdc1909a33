"""The guard objects to a BSIM4 card that is unsound between the measured sizes."""

from dataclasses import replace

import numpy as np
import pytest

from extract.data.gather import gather
from extract.data.measurement import Column, Conditions, Measurement
from extract.devices.mos.bsim4.guard import ChannelGuard
from extract.devices.mos.bsim4.model import MODEL
from extract.devices.mos.family import FAMILY
from extract.models import Instance

NAMES = ("u0", "lu0", "wu0", "ub")


@pytest.fixture(scope="module")
def guard():
    """For a wide, short device and a narrow, long one, so that two corners of their rectangle are empty."""
    volts = np.array([0.5, 1.8])
    columns = {f"v{pin}": Column(volts, "v", pin, forced=True, order=1) for pin in "dg"}
    columns["id"] = Column(1e-4 * volts, "i", "d")
    device = Measurement("device", columns, np.zeros(2, int), None, Conditions())
    sizes = ({"w": 10e-6, "l": 0.5e-6}, {"w": 0.5e-6, "l": 10e-6})
    points, _ = gather([replace(device, conditions=Conditions(geometry=size)) for size in sizes], FAMILY)
    return ChannelGuard(MODEL, Instance(), points)


def test_a_sound_card_breaks_no_rule(guard):
    assert not len(guard(MODEL.complete({}), NAMES)[0])


@pytest.mark.parametrize(
    "changes",
    [{"u0": 0.04, "lu0": -0.012, "wu0": -0.012}, {"ub": 1e-16, "vth0": 0.1}],
    ids=["no mobility in an empty corner", "a current that falls with Vgs"],
)
def test_a_step_against_the_slopes_lessens_the_violations(guard, changes):
    values = MODEL.complete(changes)
    violations, slopes = guard(values, NAMES)
    scale = np.abs([values[name] for name in NAMES])
    descent = -(violations @ slopes) * scale
    moved = {
        name: values[name] + step
        for name, step in zip(NAMES, 0.02 * scale * descent / np.abs(descent).max(), strict=True)
    }
    assert 0 < np.sum(guard(values | moved, ())[0] ** 2) < np.sum(violations**2)
