"""The channel equations that give the fit its slopes, against ngspice."""

import numpy as np
import pytest

from extract.base.errors import InputError
from extract.data.setup import Setup
from extract.devices.mos.bsim4 import model as bsim4
from extract.devices.mos.bsim4 import stress
from extract.devices.mos.bsim4.engine import Bsim4Engine, Channel
from extract.devices.mos.ekv import model as ekv
from extract.engines.ngspice.engine import NgspiceEngine
from extract.models import Instance
from tests.support import require_ngspice

MODEL = bsim4.MODEL
LEAKAGE = {parameter.name for parameter in bsim4.LEAKAGE}


def random_case(seed, polarity):
    """Every effect of the channel is on, but for the stress. Some points have source and drain swapped."""
    require_ngspice()
    random, count = np.random.default_rng(seed), 120
    values = {}
    for p in (p for p in MODEL.parameters if p.name not in (*LEAKAGE, *stress.NAMES)):
        usual = p.default if p.start is None else p.start
        values[p.name] = usual * random.uniform(0.8, 1) if usual else 0.05 * random.uniform(p.lower, p.upper)
    values["vth0"] *= polarity
    level = random.uniform([0.02, 0.3, 0, -1.5], [1.8, 1.8, 0, 0], (count, 4))
    level[-24:] = level[-24:, [2, 1, 0, 3]]
    kind = random.integers(4, size=count)
    sizes = {"w": np.array([10e-6, 10e-6, 4e-7, 4e-7])[kind], "l": np.array([10e-6, 1.5e-7, 10e-6, 1.5e-7])[kind]}
    setup = Setup(polarity * level, np.zeros(level.shape, bool), np.array([27.0, -40, 27, 125])[kind], sizes)
    return MODEL.complete(values), setup, Instance(polarity=polarity)


@pytest.mark.parametrize(("seed", "polarity"), [(0, 1), (1, -1), (2, 1)])
def test_the_equations_give_the_current_of_ngspice(seed, polarity):
    values, setup, instance = random_case(seed, polarity)
    expected = NgspiceEngine(MODEL, instance).prepare(setup)(values).response.i[:, 0]
    current, _ = Channel(setup, MODEL, instance).slopes(values, ["u0"])
    np.testing.assert_allclose(current, expected, rtol=1e-4, atol=1e-11)


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_slopes_are_those_of_finite_differences(polarity):
    values, setup, instance = random_case(3, polarity)
    values |= {"alpha1": 1e-3}
    names = ["vth0", "lvth0", "pu0", "alpha1", "lint", "ww", "dvtp5", "ndep", "dtox", "ute", "noff", "pclm"]
    ours, theirs = (kind(MODEL, instance).prepare(setup)(values) for kind in (Bsim4Engine, NgspiceEngine))
    found, expected = (s.derivatives(names).i[..., 0] / np.abs(s.response.i[:, 0]) for s in (ours, theirs))
    conducting = np.abs(ours.response.i[:, 0]) > 1e-8
    for name, one, other in zip(names, found[:, conducting], expected[:, conducting], strict=True):
        np.testing.assert_allclose(one, other, atol=0.02 * np.abs(other).max() + 1e-6, err_msg=name)


def test_finite_differences_take_over_where_leakage_is_the_current():
    values, setup, instance = random_case(4, 1)
    setup.level[:] = [1.8, -1.0, 0, 0]
    values |= {"agidl": 1e-6, "bgidl": 1e9}
    ours, theirs = (kind(MODEL, instance).prepare(setup)(values) for kind in (Bsim4Engine, NgspiceEngine))
    assert np.abs(theirs.derivatives(["toxe"]).i).max() > 1
    np.testing.assert_allclose(ours.derivatives(["toxe"]).i, theirs.derivatives(["toxe"]).i)


def test_another_model_is_refused():
    with pytest.raises(InputError, match="is for the model bsim4"):
        Bsim4Engine(ekv.MODEL, Instance())
