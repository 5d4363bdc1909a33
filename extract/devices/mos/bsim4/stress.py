"""BSIM4's stress of the isolation, which grows as the gate comes near the edges of the diffusion."""

from collections.abc import Mapping
from dataclasses import replace

from extract.models import Parameter, Values
from extract.models.netlist import Amount, Comment, Constants, DeviceModel, Element, Statement
from extract.models.spelling import ANY_NGSPICE

_MAIN = (
    Parameter("saref", 1e-6, 1e-7, 1e-4, "m", "SA and SB of a device that states none", log=True, added=True),
    Parameter("ku0", 0, -5e-8, 2e-7, "m", "change of the mobility with stress", added=True),
    Parameter("kvsat", 0, -1, 1, "", "the part of that change which VSAT has too", added=True),
    Parameter("kvth0", 0, -6e-8, 6e-8, "V m", "change of VTH0 with stress", added=True),
    Parameter("stk2", 0, -2e-8, 2e-8, "m", "change of K2 with stress", added=True),
)
BY_SIZE = {f"{key}{law}": (key, law) for law in ("ku0", "kvth0") for key in "lw"}
NAMES = (*(parameter.name for parameter in _MAIN), *BY_SIZE)
_VELOCITY = ("vsat", "lvsat", "wvsat", "pvsat", "at")


def parameters(smallest: Mapping[str, float]) -> tuple[Parameter, ...]:
    """The bounds suit a process with these smallest sizes."""
    by_size = (
        Parameter(
            name,
            0,
            -smallest[key] / 4,
            30 * smallest[key],
            "m",
            f"{law.upper()} is over 1 + this / {key.upper()}",
            added=True,
        )
        for name, (key, law) in BY_SIZE.items()
    )
    return (*_MAIN, *by_size)


def applied(
    element: Element, model: DeviceModel, values: Values, dialect: str
) -> tuple[list[Statement], Element, DeviceModel]:
    """The transistor and its model with the stress, if there is any; and first the statements that they then need."""
    if not any(values[name] for name in ("ku0", "kvth0", "stk2")):
        return [], element, model
    own: dict[str, Amount] = {name: values[name] for name in NAMES}
    own |= {"sbref": values["saref"]} | dict.fromkeys(("llodku0", "wlodku0", "llodvth", "wlodvth"), 1)
    # BSIM4 has no stress in a device with several fingers unless it knows how far apart they are.
    element = replace(element, parameters={**element.parameters, "sd": "min(sa, sb)"})
    if dialect not in ANY_NGSPICE:
        return [], element, replace(model, parameters={**model.parameters, **own})
    velocity = {name: model.parameters[name] for name in _VELOCITY if name in model.parameters}
    moved = {name: own.pop(name) for name in ("ku0", "kvsat", "lku0", "wku0")}
    constants = {f"lod_{name}": value for name, value in (moved | velocity | {"saref": values["saref"]}).items()}
    return (
        [Comment("ngspice ignores KU0, so BSIM4's law for it is written out here."), Constants(constants), *_law()],
        replace(element, parameters={**element.parameters, "mulu0": "(1 + lod_here)/(1 + lod_usual)"}),
        replace(model, parameters={**model.parameters, **own, **{name: f"lod_{name}*lod_speed" for name in velocity}}),
    )


def _law() -> list[Statement]:
    """The stress of this device and of the reference. The sum over the fingers is taken as an integral."""

    def nearness(edge: str) -> str:
        first = f"({edge} + l/2)"
        return f"(1/{first} + ln(({first} + (nf - 0.5)*lod_pitch)/({first} + 0.5*lod_pitch))/lod_pitch)/nf"

    formulas = {
        "lod_pitch": "min(sa, sb) + l",
        "lod_rate": "lod_ku0/(1 + lod_lku0/l + lod_wku0*nf/w)",
        "lod_usual": "2*lod_rate/(lod_saref + l/2)",
        "lod_here": f"min(sa, sb) > 0 ? lod_rate*({nearness('sa')} + {nearness('sb')}) : lod_usual",
        "lod_speed": "(1 + lod_kvsat*lod_here)/(1 + lod_kvsat*lod_usual)",
    }
    return [Constants({name: formula}) for name, formula in formulas.items()]
