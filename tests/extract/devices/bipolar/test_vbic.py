from dataclasses import replace

import numpy as np
import pytest

from extract.devices.bipolar.models.vbic import DEVICE, device_model
from extract.models import Instance
from tests.support.bipolar import BIASES, FREQ, draw, respond
from tests.support.models import disagreement_with_ngspice, voltage_setup

IGNORED_BY_NGSPICE = dict.fromkeys(("td", "cbeo", "cbco", "rsub", "csub"), 0.0)


def _level_9(values, instance):
    heat = ["q1 c b e s dt vbic", "rdt dt 0 1e15"] if values["rth"] else ["q1 c b e s vbic"]
    return [*heat, device_model(values, instance)]


def against_level_9(values, polarity):
    setup = voltage_setup(polarity * BIASES, 27.0, FREQ, ports=(1, 0))
    model = replace(DEVICE, netlist=_level_9)
    return disagreement_with_ngspice(model, values | IGNORED_BY_NGSPICE, Instance(polarity=polarity), setup)


@pytest.mark.parametrize(("seed", "polarity"), [(0, 1), (1, -1), (2, -1), (3, 1)])
def test_agrees_with_the_vbic_of_ngspice_at_tnom(seed, polarity):
    least = {"rbx": 0.1, "rcx": 0.1}  # what ngspice makes of zero
    assert max(against_level_9(least | draw("vbic", seed) | {"rth": 0.0}, polarity)) < 1e-4


def test_temperature_laws_agree_with_those_of_a_self_heated_vbic_in_ngspice():
    values = draw("vbic", 0) | {"rth": 1000.0}
    assert not np.allclose(respond("vbic", values, BIASES).i, respond("vbic", values | {"rth": 0}, BIASES).i, rtol=0.01)
    assert against_level_9(values, 1)[0] < 1e-4


def test_self_heating_is_a_rise_of_rth_times_the_power():
    values, bias = draw("vbic", 0) | {"rth": 3000.0, "rsub": 0.0}, np.array([2, 0.9, 0, 0])
    hot = respond("vbic", values, bias).i
    rise = 3000 * float(hot[0] @ bias)
    assert rise > 10
    np.testing.assert_allclose(hot, respond("vbic", values | {"rth": 0.0}, bias, 27 + rise).i, rtol=1e-6, atol=1e-15)


def test_thermal_runaway_and_breakdown_still_solve():
    values = draw("vbic", 2) | {"rth": 2e4, "avc1": 5.0, "avc2": 10.0}
    bias = [[vc, vb, 0, 0] for vb in np.linspace(0.6, 1, 9) for vc in np.linspace(0.5, 5, 10)]
    currents = respond("vbic", values, bias).i
    assert np.isfinite(currents).all()
    assert currents[:, 1].min() < 0
