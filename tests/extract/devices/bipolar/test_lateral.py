"""Each effect against its closed form in docs/lateral-pnp.md. Signs are those of the n-type mirror image."""

import numpy as np
import pytest
from scipy.integrate import quad

from extract.base.units import thermal_voltage
from tests.support.bipolar import respond

IS, VT = 1e-16, thermal_voltage(27)
IDEAL = {"is": IS, "bf": 1e5, "br": 1e4}


def close(expected, rel=1e-3):
    return pytest.approx(expected, rel=rel, abs=0)


def injected(v):
    return IS * np.expm1(v / VT)


def flooding(ratio):
    return (1 + np.sqrt(1 + 4 * ratio)) / 2


def currents(values, vc, vb, ve=0.0, vs=3.0, celsius=27.0):
    return dict(zip("cbes", respond("lateral", IDEAL | values, [vc, vb, ve, vs], celsius).i[0], strict=True))


def admittances(values, vc, vb, freq, ve=0.0, vs=3.0, celsius=27.0):
    return respond("lateral", IDEAL | values, [vc, vb, ve, vs], celsius, [freq]).y[0, 0]


def capacitances(*arguments, **keywords):
    return admittances(*arguments, freq=1e3, **keywords).imag / (2e3 * np.pi)


def main_current(values, reverse, v, blocking=0.0):
    """Out of the junction that is forward biased by `v`, while the other is reverse biased by `blocking`."""
    return currents(values, 0, v, v + blocking)["e"] if reverse else currents(values, v + blocking, v)["c"]


@pytest.mark.parametrize(("reverse", "names"), [(False, ("xfv", "ikf", "ikfv")), (True, ("xrv", "ikr", "ikrv"))])
def test_each_of_the_four_main_currents_has_its_own_high_injection(reverse, names):
    low = injected(0.8)
    expected = 0.7 * low / flooding(low / 1e-4) + 0.3 * low / flooding(low / 2e-3)
    assert main_current(dict(zip(names, (0.3, 1e-4, 2e-3), strict=True)), reverse, 0.8) == close(expected)


@pytest.mark.parametrize("blocking", [1.0, 6.0])
@pytest.mark.parametrize(("reverse", "names"), [(False, ("xfv", "vaf", "vafv")), (True, ("xrv", "var", "varv"))])
def test_each_has_its_own_early_effect_that_fades_with_bias(reverse, names, blocking):
    narrowing = 2 * 0.8 * (np.sqrt(1 + blocking / 0.8) - 1)
    expected = injected(0.6) * (0.7 / (1 - narrowing / 10) + 0.3 / (1 - narrowing / 50))
    assert main_current(dict(zip(names, (0.3, 10, 50), strict=True)), reverse, 0.6, blocking) == close(expected)


def test_ideal_and_non_ideal_base_currents():
    values = {"bf": 50, "br": 4, "ise": 1e-13, "ne": 2, "isc": 1e-14, "nc": 1.5}
    assert currents(values, 0.5, 0.5)["b"] == close(injected(0.5) / 50 + 1e-13 * np.expm1(0.5 / 2 / VT))
    assert currents(values, 0, 0.5, 0.5)["b"] == close(injected(0.5) / 4 + 1e-14 * np.expm1(0.5 / 1.5 / VT))


def test_inactive_floors_feed_the_substrate():
    values, low = {"xse": 0.05, "xsc": 0.3, "iks": 1e-4}, injected(0.75)
    assert currents(values, 0.75, 0.75)["s"] == close(0.05 * low / flooding(low / 1e-4))
    assert currents(values, 0, 0.75, 0.75)["s"] == close(0.3 * low / flooding(low / 1e-4))
    assert currents({"iss": 2e-15}, 0.6, 0.6, 0.6, 0)["s"] == close(-20 * injected(0.6))


@pytest.mark.parametrize(("reverse", "names"), [(False, ("bf", "rbe", "ikbe")), (True, ("br", "rbc", "ikbc"))])
def test_base_resistance_falls_with_injection_and_crowds_the_current_to_the_wall(reverse, names):
    values, floor = dict(zip(names, (10, 5000, 1e-5), strict=True)), injected(0.7)
    applied = 0.7 + floor / 10 * 5000 / flooding(floor / 1e-5)
    assert currents(values, *((0, applied, applied) if reverse else (applied, applied)))["b"] == close(floor / 10)
    assert applied > 0.708
    assert main_current(values, reverse, applied) == close(injected(applied))


def test_hard_saturation_follows_ebers_and_moll():
    values, vce = {"bf": 50, "br": 2}, VT * np.log(1 + 1 / 2)
    assert abs(currents(values, vce, 0.7)["c"]) < 1e-3 * injected(0.7)


def test_quasi_saturation_follows_kull():
    """The inner collector is chosen, and the base voltage that gives the epilayer's current is worked out."""
    inner_vbc, outer_vbc, gamma = 0.66, -0.2, 1e-10
    inner, outer = (np.sqrt(1 + gamma * np.exp(v / VT)) for v in (inner_vbc, outer_vbc))
    ic = (inner_vbc - outer_vbc + VT * (inner - outer - np.log((inner + 1) / (outer + 1)))) / 800
    vbe = VT * np.log((ic + injected(inner_vbc)) / IS)
    assert currents({"rco": 800, "gamma": gamma}, vbe - outer_vbc, vbe)["c"] == close(ic)


def test_hot_carriers_raise_the_resistance_of_the_epilayer():
    drop = 2.0
    ic = drop / (1000 * (1 + drop / 0.5))
    vbe = VT * np.log((ic + injected(0.7)) / IS)
    assert currents({"rco": 1000, "vo": 0.5}, vbe - 0.7 + drop, vbe)["c"] == close(ic)


def test_weak_avalanche():
    across = 0.75 + 2
    multiplication = 2 * across * np.exp(-12 * across ** (0.33 - 1))
    assert currents({"avc1": 2, "avc2": 12, "bf": 1e9}, 2.6, 0.6)["b"] == close(-multiplication * injected(0.6), 0.01)


@pytest.mark.parametrize("eta", [-2.0, 0.0, 3.0])
def test_built_in_field_speeds_one_direction_and_slows_the_other(eta):
    def stored(field):
        """Drift and diffusion of a unit current across the base, over the same without a field."""
        return 2 * quad(lambda x: quad(lambda u: np.exp(-field * (u - x)), x, 1)[0], 0, 1)[0]

    values, gm = {"tf": 1e-9, "eta": eta}, injected(0.6) / VT
    assert capacitances(values, 1, 0.6)[0, 0] == close(1e-9 * stored(eta) * gm)
    assert capacitances(values, 0, 0.6, ve=1)[0, 0] == close(1e-9 * stored(-eta) * gm)


def test_high_injection_halves_the_transit_time_and_the_floor_stores_its_own_charge():
    y = admittances({"tf": 1e-9, "eta": 2, "ikf": 1e-10}, 1, 0.8, 1e3)
    assert y[0, 0].imag / (2e3 * np.pi) / y[1, 0].real == close(0.5e-9)
    assert capacitances({"xfv": 0.3, "tfv": 5e-9}, 1, 0.6)[0, 0] == close(5e-9 * 0.3 * injected(0.6) / VT)


def test_depletion_capacitances_and_the_split_at_the_collector():
    values, total = {"cjc": 1e-12, "xcjc": 0.3, "rbc": 1e4}, 1e-12 / (1 + 2 / 0.75) ** 0.33
    assert -capacitances(values, 2, 0)[0, 1] == close(total)
    assert -admittances(values, 2, 0, 1e11)[0, 1].imag / (2e11 * np.pi) == close(0.3 * total)
    others = {"cje": 2e-13, "cjs": 1e-12, "mjs": 0.5}
    assert capacitances(others, 0, 0)[0, 0] == close(2e-13 + 1e-12 / np.sqrt(1 + 3 / 0.75))


def test_excess_phase_delays_the_currents_and_their_charges():
    s, gm = 2j * np.pi * 1e8, injected(0.6) / VT
    lag = 1 / (1 + s * 1e-9 + (s * 1e-9) ** 2 / 3)
    y = admittances({"td": 1e-9, "tf": 2e-9, "tfv": 6e-9, "xfv": 0.25}, 1, 0.6, 1e8)
    assert y[1, 0] == close(gm * lag)
    assert y[0, 0] == close(s * (0.75 * 2e-9 + 0.25 * 6e-9) * gm * lag)


def test_temperature():
    ratio, vt = 373.15 / 300.15, thermal_voltage(100)
    ic = IS * ratio**3.5 * np.exp((ratio - 1) * 1.15 / vt) * np.expm1(0.5 / vt)
    values = {"eg": 1.15, "xti": 3.5, "bf": 50, "xtb": 1.5}
    found = currents(values, 0.5, 0.5, celsius=100)
    assert (found["c"], found["b"]) == (close(ic), close(ic / 50 / ratio**1.5))
    assert capacitances(values | {"tf": 1e-9, "xtt": 1.2}, 1, 0.5, celsius=100)[0, 0] == close(
        1e-9 * ratio**1.2 * ic / vt
    )
    shorted = admittances({"rb": 100, "xrb": 2, "cje": 1e-8}, 0, 0, 1e10, celsius=100)
    assert 1 / shorted[0, 0].real == close(100 * ratio**2)
