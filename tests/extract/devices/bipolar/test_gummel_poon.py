from dataclasses import replace

import numpy as np
import pytest

from extract.devices.bipolar.models.gummel_poon import MODEL
from extract.models import Instance
from tests.support.bipolar import BIASES, FREQ, RANGES
from tests.support.models import assert_derivatives_match_differences, disagreement_with_ngspice, voltage_setup

OPTIONAL = ("vaf", "var", "ikf", "ikr", "irb", "rbm", "itf", "vtf", "ptf", "rsub", "re", "rc", "ise", "nkf")


def random_values(seed, omit=0.0):
    rng = np.random.default_rng(seed)
    values = {name: float(np.exp(rng.uniform(*np.log(span)))) for name, span in RANGES["gummel-poon"].items()}
    return {name: value for name, value in values.items() if name not in OPTIONAL or rng.random() >= omit}


@pytest.mark.parametrize("temperature", [-40, 27, 125])
@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("seed", range(6))
def test_card_in_ngspice_agrees(seed, polarity, temperature):
    instance = Instance(polarity=polarity, tnom=(27, 25, 85)[seed % 3])
    setup = voltage_setup(polarity * BIASES, temperature, FREQ, ports=(1, 0))
    dc, ac = disagreement_with_ngspice(MODEL, random_values(seed, omit=0.4 * (seed % 2)), instance, setup)
    assert dc < 1e-4
    assert ac < 1e-4


@pytest.mark.parametrize("polarity", [1, -1])
def test_derivatives_agree_with_finite_differences(polarity):
    setup = voltage_setup(polarity * BIASES, 60.0, FREQ, ports=(1, 0))
    level, forces_current = setup.level.copy(), setup.forces_current.copy()
    level[1, 1], forces_current[1, 1] = polarity * 2e-5, True
    level[3, :2], forces_current[3, :2] = (polarity * 1e-4, polarity * 1e-3), True
    setup = replace(setup, level=level, forces_current=forces_current)
    assert_derivatives_match_differences(MODEL, random_values(10), Instance(polarity=polarity), setup)
