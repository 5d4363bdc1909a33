"""Fits PSP's bounds and starting values to the process, as its smallest sizes and its supply voltage show it."""

from dataclasses import replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding
from extract.base.units import MICRON, engineering
from extract.data.kinds import CAPACITANCE
from extract.devices.mos.bsim4.process import LARGEST, guessed_oxide, stress_laws
from extract.devices.mos.family import FAMILY
from extract.devices.mos.psp.parameters import POWERS
from extract.models import Instance, Parameter
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen

_HOLES = {"uo": 0.01, "rsw1": 300.0, "thesatl": 0.06}  # the defaults of a p-channel device
# The data that show one of BSIM4's stress parameters also show this one of PSP's.
_STRESS = {
    "saref": "saref", "ku0": "kuo", "lku0": "lkuo", "wku0": "wkuo", "kvsat": "kvsat",
    "kvth0": "kvtho", "lkvth0": "lkvtho", "wkvth0": "wkvtho", "stk2": "stetao",
}  # fmt: skip


def adjust(specimen: Specimen) -> Adjustment:
    """Settles the oxide, scales the bounds, and leaves the stress idle where the data cannot show it."""
    points, model, polarity = specimen.points.sound(), specimen.model, specimen.instance.polarity
    if not (len(points) and model.from_source):  # Somebody else's card has its own parameters.
        return Adjustment()
    held, defaults = _given_oxide(specimen), dict(_HOLES) if polarity < 0 else {}
    text = "there are no C-V data: the gate capacitance follows toxe, and the overlaps are defaults"
    if not held and not model.by_name["toxo"].held:
        defaults["toxo"] = guessed_oxide(points)
        text = (
            f"toxe is not given and there are no C-V data, so {engineering(defaults['toxo'], 'm')} is guessed from the "
            "gate voltage. The currents hold, but the mobility and every capacitance are guesses: give --set toxe=..."
        )
    findings: list[Finding] = [] if CAPACITANCE.among(points).any() else [Caveat("no-cv-data", text)]
    smallest = [min(points.geometry[key].min(), LARGEST[key]) / MICRON for key in "lw"]
    parameters = {p.name: _scaled(p, smallest) for p in model.parameters}
    parameters |= {name: replace(parameters[name], default=value, start=value) for name, value in defaults.items()}
    stress = stress_laws(points, {theirs: parameters[ours] for theirs, ours in _STRESS.items()})
    name = f"{Instance.name}_{FAMILY.type_name(polarity)}"  # A circuit needs the cards of both types.
    return Adjustment(findings=findings, parameters=[*parameters.values(), *stress], held=held, card_name=name)


def _given_oxide(specimen: Specimen) -> dict[str, float]:
    """TOXO, if the setting `toxe` gives it."""
    thickness, p = specimen.settings.get("toxe"), specimen.model.by_name["toxo"]
    if not isinstance(thickness, float):
        return {}
    if not p.lower <= thickness <= p.upper:
        raise InputError(f"setting toxe: {thickness:g} is outside {p.lower:g} to {p.upper:g} m; write it as in toxe=4n")
    return {"toxo": thickness}


def _scaled(p: Parameter, smallest: list[float]) -> Parameter:
    """The parameter with the range that suits these sizes, unless the recipe has set its own."""
    factor = float(np.prod(np.power(smallest, POWERS.get(p.name, 0))))
    p = replace(p, default=factor * p.default, start=p.start and factor * p.start)
    return p if p.rebounded else replace(p, lower=factor * p.lower, upper=factor * p.upper)
