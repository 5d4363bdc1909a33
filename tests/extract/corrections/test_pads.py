import numpy as np
import pytest
import skrf
from skrf.calibration import deembedding

from extract.corrections.pads import METHODS, remove_pads

Z0 = (50.0, 75.0)


@pytest.mark.parametrize(
    ("method", "theirs"),
    [("open-short", "OpenShort"), ("short-open", "ShortOpen"), ("open", "Open"), ("thru", "SplitPi")],
)
def test_agrees_with_scikit_rf_on_its_own_networks(method, theirs):
    s, *dummies = np.random.default_rng(0).normal(0, 0.3, (1 + len(METHODS[method].dummies), 20, 2, 2, 2)) @ [1, 1j]
    axis = skrf.Frequency(1, 20, 20, "GHz")
    raw, *standards = (skrf.Network(frequency=axis, s=one, z0=75) for one in (s, *dummies))
    expected = getattr(deembedding, theirs)(*standards).deembed(raw).s
    np.testing.assert_allclose(remove_pads(method, s[None], dummies, (75, 75))[0], expected, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_each_port_may_have_its_own_reference_impedance(method):
    axis = skrf.Frequency(1, 20, 20, "GHz")
    stacks = np.random.default_rng(0).normal(0, 0.3, (1 + len(METHODS[method].dummies), 20, 2, 2, 2)) @ [1, 1j]

    def against_z0(s):
        network = skrf.Network(frequency=axis, s=s, z0=50)
        network.renormalize(np.tile(Z0, (20, 1)))
        return network.s

    expected = against_z0(remove_pads(method, stacks[0], stacks[1:], (50, 50)))
    s, *dummies = map(against_z0, stacks)
    np.testing.assert_allclose(remove_pads(method, s, dummies, Z0), expected, atol=1e-9)


def test_one_impedance_for_both_ports_is_not_renormalised():
    """That would show in the last digits, and take longer than the de-embedding."""
    s, *dummies = np.random.default_rng(0).normal(0, 0.3, (3, 20, 2, 2, 2)) @ [1, 1j]
    once, twice = (remove_pads("open-short", s, dummies, z0) for z0 in ((50.0,), (50.0, 50.0)))
    np.testing.assert_array_equal(once, twice)


def test_ideal_dummies_change_nothing_and_a_missing_reading_stays_missing():
    s = np.full((1, 2, 2, 2), 0.2 + 0.1j)
    s[0, 1, 0, 0] = np.nan
    found = remove_pads("open-short", s, [np.eye(2)[None] + 0j, -np.eye(2)[None] + 0j], Z0)
    np.testing.assert_allclose(found[0, 0], s[0, 0])
    assert np.isnan(found[0, 1]).all()
