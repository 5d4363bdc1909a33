import numpy as np
import pytest

from benchmarks.convergence import measured_biases, unsolved
from extract import engines, models
from extract.base.errors import InputError
from extract.devices.bipolar.models.gummel_poon import MODEL
from extract.models import Instance
from recipes.loader import load
from tests.support.bipolar import draw


@pytest.mark.parametrize("seed", [0, 1])
def test_finds_what_newton_finds(seed):
    setup, values = measured_biases(load("bjt-gp").recipe, MODEL.pins), MODEL.complete(draw("gummel-poon", seed))
    newton, monotone = (
        engines.create(name, MODEL, Instance()).prepare(setup)(values).response for name in ("native", "monotone")
    )
    assert np.isfinite(monotone.i).all()
    np.testing.assert_allclose(monotone.i, newton.i, rtol=1e-6, atol=1e-15)
    np.testing.assert_allclose(monotone.v, newton.v, atol=1e-7)


def test_every_point_converges_anywhere_within_the_bounds():
    seeds = [*range(40), 6793]  # the last has an open collector whose voltage is lost in rounding
    assert [seed for seed, failed, _ in unsolved("bjt-gp", "native", seeds) if failed] == []


def test_refuses_other_devices():
    with pytest.raises(InputError, match="junctions control"):
        engines.create("monotone", models.load("ekv"), Instance())
