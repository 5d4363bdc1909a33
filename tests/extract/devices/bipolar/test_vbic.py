import numpy as np
import pytest

from tests.support import require_current_ngspice
from tests.support.bipolar import FREQ, disagreement, draw, respond

LEAST = {"rbx": 0.1, "rcx": 0.1}  # what ngspice makes of zero


@pytest.mark.parametrize(("seed", "polarity", "temperature"), [(0, 1, 125), (1, -1, -40), (2, -1, 27), (3, 1, 27)])
def test_agrees_with_the_vbic_of_ngspice(seed, polarity, temperature):
    require_current_ngspice()
    assert max(disagreement("vbic", seed, polarity, temperature, LEAST | draw("vbic", seed) | {"rth": 0.0})) < 1e-4


@pytest.mark.parametrize(("seed", "polarity", "temperature"), [(0, 1, 125), (0, -1, 125), (1, -1, -40), (2, 1, 27)])
def test_agrees_with_the_self_heated_vbic_of_ngspice_above_the_thermal_corner(seed, polarity, temperature):
    """ngspice leaves self-heating out of AC, and out of the law of TNF."""
    require_current_ngspice()
    values = LEAST | draw("vbic", seed) | {"rth": 500.0, "tnf": 0.0}
    in_dc, in_ac = disagreement("vbic", seed, polarity, temperature, values, freq=FREQ[1:])
    assert in_dc < 1e-4
    assert in_ac < 2e-3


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
