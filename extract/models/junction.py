"""The pn junction as SPICE's devices share it: current, depletion charge, and their change with temperature."""

import math

from casadi import exp, fabs, fmax, fmin, if_else, log

from extract.base.units import BOLTZMANN, CHARGE, ROOM_CELSIUS, ZERO_CELSIUS, silicon_gap
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.model import Parameter

_REFERENCE = ROOM_CELSIUS + ZERO_CELSIUS
_MAX_EXPONENT = 200.0  # far beyond any real current, and far from overflow

LEAST_POTENTIAL = 0.4  # V. By SPICE's law, a lower one turns negative before 150 C, and the simulator then fails.
FLICKER = (  # No recipe measures noise, so these are only ever given.
    Parameter("kf", 0, 1e-30, 1e-3, "", "flicker noise coefficient", log=True, added=True),
    Parameter("af", 1, 0.3, 3, "", "flicker noise exponent of the current", added=True),
)


def junction_noise(c: Circuit, p: Symbols, a: str, b: str, current: Expr) -> None:
    """Adds the shot noise of a current, and SPICE's flicker noise with the parameters `FLICKER`."""
    c.shot(a, b, current)
    c.noise(a, b, p.kf * exp(p.af * log(fabs(current) + 1e-30)), flicker=True)


def reciprocal(value: Expr) -> Expr:
    """1 / value, where 0 stands for infinity as it does on a card."""
    return if_else(value > 0, 1 / fmax(value, 1e-30), 0)


def limited_exp(x: Expr, limit: Expr = _MAX_EXPONENT) -> Expr:
    return exp(fmin(x, limit)) * (1 + fmax(x - limit, 0))


def log_of(value: Expr) -> Expr:
    """The logarithm of a saturation current, which may be 0."""
    return log(value + 1e-100)


def log_ceiling(saturation: Expr) -> Expr:
    """The logarithm of a current well beyond what a transistor with this IS can carry: 10 A or more."""
    return log(fmax(10, 1e17 * saturation))


def ideal_diode(x: Expr, log_saturation: Expr, ceiling: Expr) -> Expr:
    """A diode's current, which is straight above the ceiling.

    Behavioural sources have no other limit on Newton's steps.
    """
    return limited_exp(x + log_saturation, ceiling) - exp(log_saturation)


def diode_current(v: Expr, saturation: Expr, slope: Expr) -> Expr:
    """A diode's current as SPICE has it: below -3 nVt a cubic replaces the exponential."""
    x = v / slope
    return saturation * (if_else(x >= -3, limited_exp(x), -((3 / math.e / fmin(x, -2)) ** 3)) - 1)


def depletion_charge(v: Expr, cj: Expr, vj: Expr, m: Expr, fc: Expr) -> Expr:
    """A junction's charge. Above fc x vj the capacitance continues as a straight line."""
    below = if_else(v < fc * vj, v, fc * vj)
    beyond, remaining = v - below, 1 - below / vj
    power = exp(-m * log(remaining))
    return cj * (vj * (1 - remaining * power) / (1 - m) + power * beyond * (1 + m * beyond / (2 * vj * remaining)))


def scale_junction(c: Circuit, cj: Expr, vj: Expr, m: Expr) -> tuple[Expr, Expr]:
    """A junction's capacitance and potential, moved from the nominal temperature to the circuit's."""
    at_reference = (vj - _potential_shift(c.tnom_kelvin)) * _REFERENCE / c.tnom_kelvin
    potential = at_reference * c.kelvin / _REFERENCE + _potential_shift(c.kelvin)

    def factor(kelvin: Expr, built_in: Expr) -> Expr:
        return 1 + m * (4e-4 * (kelvin - _REFERENCE) - (built_in / at_reference - 1))

    return cj * factor(c.kelvin, potential) / factor(c.tnom_kelvin, vj), potential


def _potential_shift(kelvin: Expr) -> Expr:
    """How a built-in potential moves with temperature. As in SPICE, it is silicon's whatever the device is made of."""
    ratio = kelvin / _REFERENCE
    return silicon_gap(kelvin) - 1.1150877 * ratio - 3 * BOLTZMANN / CHARGE * kelvin * log(ratio)
