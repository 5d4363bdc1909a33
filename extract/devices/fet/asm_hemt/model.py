"""ASM-HEMT as a model: the user's module, behind a gate resistance and the leads' inductances.

RS, RD, IS and N are what the cold-FET methods find. The module's own parameters for these follow them by their ties.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from extract.base.units import CHARGE
from extract.devices.fet.models import access
from extract.models import Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Statement
from extract.models.verilog_a.component import Component
from extract.models.verilog_a.published import Published

PERMITTIVITY = 10.66e-11  # F/m, of the AlGaN barrier


def _tied(name: str, tie: str, unit: str, meaning: str) -> Parameter:
    """A parameter of the module that always follows ours."""
    return Parameter(name, 0, 0, 1e30, unit, meaning, tie=tie, converted=True)


_SIZE = (
    Parameter("w", 2e-4, 1e-6, 1, "m", "width of one finger", log=True),
    Parameter("l", 2.5e-7, 2e-8, 1e-4, "m", "gate length", log=True),
    Parameter("nf", 1, 1, 1e4, "", "number of fingers"),
    Parameter("tbar", 2.5e-8, 3e-9, 1e-7, "m", "thickness of the barrier", log=True),
)
_CHANNEL = (
    Parameter("voff", -2, -30, 5, "V", "cut-off voltage"),
    Parameter("nfactor", 0.5, 0, 8, "", "what the subthreshold swing exceeds kT / q by"),
    Parameter("cdscd", 0, 0, 1, "1/V", "its rise with drain bias", start=0.01),
    Parameter("eta0", 0, 0, 0.5, "", "drain-induced barrier lowering", start=0.02),
    Parameter("vdscale", 5, 0.5, 100, "V", "drain voltage at which that levels off", log=True),
    Parameter("u0", 0.15, 0.02, 0.25, "m^2/V/s", "low-field mobility", log=True),
    Parameter("ua", 0, 0, 5e-8, "m/V", "first-order mobility reduction", start=1e-9),
    Parameter("ub", 0, 0, 5e-16, "m^2/V^2", "second-order mobility reduction", start=1e-18),
    Parameter("vsat", 1.5e5, 3e4, 3.5e5, "m/s", "saturation velocity", log=True),
    Parameter("thesat", 1, 1, 10, "1/V", "fall of the current by velocity saturation", log=True, start=1.2),
    Parameter("delta", 2, 2, 10, "", "sharpness of the knee", log=True, start=2.5),
    Parameter("lambda", 0, 0, 0.1, "1/V", "channel-length modulation", start=1e-3),
    Parameter("vofftr", 0, -0.2, 0.2, "", "shift of VOFF by traps for each volt of Vds (0: none)", start=5e-3),
)
_ACCESS = (
    Parameter("ns0accs", 1e17, 3e16, 5e17, "1/m^2", "sheet density of the source's access region", log=True),
    Parameter("ns0accd", 1e17, 3e16, 5e17, "1/m^2", "sheet density of the drain's access region", log=True),
    Parameter("u0accs", 0.15, 0.02, 0.3, "m^2/V/s", "mobility of the source's access region", log=True),
    Parameter("u0accd", 0.15, 0.02, 0.3, "m^2/V/s", "mobility of the drain's access region", log=True),
    # The module has no value where the channel's current exceeds what this allows, and simulators try such currents.
    Parameter("vsataccs", 2.5e5, 1e5, 1e6, "m/s", "saturation velocity of the access regions", log=True),
    _tied("rsc", "min(rs, rd) * w * nf / 2", "ohm m", "source contact resistance, taken as half the lesser side's"),
    _tied("rdc", "rsc", "ohm m", "drain contact resistance"),
    _tied("lsg", f"(rs * w * nf - rsc) * {CHARGE} * ns0accs * u0accs", "m", "length of the source's access region"),
    _tied("ldg", f"(rd * w * nf - rdc) * {CHARGE} * ns0accd * u0accd", "m", "length of the drain's access region"),
)
# One temperature shows only the products of RTH0 and these exponents. Their defaults are usual ones for GaN.
_HEAT = (
    Parameter("rth0", 0, 0.01, 2e3, "K/W", "thermal resistance (0: no self-heating)", log=True, start=20),
    _tied("cth0", "1u / max(rth0, 1m)", "J/K", "thermal capacitance, for an assumed time constant of 1 us"),
    Parameter("ute", -1.5, -3, 0, "", "temperature exponent of the mobility"),
    Parameter("at", -0.5, -2, 0, "", "temperature exponent of the saturation velocity"),
    Parameter("kt1", 0, -2, 2, "V", "fall of VOFF as the absolute temperature doubles"),
    Parameter("utes", -1.5, -3, 0, "", "temperature exponent of the mobility at the source", tie="ute"),
    Parameter("uted", -1.5, -3, 0, "", "temperature exponent of the mobility at the drain", tie="utes"),
)
_GATE = (
    _tied("igsdio", "is / (w * l * nf)", "A/m^2", "saturation current of the gate-source diode"),
    _tied("igddio", "igsdio", "A/m^2", "saturation current of the gate-drain diode"),
    _tied("njgs", "n", "", "emission coefficient of the gate-source diode"),
    _tied("njgd", "n", "", "emission coefficient of the gate-drain diode"),
)
_CAPACITANCE = (
    Parameter("cgso", 0, 1e-16, 1e-9, "F", "gate-source fringing capacitance", log=True, start=5e-14),
    Parameter("cgdo", 0, 1e-16, 1e-9, "F", "gate-drain fringing capacitance", log=True, start=3e-14),
    Parameter("cdso", 0, 1e-16, 1e-9, "F", "drain-source capacitance", log=True, start=3e-14),
    _tied("cgdl", "cgd_fall * cgdo / vdsatcv", "F/V", "fall of CGDO with drain bias"),
    Parameter("vdsatcv", 10, 1, 200, "V", "drain voltage at which that levels off", log=True),
)
_OF_THE_MODULE = (*_SIZE, *_CHANNEL, *_ACCESS, *_HEAT, *_GATE, *_CAPACITANCE)
_OURS = (
    Parameter("rs", 2, 1e-3, 1e4, "ohm", "source resistance at a low current", log=True),
    Parameter("rd", 4, 1e-3, 1e4, "ohm", "drain resistance at a low current", log=True),
    Parameter("is", 0, 1e-26, 1e-3, "A", "saturation current of half the gate (0: none)", log=True, start=1e-12),
    Parameter("n", 2, 0.8, 40, "", "emission coefficient of the gate", log=True),
    Parameter("cgd_fall", 0, 0, 0.5, "", "the part of CGDO that drain bias takes away", start=0.1),
)
_OUTSIDE = tuple(p for p in access.PARAMETERS if p.name not in ("rs", "rd"))
# Below IMIN the channel's charge is lost in rounding, and simulators then find no derivative.
_FIXED = {"rdsmod": 1.0, "shmod": 1.0, "rgatemod": 0.0, "epsilon": PERMITTIVITY, "imin": 1e-11}
# The module's thermal noise is Klaassen and Prins's integral over the channel, times TNSC and the square of the
# electron's charge. With this TNSC it is the integral itself; the module's default would leave next to no noise.
_THERMAL_NOISE = {"tnmod": 1.0, "tnsc": CHARGE**-2}
# Of the trap model, only the shift of VOFF is used. It follows the drain voltage in a microsecond.
_TRAPS = dict.fromkeys(("a1", "rontr1", "rontr2", "rontr3", "cdscdtr", "eta0tr"), 0.0) | {"rtrap2": 1.0, "ctrap2": 1e-6}


def _of_the_module(values: Mapping[str, Any], is_on: Callable[[str], bool], tnom: Any) -> dict[str, Any]:
    """The module's parameters, from numbers or from symbols."""
    own = {p.name: values[p.name] for p in _OF_THE_MODULE} | {"tnom": tnom, "gatemod": float(is_on("is"))}
    traps = _TRAPS | {"trapmod": 2.0} if is_on("vofftr") else {}
    return _FIXED | _THERMAL_NOISE | own | traps | ({} if is_on("rth0") else {"rth0": 0.0})


@lru_cache(maxsize=4)
def _with_equations(asm: Component) -> Model:
    """The model around this module. It is the same object each time, so that its graphs are shared."""

    def equations(c: Circuit, p: Symbols) -> None:
        access.equations(c, p)  # RS and RD are no switches here, so it leaves those two to the module.
        asm.connect(c, ("di", "gi", "si", "si"), _of_the_module(p, c.has, c.tnom_celsius))

    def netlist(values: Values, instance: Instance) -> list[Statement]:
        card, g, d, s = access.netlist({**values, "rs": 0, "rd": 0})
        amounts = _of_the_module(values, MODEL.present(values, instance).__contains__, instance.tnom)
        # With its thermal port open, the module would print a line at each analysis.
        heat = ["heat"] if values["rth0"] else []
        return [*card, *asm.netlist("hemt", (d, g, s, s, *heat), amounts)]

    return replace(MODEL, equations=equations, netlist=netlist, source=asm.source)


_PUBLISHED = Published(
    "ASM-HEMT 101", "asmhemt.va", "si2.org/cmc", (*_FIXED, *_THERMAL_NOISE, *_TRAPS, *(p.name for p in _OF_THE_MODULE))
)
MODEL = Model(
    title="ASM-HEMT",
    family="mesfet",
    pins=("d", "g", "s"),
    parameters=(*_OF_THE_MODULE, *_OURS, *_OUTSIDE),
    netlist=_PUBLISHED.without_source,
    from_source=lambda path: _with_equations(_PUBLISHED.read(path)),
    switches=("rth0", "is", "vofftr", *(p.name for p in _OUTSIDE)),
    omits=(
        "flicker noise",
        "field plates",
        "the gate's reverse leakage",
        "breakdown",
        "the speed of heating and of traps",
    ),
)
