"""PSP as a model: the user's module between the pins, and SPICE diodes for the junctions."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from extract.devices.mos.family import CURRENT_TOLERANCE
from extract.devices.mos.layout import JUNCTIONS, LAYOUT, STRESS, junction_diodes
from extract.devices.mos.psp.parameters import PARAMETERS
from extract.models import P_TYPE, Effect, Instance, Model, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Statement
from extract.models.verilog_a.component import Component
from extract.models.verilog_a.published import Published

PINS = ("d", "g", "s", "b")
# Each of PSP's switches is on if this parameter is not zero.
_SWITCHES = {"swigate": "iginvlw", "swgidl": "agidlw", "swimpact": "a1o"}
_SELECTORS = {"swgeo": 1.0, "swjuncap": 0.0, "swnud": 1.0, "swdelvtac": 1.0}
_STRESS_EXPONENTS = dict.fromkeys(("llodkuo", "wlodkuo", "llodvth", "wlodvth"), 1.0)
_DIMENSIONS = ("w", "l", *STRESS)  # that measurements state


def _of_the_module(values: Mapping[str, Any], is_on: Callable[[str], bool], tnom: Any) -> dict[str, Any]:
    """The module's parameters, from numbers or from symbols."""
    switches = {switch: float(is_on(name)) for switch, name in _SWITCHES.items()}
    fixed = {"type": -1.0 if is_on(P_TYPE) else 1.0, "tr": tnom, "toxovo": values["toxo"], "sbref": values["saref"]}
    return _SELECTORS | _STRESS_EXPONENTS | switches | fixed | {p.name: values[p.name] for p in PARAMETERS}


@lru_cache(maxsize=4)
def _with_equations(psp: Component) -> Model:
    """The model around this module. It is the same object each time, so that its graphs are shared."""

    def equations(c: Circuit, p: Symbols) -> None:
        psp.connect(c, PINS, _of_the_module(p, c.has, c.tnom_celsius) | {key: p[key] for key in _DIMENSIONS})

    def netlist(values: Values, instance: Instance) -> list[Statement]:
        on = MODEL.present(values, instance)
        # PSP has no stress in a device with several fingers unless it knows how far apart they are.
        layout = {key: key for key in (*_DIMENSIONS, "nf")} | {"sd": "min(sa, sb)"}
        amounts = _of_the_module(values, on.__contains__, instance.tnom) | layout
        return [*psp.netlist("channel", PINS, amounts), *junction_diodes(values, instance)]

    return replace(MODEL, equations=equations, netlist=netlist, source=psp.source)


_PUBLISHED = Published(
    "PSP 103.6 or a later 103",
    "psp103.va",
    "cea.fr/cea-tech/leti/pspsupport, and in IHP's open PDK",
    (*_SELECTORS, *_SWITCHES, *(p.name for p in PARAMETERS)),
)
MODEL = Model(
    title="PSP 103",
    family="mos",
    pins=PINS,
    parameters=(*PARAMETERS, *JUNCTIONS),
    netlist=_PUBLISHED.without_source,
    from_source=lambda path: _with_equations(_PUBLISHED.read(path)),
    switches=tuple(_SWITCHES.values()),
    current_tolerance=CURRENT_TOLERANCE,
    lacks=(Effect.SELF_HEATING,),
    geometry={"w": 1e-6, "l": 1e-6},
    layout=LAYOUT,
    placement=STRESS,
    omits=("RF (no gate or substrate resistance, quasi-static)", "stress, unless KUO and KVTHO are extracted"),
)
