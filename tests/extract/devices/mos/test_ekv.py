import numpy as np
import pytest
from scipy.special import wrightomega

from extract.devices.mos.ekv.model import MODEL, inversion_charge
from extract.models import Instance
from tests.support import ekv
from tests.support.models import assert_derivatives_match_differences, voltage_setup


def test_inversion_charge_solves_its_equation():
    v = np.linspace(-100, 2000, 4001)
    np.testing.assert_allclose(inversion_charge(v).full()[:, 0], wrightomega(v + np.log(2)).real / 2, rtol=3e-5)


@pytest.mark.parametrize("card", ekv.CARDS)
def test_currents_and_charges_match_the_reference(card):
    errors = ekv.errors_against_reference(card)
    assert max(errors.values()) < 1e-3, errors


@pytest.mark.parametrize("card", ekv.CARDS)
def test_derivatives_agree_with_finite_differences(card):
    values, instance = ekv.reference_card(card)
    biases = instance.polarity * np.array([[0.1, 0.4, 0, 0], [0.3, 2, 0, -1], [3, 1.5, 0, 0], [0, 2, 2.5, -0.5]])
    setup = voltage_setup(biases, 60.0, [1e8], (1, 0), {"w": 2e-6, "l": 6e-7})
    values |= {"rsw": 4e-4, "cgso": 2e-10}
    assert_derivatives_match_differences(MODEL, values, instance, setup, step=1e-4, tolerance=1e-4)


def test_conductance_is_continuous_through_zero_drain_voltage():
    setup = voltage_setup([[vd, 1.5, 0, 0] for vd in (-1e-6, 0, 1e-6)], freq=[1.0], ports=(0,))
    gds = ekv.respond({}, Instance(), setup).y.real.ravel()
    assert 4e-5 < gds[1] < 5e-5  # a little under KP (Vg - VTO)
    np.testing.assert_allclose(gds, gds[1], rtol=1e-4)
