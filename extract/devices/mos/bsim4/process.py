"""Fits BSIM4's bounds and starting values to the process, as its smallest sizes and its supply voltage show it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding
from extract.base.settings import Settings
from extract.base.units import engineering
from extract.data import sizes
from extract.data.kinds import CAPACITANCE, DC
from extract.data.points import Points
from extract.devices.mos.bsim4 import model as bsim4
from extract.devices.mos.bsim4 import stress
from extract.devices.mos.bsim4.guard import ChannelGuard
from extract.devices.mos.family import FAMILY
from extract.devices.mos.layout import STRESS
from extract.models import Instance, Model, Parameter
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen

USUAL_FIELD = 4.5e8  # V/m in the oxide, at the supply voltage
LARGEST = {"l": 1e-6, "w": 1.5e-6}  # if no smaller device was measured, no more than this is the process's limit
LONG = 0.25  # A device is long from this part of the longest one on.
SAME_WIDTH = 1.3  # It is narrow up to this many times the narrowest one.
# The powers of the smallest length and width that a parameter's range goes with.
_POWERS: dict[str, tuple[float, float]] = {
    **dict.fromkeys(("lint", "dlc", "lpe0", "lpeb", "kt1l", "lp"), (1, 0)),
    **dict.fromkeys(("wint", "dwc", "b0", "dwg", "dwb"), (0, 1)),
    **{name: (keys.count("l"), keys.count("w")) for name, (_, keys) in bsim4.COEFFICIENTS.items()},
    **{name: (key == "l", key == "w") for name, (key, _) in stress.BY_SIZE.items()},
    "ww": (0, 0.5),
    "lw": (1, 0.5),
}
_HOLES = {"vth0": -0.5, "u0": 0.01, "rdsw": 600.0, "vsat": 8e4}  # the defaults of a p-channel device


def adjust(specimen: Specimen) -> Adjustment:
    points, model, polarity = specimen.points.sound(), specimen.model, specimen.instance.polarity
    if not len(points) or model.library or model.source:  # Somebody else's card has its own parameters.
        return Adjustment()
    held, findings = _given(specimen.settings, model), list[Finding]()
    defaults = dict(_HOLES) if polarity < 0 else {}
    has_cv = CAPACITANCE.among(points).any()
    if "toxe" not in held and not model.by_name["toxe"].held:
        defaults["toxe"], held["dtox"] = guessed_oxide(points), 0.0  # C-V data show only one thickness.
        text = (
            f"toxe is not given and there are no C-V data, so {engineering(defaults['toxe'], 'm')} is guessed from the "
            "gate voltage. The currents hold, but the mobility and every capacitance are guesses: give --set toxe=..."
        )
    else:
        text = "there are no C-V data: the gate capacitance follows toxe, and the overlaps are defaults"
    if not has_cv:
        findings.append(Caveat("no-cv-data", text))
    parameters = [replace(p, default=defaults.get(p.name, p.default)) for p in _bounded(model, points)]
    parameters += stress_laws(points, {p.name: p for p in parameters})
    name = f"{Instance.name}_{FAMILY.type_name(polarity)}"  # A circuit needs the cards of both types.
    forward = points.take(DC.among(points) & (points["vds"] > 0.02) & (points["vgs"] > 0))
    guard = ChannelGuard(model, specimen.instance, forward) if len(forward) else None
    return Adjustment(findings=findings, parameters=parameters, held=held, guard=guard, card_name=name)


def _bounded(model: Model, points: Points) -> Iterator[Parameter]:
    """Yields the parameters with bounds that suit the measured sizes, unless the recipe has set its own."""
    factors = {key: min(points.geometry[key].min(), LARGEST[key]) / bsim4.TYPICAL[key] for key in "wl"}
    lowering = _must_lower_the_threshold(points)
    for p in model.parameters:
        if p.rebounded:
            yield p
        else:
            yield replace(_scaled(p, factors), lower=0.0) if p.name in lowering else _scaled(p, factors)


def _scaled(p: Parameter, factors: dict[str, float]) -> Parameter:
    factor = float(np.prod(np.power([factors["l"], factors["w"]], _POWERS.get(p.name, 0))))
    start = None if p.start is None else factor * p.start
    return replace(p, lower=factor * p.lower, upper=factor * p.upper, default=factor * p.default, start=start)


def _must_lower_the_threshold(points: Points) -> set[str]:
    """A threshold that rises with Vds makes gds negative in a long channel, where little else adds to it.

    So where lengths differ, that is left to the coefficients of the short ones; to the narrow ones too only if a long,
    narrow device shows the outcome.
    """
    width, length = (points.geometry[key][DC.among(points)] for key in "wl")
    long = length > LONG * length.max(initial=0)
    if long.all():
        return set()
    return {"dvtp5"} if width[long].min() < SAME_WIDTH * width.min() else {"dvtp5", "wdvtp5"}


def stress_laws(points: Points, parameters: Mapping[str, Parameter]) -> Iterator[Parameter]:
    """Yields the stress parameters that the data cannot show, as idle ones.

    Stress shows only where devices of one W and L differ in SA or SB. Otherwise it passes for an effect of the size.
    """
    stated = np.column_stack([points.geometry.get(key, np.full(len(points), np.nan)) for key in STRESS])
    known = (stated > 0).all(axis=1)
    stepped = [size for size, own in sizes.split(points, "wl") if len(np.unique(stated[own & known], axis=0)) > 1]
    shown = {"ku0", "kvsat", "kvth0", "stk2"} if stepped else set()
    shown |= {name for name, (key, _) in stress.BY_SIZE.items() if len({size[key] for size in stepped}) > 1}
    if stepped:
        # Where some devices state no distances, the reference is theirs, and is fitted.
        yield replace(parameters["saref"], default=float(stated[known].max()), idle=bool(known.all()))
        shown.add("saref")
    yield from (replace(parameters[name], idle=True) for name in stress.NAMES if name not in shown)


def _given(settings: Settings, model: Model) -> dict[str, float]:
    """The facts of the process that the settings state."""
    given = {name: value for name in ("toxe", "xj", "ndep") if isinstance(value := settings.get(name), float)}
    for name, value in given.items():
        p = model.by_name[name]
        if not p.lower <= value <= p.upper:
            example = re.sub(r" |m$", "", engineering(p.default, "m")) if p.unit == "m" else f"{p.default:g}"
            limits = f"{p.lower:g} to {p.upper:g} {p.unit}"
            raise InputError(f"setting {name}: {value:g} is outside {limits}; write it as in {name}={example}")
    return given


def guessed_oxide(points: Points) -> float:
    """The thickness that suits the highest gate voltage.

    C-V data replace the guess. Currents cannot, since they show only the product of capacitance and mobility.
    """
    supply = np.abs(DC.only(points)["vgs"]).max(initial=1.0)
    return float(f"{supply / USUAL_FIELD:.2g}")
