"""A FET's small-signal circuit in closed form, for many biases at once: from elements to Y and back.

`elements` are [bias, element] and `parasitics` one vector, in the order of the names below.
"""

import numpy as np

from extract.base.arrays import Array, Complexes, Floats
from extract.base.errors import InputError
from extract.data import twoport
from extract.devices.common.transit import root_of_masons_gain

ELEMENTS = ("cgs", "cgd", "cds", "ri", "rgd", "gm", "tau", "gds", "ggs", "ggd")
PARASITICS = ("cpg", "cpd", "lg", "ld", "ls", "rg", "rd", "rs")

# Where an element's value enters a 2 x 2 matrix.
_INPUT = np.array([[1.0, 0], [0, 0]])
_OUTPUT = np.array([[0.0, 0], [0, 1]])
_FORWARD = np.array([[0.0, 0], [1, 0]])
_ACROSS = np.array([[1.0, -1], [-1, 1]])
_COMMON = np.ones((2, 2))
_GS, _GD, _DS, _GAIN = range(4)  # the intrinsic branches, in the order of the next line
_BRANCHES = np.array([_INPUT, _ACROSS, _OUTPUT, _FORWARD])
_PADS = np.array([_INPUT, _OUTPUT])
_ARMS = np.array([_INPUT, _OUTPUT, _COMMON])


def gate_first(y: Complexes, ports: tuple[int, ...]) -> Complexes:
    """The matrices, whose ports are at these pins, with the gate at port 1. A second call turns them back."""
    if sorted(ports) != [0, 1]:
        raise InputError("a FET's S-parameters must be measured at its gate and drain, with the source grounded")
    return y if ports[0] == 1 else y[..., ::-1, ::-1]


def _outside(parasitics: Floats, jw: Array) -> tuple[Array, Array]:
    """The pads' admittance and the leads' impedance, [frequency, 2, 2]."""
    pads, inductances, resistances = np.split(parasitics, [2, 5])
    return np.tensordot(np.outer(jw, pads), _PADS, 1), np.tensordot(np.outer(jw, inductances) + resistances, _ARMS, 1)


def _intrinsic(elements: Floats, jw: Array) -> tuple[Array, Array]:
    """The admittances of the four branches [branch, bias, frequency], and their derivatives by each element."""
    cgs, cgd, cds, ri, rgd, gm, tau, gds, ggs, ggd = elements.T[..., None]
    lag_s, lag_d, delay = 1 / (1 + jw * ri * cgs), 1 / (1 + jw * rgd * cgd), np.exp(-jw * tau)
    ygs, ygd, gain = jw * cgs * lag_s, jw * cgd * lag_d, gm * delay * lag_s
    slopes = np.zeros((len(ELEMENTS), len(_BRANCHES), *gain.shape), complex)
    for name, branch, slope in (
        ("cgs", _GS, jw * lag_s**2),
        ("cgs", _GAIN, -gain * jw * ri * lag_s),
        ("cgd", _GD, jw * lag_d**2),
        ("cds", _DS, jw),
        ("ri", _GS, -(ygs**2)),
        ("ri", _GAIN, -gain * ygs),
        ("rgd", _GD, -(ygd**2)),
        ("gm", _GAIN, delay * lag_s),
        ("tau", _GAIN, -jw * gain),
        ("gds", _DS, 1),
        ("ggs", _GS, 1),
        ("ggd", _GD, 1),
    ):
        slopes[ELEMENTS.index(name), branch] = slope
    return np.array([ggs + ygs, ggd + ygd, gds + jw * cds, gain]), slopes


class Embedded:
    """The whole circuit. `y` is [bias, frequency, 2, 2]."""

    def __init__(self, elements: Floats, parasitics: Floats, freq: Floats) -> None:
        self._jw = 2j * np.pi * freq
        pads, leads = _outside(parasitics, self._jw)
        branches, self._slopes = _intrinsic(elements, self._jw)
        inner = np.tensordot(branches, _BRANCHES, (0, 0))
        self._left = twoport.inverse(twoport.IDENTITY + twoport.product(inner, leads))
        self._right = twoport.inverse(twoport.IDENTITY + twoport.product(leads, inner))
        self._led = twoport.product(self._left, inner)
        self.y: Complexes = self._led + pads

    def derivatives(self, z0: tuple[float, ...]) -> Complexes:
        """The derivatives of S by each element and then each parasitic: [unknown, bias, frequency, 2, 2]."""
        jw = self._jw[:, None, None]
        branches = [twoport.product(twoport.product(self._left, stamp), self._right) for stamp in _BRANCHES]
        arms = [-twoport.product(twoport.product(self._led, stamp), self._led) for stamp in _ARMS]
        pads = [np.broadcast_to(stamp, self.y.shape) for stamp in _PADS]
        ds = twoport.s_derivative(self.y, np.array([*branches, *pads, *arms]), z0)
        by_branch, by_pad, by_arm = np.split(ds, [len(branches), len(branches) + len(pads)])
        by_element = np.einsum("ekbf,kbfij->ebfij", self._slopes, by_branch)
        return np.concatenate([by_element, jw * by_pad, jw * by_arm, by_arm])


def closed_form(y: Complexes, parasitics: Floats, freq: Floats) -> Floats:
    """The intrinsic elements at each bias, from the Y-parameters and the parasitics.

    Each is read at every frequency, and its median is taken over the half of the band that shows it best.
    """
    w = 2 * np.pi * freq
    pads, leads = _outside(parasitics, 1j * w)
    low, high, lowest = slice((len(w) + 1) // 2), slice(len(w) // 2, None), slice(max(len(w) // 20, 1))

    def over(band: slice, values: Array) -> Floats:
        """The median over that part of the band for each bias, but not below zero."""
        return np.maximum(np.median(np.nan_to_num(values[:, band], posinf=0, neginf=0), axis=1, keepdims=True), 0)

    with np.errstate(all="ignore"):
        outer = y - pads
        inner = twoport.product(twoport.inverse(twoport.IDENTITY - twoport.product(outer, leads)), outer)
        y11, y12, y21, y22 = np.moveaxis(inner.reshape(*y.shape[:2], 4), -1, 0)
        # At the foot of the band, what conducts more than the slope of the series R and C explains is leakage.
        ggs, ggd = (over(lowest, b.real - over(high, (1 / b).real) * b.imag**2) for b in (y11 + y12, -y12))
        zgs, zgd = 1 / (y11 + y12 - ggs), 1 / (-y12 - ggd)
        cgs, cgd = over(low, -1 / (w * zgs.imag)), over(low, -1 / (w * zgd.imag))
        ri, rgd = over(high, zgs.real), over(high, zgd.real)
        gain = (y21 - y12) * (1 + 1j * w * ri * cgs)
        gm, tau = over(low, np.abs(gain)), over(high, -np.unwrap(np.angle(gain)) / w)
        gds, cds = over(low, (y22 + y12).real), over(slice(None), (y22 + y12).imag / w)
    return np.hstack([cgs, cgd, cds, ri, rgd, gm, tau, gds, ggs, ggd])


def cutoffs(elements: Floats, parasitics: Floats, freq: float) -> tuple[Floats, Floats]:
    """fT and fmax without pads and leakage, from the unilateral |h21| and Mason's gain at `freq`; or NaN."""
    without_leakage = elements * [name not in ("ggs", "ggd") for name in ELEMENTS]
    without_pads = parasitics * [not name.startswith("cp") for name in PARASITICS]
    y = Embedded(without_leakage, without_pads, np.array([freq])).y[:, 0]
    forward = np.abs(y[:, 1, 0] - y[:, 0, 1])
    with np.errstate(all="ignore"):
        gain = root_of_masons_gain(y)
        return freq * forward / np.abs(y[:, 0, 0]), freq * np.where(np.isfinite(gain), gain, np.nan)
