import numpy as np
import pytest

from extract.devices.diode.model import MODEL
from extract.models import Instance
from tests.support.models import assert_derivatives_match_differences, disagreement_with_ngspice, voltage_setup

RANGES = {
    "is": (1e-8, 1e-6), "jsw": (1e-14, 1e-12), "n": (1, 1.2), "isr": (1e-5, 1e-3), "isrsw": (1e-11, 1e-9),
    "nr": (1.6, 2.4), "ikf": (1e4, 1e6), "rs": (1e-8, 1e-6), "rx": (0.5, 5), "bv": (5.8, 6.1), "ibv": (1e-4, 1e-3),
    "nbv": (1, 3), "cjo": (3e-4, 2e-3), "vj": (0.65, 1), "m": (0.3, 0.5), "cjsw": (5e-11, 4e-10), "vjsw": (0.65, 1),
    "mjsw": (0.1, 0.4), "fc": (0.3, 0.9), "tt": (1e-10, 1e-8), "eg": (1, 1.2), "xti": (2, 4), "trs": (5e-4, 3e-3),
    "gp": (1, 100),
}  # fmt: skip
OPTIONAL = ("jsw", "isr", "isrsw", "ikf", "rs", "bv", "cjsw", "tt", "gp")
BIASES = np.array([[v, 0] for v in (-6.3, -3, -0.05, 0.3, 0.6, 0.8, 1.2)])
SIZE = {"area": 2e-8, "pj": 3e-3}


def random_values(seed):
    rng = np.random.default_rng(seed)
    values = {name: float(np.exp(rng.uniform(*np.log(span)))) for name, span in RANGES.items()}
    return {name: value for name, value in values.items() if not (seed and name in OPTIONAL and rng.random() < 0.5)}


@pytest.mark.parametrize("temperature", [-40, 27, 125])
@pytest.mark.parametrize("seed", range(5))
def test_card_in_ngspice_agrees(seed, temperature):
    instance = Instance(polarity=-1 if seed == 3 else 1, tnom=(27, 25, 85)[seed % 3])
    setup = voltage_setup(instance.polarity * BIASES, temperature, [1e5, 1e9], (0,), SIZE)
    assert max(disagreement_with_ngspice(MODEL, random_values(seed), instance, setup)) < 1e-4


@pytest.mark.parametrize("temperature", [-40, 27, 125])
@pytest.mark.parametrize(("saturation", "nbv"), [(5e-7, 46), (1e-8, 46), (1e-10, 5), (1e-12, 20), (2e-5, 3)])
def test_card_agrees_beyond_the_breakdown_of_a_leaky_diode(saturation, nbv, temperature):
    values = {"is": saturation, "n": 2, "rs": 250, "bv": 25.7, "ibv": 8e-6, "nbv": nbv}
    setup = voltage_setup([[v, 0] for v in (-30, -27, -25.7, -20)], temperature, [1e5], (0,), {"area": 1, "pj": 0})
    assert disagreement_with_ngspice(MODEL, values, Instance(), setup)[0] < 0.01


def test_derivatives_agree_with_finite_differences():
    setup = voltage_setup(BIASES, 60.0, [1e8], (0, 1), SIZE)
    assert_derivatives_match_differences(MODEL, random_values(0), Instance(), setup, step=1e-6, tolerance=1e-4)
