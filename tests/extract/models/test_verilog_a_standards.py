"""A sample of benchmarks/standard_models.py."""

import pytest

from tests.support.standard_models import STANDARDS, derivative_error, disagreement


@pytest.mark.parametrize("name", STANDARDS)
def test_a_standard_model_agrees_with_openvaf(name):
    currents, y, unsolved = disagreement(name, seed=1, points=8)
    assert not unsolved
    assert currents < STANDARDS[name].tolerance
    assert y < STANDARDS[name].tolerance


@pytest.mark.parametrize("name", ["asm-hemt", "r3-cmc", "ekv"])
def test_derivatives_agree_with_differences(name):
    assert derivative_error(name, seed=1, points=8) < 1e-4
