"""BSIM4, as ngspice has it: the parameters that can be extracted, and the card.

An effect that has not been extracted is off, where BSIM4's own default would make the card scale by guesswork.
Bounds that are lengths suit a process whose smallest sizes are `TYPICAL`; the step `bsim4-process` scales them.
"""

from extract.base.units import MICRON, OXIDE_PERMITTIVITY
from extract.devices.mos.bsim4 import stress
from extract.devices.mos.family import CURRENT_TOLERANCE
from extract.devices.mos.layout import JUNCTIONS, LAYOUT, STRESS
from extract.models import Effect, Instance, Model, Parameter, Values
from extract.models.netlist import DeviceModel, Element, Statement
from extract.models.spelling import HSPICE, LTSPICE, SPECTRE, XYCE, Spelling, spelled

TYPICAL = {"l": 0.15e-6, "w": 0.3e-6}

_PROCESS = (
    Parameter("toxe", 4e-9, 9e-10, 1e-6, "m", "electrical oxide thickness", log=True),
    Parameter("dtox", 0, 0, 8e-10, "m", "electrical less physical oxide thickness"),
    Parameter("xj", 1.5e-7, 1e-8, 3e-6, "m", "junction depth", log=True),
    Parameter("ndep", 1.7e17, 1e14, 5e18, "1/cm^3", "channel doping", log=True),
    Parameter("phin", 0, -0.3, 0.5, "V", "what uneven doping adds to the surface potential"),
    Parameter("ngate", 0, 1e19, 1e23, "1/cm^3", "gate doping (0: no depletion)", log=True, start=3e20),
    Parameter("lint", 0, -1.2e-8, 2.3e-8, "m", "length offset of each end"),
    Parameter("wint", 0, -8e-8, 8e-8, "m", "width offset of each edge"),
    Parameter("ww", 0, -1.5e-4, 1.5e-4, "m^0.5", "its change with the root of the width"),
    Parameter("lw", 0, -1.5e-11, 1.5e-11, "m^1.5", "change of the length offset with the root of 1 / width"),
)
_THRESHOLD = (
    Parameter("vth0", 0.5, -5, 5, "V", "long-channel threshold voltage"),
    Parameter("k1", 0.5, 0.01, 3, "V^0.5", "first-order body effect"),
    Parameter("k2", 0, -0.3, 0.3, "", "second-order body effect"),
    Parameter("lpe0", 0, -5e-8, 1.5e-6, "m", "reverse short-channel effect", start=5e-8),
    Parameter("lpeb", 0, -5e-8, 5e-7, "m", "its effect on the body factor"),
    Parameter("dvt0", 0, 0, 10, "", "short-channel fall of the threshold", start=0.5),
    Parameter("dvt1", 0.53, 0.02, 5, "", "its decay with length", log=True),
    Parameter("dvt2", 0, -0.15, 0.1, "1/V", "its change with body bias"),
    Parameter("dvtp0", 0, 1e-10, 1e-4, "m", "threshold shift by pocket implants", log=True, start=1e-7),
    Parameter("dvtp1", 0, 0, 3, "1/V", "its change with drain bias", start=0.3),
    Parameter("dvtp5", 0, -0.1, 0.2, "V", "threshold shift by drain bias that levels off"),
    Parameter("dvtp4", 0, 0.1, 10, "1/V", "how soon it does", log=True, start=1),
    Parameter("k3", 0, -100, 100, "", "narrow-channel threshold shift"),
    Parameter("k3b", 0, -30, 30, "1/V", "its change with body bias"),
    Parameter("w0", 1e-6, 1e-8, 1e-5, "m", "the width at which it levels off", log=True),
    Parameter("dvt0w", 0, -2, 2, "", "threshold shift of short, narrow channels"),
    Parameter("dvt1w", 1e6, 1e4, 1e8, "1/m", "its decay with area", log=True),
    Parameter("eta0", 0, 0, 1, "", "drain-induced barrier lowering", start=0.05),
    Parameter("etab", 0, -0.3, 0.1, "1/V", "its change with body bias"),
    Parameter("dsub", 0.56, 0.02, 5, "", "its decay with length", log=True),
)
_WEAK_INVERSION = (
    Parameter("nfactor", 1, 0.05, 6, "", "subthreshold swing factor"),
    Parameter("voff", -0.08, -0.4, 0.2, "V", "offset of the subthreshold current"),
    Parameter("minv", 0, -3, 6, "", "shape of moderate inversion"),
    Parameter("cit", 0, -2e-3, 5e-3, "F/m^2", "interface trap capacitance"),
    Parameter("cdsc", 0, 0, 2e-2, "F/m^2", "coupling of source and drain to the channel"),
    Parameter("cdscb", 0, -5e-3, 5e-3, "F/V/m^2", "its change with body bias"),
    Parameter("cdscd", 0, 0, 1e-2, "F/V/m^2", "its change with drain bias"),
)
_STRONG_INVERSION = (
    Parameter("u0", 0.04, 1e-3, 0.1, "m^2/V/s", "low-field mobility", log=True),
    Parameter("ua", 0, -3e-9, 5e-9, "m/V", "first-order mobility reduction"),
    Parameter("ub", 1e-18, 0, 8e-18, "m^2/V^2", "second-order mobility reduction"),
    Parameter("uc", 0, -5e-10, 5e-10, "m/V^2", "mobility reduction by body bias"),
    Parameter("ud", 0, 0, 1e20, "1/m^2", "Coulomb scattering"),
    Parameter("up", 0, -0.5, 0.8, "", "fall of the mobility in short channels"),
    Parameter("lp", 5e-7, 5e-8, 1e-5, "m", "its decay length", log=True),
    Parameter("vsat", 1e5, 3e4, 5e5, "m/s", "saturation velocity", log=True),
    Parameter("a0", 1, 0, 5, "", "bulk charge effect"),
    Parameter("ags", 0, -1, 3, "1/V", "its change with gate bias"),
    Parameter("keta", 0, -0.15, 0.15, "1/V", "its change with body bias"),
    Parameter("b0", 0, -5e-7, 1e-6, "m", "its change with width"),
    Parameter("b1", 3e-7, 1e-8, 1e-5, "m", "the width at which that levels off", log=True),
    Parameter("a2", 1, 0.3, 1, "", "non-saturation factor"),
    Parameter("delta", 0.01, 1e-3, 0.2, "V", "rounding of the knee", log=True),
    Parameter("rdsw", 200, 10, 3e4, "ohm um", "source and drain resistance times width", log=True),
    Parameter("prwg", 0, 0, 3, "1/V", "its fall with gate bias"),
    Parameter("prwb", 0, -0.5, 1, "1/V^0.5", "its change with body bias"),
    Parameter("wr", 1, 0.5, 1.5, "", "exponent of the width in it"),
    Parameter("dwg", 0, -3e-8, 3e-8, "m/V", "change of the width with gate bias"),
    Parameter("dwb", 0, -5e-8, 5e-8, "m/V^0.5", "change of the width with body bias"),
)
_OUTPUT = (
    Parameter("pclm", 0.5, 0.01, 20, "", "channel length modulation", log=True),
    Parameter("pdiblc1", 0, 0, 1.5, "", "output conductance by barrier lowering", start=0.05),
    Parameter("pdiblc2", 1e-3, 1e-6, 0.1, "", "its part that does not decay with length", log=True),
    Parameter("pdiblcb", 0, -0.2, 0.2, "1/V", "its change with body bias"),
    Parameter("drout", 0.56, 0.02, 5, "", "its decay with length", log=True),
    Parameter("pvag", 0, -0.5, 10, "", "change of the Early voltage with gate bias"),
    Parameter("fprout", 0, 0, 2e3, "V/m^0.5", "fall of the Early voltage by pocket implants"),
    Parameter("pdits", 0, 1e-5, 3, "1/V", "output conductance by pocket implants", log=True, start=0.01),
    Parameter("pditsl", 0, 1e3, 1e8, "1/m", "its fall with length", log=True, start=1e6),
    Parameter("pditsd", 0, 0, 3, "1/V", "its fall with drain bias", start=0.3),
    Parameter("pscbe1", 4.24e8, 1e8, 3e9, "V/m", "onset of the substrate-current body effect", log=True),
    Parameter("pscbe2", 1e-12, 1e-12, 1e-3, "m/V", "its size", log=True, start=1e-7),
)
_TEMPERATURE = (
    Parameter("kt1", -0.25, -1.5, 0.3, "V", "change of the threshold with temperature"),
    Parameter("kt1l", 0, -5e-8, 5e-8, "V m", "its change with length"),
    Parameter("kt2", 0, -0.15, 0.15, "", "its change with body bias"),
    Parameter("ute", -1.5, -3, 0.5, "", "temperature exponent of the mobility"),
    Parameter("ua1", 0, -4e-9, 5e-9, "m/V", "change of UA with temperature"),
    Parameter("ub1", 0, -6e-18, 4e-18, "m^2/V^2", "change of UB with temperature"),
    Parameter("uc1", 0, -4e-10, 4e-10, "m/V^2", "change of UC with temperature"),
    Parameter("ud1", 0, -1.5e18, 1.5e18, "1/m^2", "change of UD with temperature"),
    Parameter("at", 3.3e4, -5e4, 1.5e5, "m/s", "fall of VSAT with temperature"),
    Parameter("tvoff", 0, -0.01, 0.01, "1/K", "change of VOFF with temperature"),
    Parameter("tnfactor", 0, -2, 3, "", "change of NFACTOR with temperature"),
)
CAPACITANCE = (
    Parameter("cgso", 3e-10, 1e-12, 1e-8, "F/m", "gate-source overlap capacitance", log=True),
    Parameter("cgdo", 3e-10, 1e-12, 1e-8, "F/m", "gate-drain overlap capacitance", log=True, tie="cgso"),
    Parameter("cgsl", 0, 0, 1e-9, "F/m", "the part of the source overlap that depletes", start=5e-11),
    Parameter("cgdl", 0, 0, 1e-9, "F/m", "the part of the drain overlap that depletes", tie="cgsl"),
    Parameter("ckappas", 0.6, 0.03, 10, "V", "how fast it does at the source", log=True),
    Parameter("ckappad", 0.6, 0.03, 10, "V", "how fast it does at the drain", log=True, tie="ckappas"),
    Parameter("cf", 0, 0, 1e-9, "F/m", "fringing capacitance, beyond what CGSO holds"),
    Parameter("dlc", 0, -4e-8, 5e-8, "m", "length offset for capacitances", tie="lint"),
    Parameter("dwc", 0, -8e-8, 8e-8, "m", "width offset for capacitances", tie="wint"),
    Parameter("noff", 1, 0.5, 4, "", "width of the capacitance's step at threshold"),
    Parameter("voffcv", 0, -0.5, 0.5, "V", "its offset"),
    Parameter("acde", 1, 0.4, 1.6, "m/V", "charge thickness in accumulation and depletion"),
    Parameter("moin", 15, 5, 25, "", "rise of the surface potential in inversion"),
)
LEAKAGE = (
    Parameter("aigc", 0, 1e-3, 0.06, "", "gate-channel tunnelling (0: none)", start=0.0125),
    Parameter("bigc", 1.7e-3, -5e-3, 0.01, "1/V", "its change with the oxide's voltage"),
    Parameter("cigc", 0.075, -0.3, 0.5, "1/V", "the curvature of that change"),
    Parameter("nigc", 1, 0.3, 10, "", "its onset at threshold", log=True),
    Parameter("pigcd", 1, 0.1, 30, "1/V", "its fall with drain bias", log=True),
    Parameter("aigsd", 0, 1e-3, 0.06, "", "tunnelling to source and drain", tie="aigc"),
    Parameter("bigsd", 1.7e-3, -5e-3, 0.01, "1/V", "its change with the oxide's voltage"),
    Parameter("agidl", 0, 1e-16, 1e-3, "S", "gate-induced drain leakage", log=True, start=1e-9),
    Parameter("bgidl", 2.3e9, 1e7, 1e10, "V/m", "its critical field", log=True, start=1e9),
    Parameter("cgidl", 0.5, 1e-3, 100, "V^3", "its change with body bias", log=True),
    Parameter("egidl", 0.8, -0.5, 1.5, "V", "its band bending"),
    Parameter("alpha0", 0, 0, 1e-4, "m/V", "impact ionisation in short channels"),
    Parameter("alpha1", 0, 1e-6, 1e4, "1/V", "impact ionisation", log=True, start=1),
    Parameter("beta0", 15, 1, 100, "V", "its critical voltage", log=True),
)
_NOISE = (
    Parameter("kf", 0, 1e-35, 1e-18, "A^(2-AF) F", "flicker noise coefficient", log=True, added=True),
    Parameter("af", 1, 0.3, 3, "", "flicker noise exponent of the current", added=True),
)
# BSIM4's names for the source's junction. The drain's takes the same values, and the gate's edge those of the others.
_JUNCTION_NAMES = {
    "cj": "cjs", "pb": "pbs", "mj": "mjs", "cjsw": "cjsws", "pbsw": "pbsws", "mjsw": "mjsws",
    "js": "jss", "jsw": "jsws", "nj": "njs", "xti": "xtis",
}  # fmt: skip
SPELLINGS = {
    XYCE: Spelling(added={"level": 54, "version": 4.82}),
    HSPICE: Spelling(),
    SPECTRE: Spelling("bsim4", {"type": "{n_or_p}"}, dropped=("level",)),
    # LTspice's BSIM4 is version 4.6.1, which came before these.
    LTSPICE: Spelling(
        added={"level": 54},
        dropped=("version", "dvtp4"),
        lacks=dict.fromkeys(("dvtp5", "ldvtp5", "wdvtp5", "pdvtp5", "tnfactor"), 0.0),
    ),
}

# How far an L, W or P coefficient may move its parameter in the smallest device.
REACH = {
    "vth0": 0.2, "k1": 0.5, "k3": 60.0, "k3b": 20.0, "k2": 0.12,
    "dvtp5": 0.1, "voff": 0.15, "nfactor": 1.0, "minv": 2.0,
    "u0": 0.02, "ua": 1.5e-9, "ub": 2e-18, "uc": 2e-10, "vsat": 6e4, "a0": 2.5, "ags": 3.0, "keta": 0.15,
    "rdsw": 300.0, "prwb": 0.3, "delta": 0.1, "pclm": 5.0, "pdiblc2": 0.03, "pdits": 1.0, "pvag": 5.0,
    "ute": 1.0, "ua1": 2e-9, "ub1": 2e-18, "phin": 0.15, "noff": 1.5, "voffcv": 0.3, "cf": 3e-10,
    "aigc": 1.5e-3, "aigsd": 3e-3,
}  # fmt: skip
_SHARE = {"l": 1.0, "w": 0.6, "lw": 0.35}  # of that: width does less than length, and few devices are small both ways
# These must keep to their lower limit at every size, so their coefficients may only add.
_POSITIVE = ("k1", "nfactor", "rdsw", "delta", "pclm", "pdiblc2", "pdits", "pvag", "noff")
_SIZES = {"l": "l", "w": "w", "p": "lw"}  # that each kind of coefficient is divided by

_BASE = (*_PROCESS, *_THRESHOLD, *_WEAK_INVERSION, *_STRONG_INVERSION, *_OUTPUT, *_TEMPERATURE, *CAPACITANCE, *LEAKAGE)
COEFFICIENTS = {kind + name: (name, sizes) for name in REACH for kind, sizes in _SIZES.items()}


def _coefficient(name: str) -> Parameter:
    base, sizes = COEFFICIENTS[name]
    bound, unit = REACH[base], next(p.unit for p in _BASE if p.name == base)
    bound *= _SHARE[sizes]
    for key in sizes:
        bound *= TYPICAL[key] / MICRON
    divided = " x ".join(f"1 um / {key.upper()}" for key in sizes)
    lower = 0.0 if base in _POSITIVE else -bound
    return Parameter(name, 0, lower, bound, unit, f"change of {base.upper()} with {divided}")


def netlist(values: Values, instance: Instance) -> list[Statement]:
    tunnels = bool(values["aigc"])
    selectors = {
        "version": 4.8,
        "level": 54,
        "binunit": 1,
        "mobmod": 0,
        "rdsmod": 0,
        "capmod": 2,
        "igcmod": int(tunnels),
        "fnoimod": 0,  # The default model would add the flicker noise of some other process.
    }
    fixed = {
        "tnom": instance.tnom,
        "toxref": values["toxe"],
        "wwn": -0.5,
        "lwn": 0.5,
        "cgbo": 0,
        "jswgs": values["jsw"],
        "dwj": values["wint"],
        "dlcig": _overlap(values),
    }
    written = {
        _JUNCTION_NAMES.get(name, name): value
        for name, value in values.items()
        if (value or name not in COEFFICIENTS)
        and (tunnels or name not in ("aigc", "aigsd"))
        and name not in stress.NAMES
    }
    kind = "nmos" if instance.polarity > 0 else "pmos"
    element = Element("m1", ("d", "g", "s", "b"), model="channel", parameters={key: key for key in ("w", "l", *LAYOUT)})
    model = DeviceModel("channel", kind, selectors | fixed | written)
    others, element, model = stress.applied(element, model, values, instance.dialect)
    return [*others, element, spelled(model, "BSIM4", SPELLINGS, instance.dialect)]


def _overlap(values: Values) -> float:
    """The length over which the gate tunnels into source and drain: that which gives their capacitance."""
    return (values["cgso"] + values["cgsl"]) * values["toxe"] / OXIDE_PERMITTIVITY


MODEL = Model(
    title="BSIM4",
    family="mos",
    pins=("d", "g", "s", "b"),
    parameters=(*_BASE, *map(_coefficient, COEFFICIENTS), *stress.parameters(TYPICAL), *JUNCTIONS, *_NOISE),
    netlist=netlist,
    current_tolerance=CURRENT_TOLERANCE,
    lacks=(Effect.SELF_HEATING,),
    geometry={"w": 1e-6, "l": 1e-6},
    layout=LAYOUT,
    placement=STRESS,
    omits=(
        "RF (no gate or substrate resistance, quasi-static)",
        "stress, unless KU0 and KVTH0 are extracted",
        "gate-body tunnelling",
    ),
)
