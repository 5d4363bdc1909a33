"""The parameters of PSP's global model that can be extracted, with bounds that keep them physical.

A dependence on size that has not been extracted is off. PSP divides by the length and the width in micrometres, so the
bounds of a coefficient in `POWERS` are for a smallest size of 1 um; the step `psp-process` scales them.
"""

from extract.models import Parameter


def _log(name: str, start: float, lower: float, upper: float, unit: str, meaning: str, off: bool = False) -> Parameter:
    """A parameter on a logarithmic scale. One that is `off` is zero until it is fitted."""
    return Parameter(name, 0.0 if off else start, lower, upper, unit, meaning, log=True, start=start)


def _exponent(name: str, default: float, of: str) -> Parameter:
    return Parameter(name, default, 0, 3, "", f"exponent of 1 / L in {of}")


_PROCESS = (
    _log("toxo", 4e-9, 9e-10, 1e-6, "m", "oxide thickness"),
    _log("npo", 1e27, 1e25, 1e28, "1/m^3", "gate doping"),
    Parameter("lap", 0, -0.08e-6, 0.2e-6, "m", "length offset of each end"),
    Parameter("lvaro", 0, -0.2e-6, 0.2e-6, "m", "actual less drawn length", start=1e-8),
    Parameter("lvarl", 0, -3, 3, "", "its change with 1 / L"),
    Parameter("lvarw", 0, -10, 10, "", "its change with 1 / W"),
    Parameter("wvaro", 0, -0.3e-6, 0.3e-6, "m", "actual less drawn width", start=1e-8),
    Parameter("wvarl", 0, -10, 10, "", "its change with 1 / L"),
    Parameter("wot", 0, -0.25e-6, 0.25e-6, "m", "width offset of each edge"),
)
_THRESHOLD = (
    Parameter("vfbo", -1, -4, 3, "V", "flat-band voltage"),
    Parameter("vfbl", 0, -0.4, 0.4, "V", "its change with 1 / L"),
    Parameter("vfbw", 0, -0.2, 0.2, "V", "its change with 1 / W"),
    Parameter("vfblw", 0, -0.15, 0.15, "V", "its change with 1 / (W L)"),
    _log("nsubo", 3e23, 1e20, 1e25, "1/m^3", "channel doping"),
    Parameter("nsubw", 0, -0.9, 1.5, "", "its change in narrow channels"),
    _log("wseg", 1e-6, 1e-7, 1e-5, "m", "the width over which that sets in"),
    _log("npck", 2e23, 1e20, 1e25, "1/m^3", "pocket doping", off=True),
    Parameter("npckw", 0, -0.9, 4, "", "its change in narrow channels"),
    _log("wsegp", 1e-6, 1e-7, 1e-5, "m", "the width over which that sets in"),
    # Where the two pockets meet, PSP's doping has a kink in the length, on which a fit would come to rest.
    _log("lpck", 1e-7, 1e-8, 2.5e-7, "m", "length of a pocket"),
    Parameter("fol1", 0, -0.5, 0.6, "", "fall of the body effect with 1 / L"),
    Parameter("fol2", 0, -0.3, 0.3, "", "its fall with 1 / L^2"),
    Parameter("dphibo", 0, -0.4, 0.4, "V", "offset of the bulk potential"),
    Parameter("dphibl", 0, -0.8, 0.8, "V", "its change with length"),
    Parameter("dphiblexp", 0.5, 0.1, 1, "", "exponent of 1 / L in that change"),
    Parameter("dphibw", 0, -0.2, 0.2, "V", "its change with 1 / W"),
    Parameter("dphiblw", 0, -0.15, 0.15, "V", "its change with 1 / (W L)"),
    Parameter("gfacnudo", 1, 0.1, 1.6, "", "factor on the body effect at a large body bias", start=0.99),
    Parameter("gfacnudl", 0, -0.6, 0.6, "", "its change with 1 / L"),
    Parameter("gfacnudlexp", 0.5, 0.1, 1, "", "exponent of 1 / L in that change"),
    Parameter("gfacnudw", 0, -0.4, 0.4, "", "its change with 1 / W"),
    Parameter("gfacnudlw", 0, -0.3, 0.3, "", "its change with 1 / (W L)"),
    Parameter("vsbnudo", 0, 0, 2, "V", "body bias at which that factor sets in", start=0.1),
    _log("dvsbnudo", 1, 0.1, 5, "V", "range of body bias over which it does"),
)
_WEAK_INVERSION = (
    Parameter("cto", 0, 0, 2, "", "what interface states add to the swing", start=0.02),
    _log("ctl", 0.01, 1e-5, 2, "", "its rise in short channels", off=True),
    _exponent("ctlexp", 1, "that rise"),
    Parameter("ctw", 0, -0.9, 2, "", "its change with 1 / W"),
    Parameter("ctlw", 0, -0.9, 2, "", "its change with 1 / (W L)"),
    Parameter("ctgo", 0, 0, 5, "", "its change with gate bias", start=0.1),
    Parameter("ctbo", 0, -1, 1, "", "its change with body bias"),
    _log("cfl", 2e-3, 1e-7, 1, "", "drain-induced barrier lowering", off=True),
    _exponent("cflexp", 1, "it"),
    Parameter("cfw", 0, -0.9, 2, "", "its change with 1 / W"),
    Parameter("cfdo", 0, 0, 5, "1/V", "how it levels off with drain bias", start=0.1),
    Parameter("cfbo", 0, 0, 1, "1/V", "its change with body bias", start=0.1),
    _log("pscel", 1e-4, 1e-8, 1, "", "loss of swing in short channels", off=True),
    _exponent("pscelexp", 2, "it"),
    Parameter("pscew", 0, -0.9, 2, "", "its change with 1 / W"),
    Parameter("pscebo", 0, 0, 1, "1/V", "its change with body bias", start=0.1),
    Parameter("pscedo", 0, 0, 3, "1/V", "its change with drain bias", start=0.1),
)
_MOBILITY = (
    _log("uo", 0.04, 2e-3, 0.09, "m^2/V/s", "low-field mobility"),
    Parameter("fbet1", 0, -0.6, 5, "", "fall of the mobility near the ends", start=0.1),
    Parameter("fbet1w", 0, -1.5, 1.5, "", "its change with 1 / W"),
    _log("lp1", 1e-6, 5e-8, 1e-5, "m", "the length over which it falls"),
    Parameter("lp1w", 0, -0.9, 2, "", "its change with 1 / W"),
    Parameter("fbet2", 0, -0.4, 2, "", "a second such fall", start=0.02),
    _log("lp2", 1e-5, 1e-6, 1e-4, "m", "the length over which that falls"),
    Parameter("betw1", 0, -0.6, 1.5, "", "change of the gain with 1 / W"),
    Parameter("betw2", 0, -0.4, 0.6, "", "its change that reaches wider channels"),
    _log("wbet", 1e-6, 1e-7, 1e-5, "m", "the width over which that sets in"),
    _log("mueo", 0.5, 0.02, 5, "m/V", "mobility reduction by the vertical field"),
    Parameter("muew", 0, -0.8, 1, "", "its change with 1 / W"),
    Parameter("themuo", 1.5, 0.3, 4, "", "its exponent"),
    Parameter("fetao", 1, 0.2, 3, "", "weight of the inversion charge in that field"),
    Parameter("cso", 0, 0, 5, "", "Coulomb scattering", start=0.1),
    _log("csl", 0.01, 1e-5, 5, "", "its rise in short channels", off=True),
    _exponent("cslexp", 1, "that rise"),
    Parameter("csw", 0, -0.9, 3, "", "its change with 1 / W"),
    Parameter("cslw", 0, -0.9, 3, "", "its change with 1 / (W L)"),
    Parameter("thecso", 2, 0.5, 4, "", "its exponent", start=1.9),
    Parameter("xcoro", 0, 0, 1, "1/V", "change of the mobility with body bias", start=0.02),
    Parameter("xcorl", 0, -1, 5, "", "its change with 1 / L"),
    Parameter("xcorw", 0, -1, 3, "", "its change with 1 / W"),
    Parameter("xcorlw", 0, -1, 3, "", "its change with 1 / (W L)"),
    _log("rsw1", 100, 5, 2e4, "ohm", "source and drain resistance of a width of 1 um"),
    Parameter("rsw2", 0, -0.8, 1.5, "", "its change with 1 / W"),
    Parameter("rsbo", 0, -0.5, 1, "1/V", "its change with body bias"),
    Parameter("rsgo", 0, -0.4, 3, "1/V", "its change with gate bias"),
)
_SATURATION = (
    Parameter("thesato", 0, 0, 1, "1/V", "velocity saturation of a long channel", start=0.01),
    _log("thesatl", 0.2, 1e-3, 10, "1/V", "velocity saturation of a channel of 1 um"),
    _exponent("thesatlexp", 1, "it"),
    Parameter("thesatw", 0, -0.8, 1.5, "", "its change with 1 / W"),
    Parameter("thesatlw", 0, -0.8, 1.5, "", "its change with 1 / (W L)"),
    Parameter("thesatbo", 0, -0.5, 1, "1/V", "its change with body bias"),
    Parameter("thesatgo", 0, -0.4, 3, "1/V", "its change with gate bias"),
    _log("axo", 12, 2, 50, "", "sharpness of the knee"),
    _log("axl", 2, 0.01, 30, "", "its fall with 1 / L"),
    _log("alpl", 5e-3, 1e-6, 0.5, "", "channel length modulation"),
    _exponent("alplexp", 0.7, "it"),
    Parameter("alpw", 0, -0.9, 3, "", "its change with 1 / W"),
    _log("alp1l1", 0.01, 1e-5, 1, "V", "what it gains above threshold", off=True),
    _exponent("alp1lexp", 0.5, "that"),
    _log("alp1l2", 0.1, 1e-4, 10, "", "how that levels off in short channels", off=True),
    Parameter("alp1w", 0, -0.9, 3, "", "its change with 1 / W"),
    _log("alp2l1", 0.2, 1e-4, 20, "1/V", "what it gains below threshold", off=True),
    _exponent("alp2lexp", 0.5, "that"),
    _log("alp2l2", 0.1, 1e-4, 10, "", "how that levels off in short channels", off=True),
    Parameter("alp2w", 0, -0.9, 3, "", "its change with 1 / W"),
    _log("vpo", 0.05, 2e-3, 5, "V", "voltage scale of channel length modulation"),
)
_STRESS = (
    Parameter("saref", 1e-6, 1e-7, 1e-4, "m", "SA and SB of a device that states none", log=True),
    Parameter("kuo", 0, -5e-8, 2e-7, "m", "change of the mobility with stress"),
    Parameter("lkuo", 0, -0.25e-6, 30e-6, "m", "KUO is over 1 + this / L"),
    Parameter("wkuo", 0, -0.25e-6, 30e-6, "m", "KUO is over 1 + this / W"),
    Parameter("kvsat", 0, -1, 1, "", "the part of that change which the saturation velocity has too"),
    Parameter("kvtho", 0, -6e-8, 6e-8, "V m", "change of the threshold with stress"),
    Parameter("lkvtho", 0, -0.25e-6, 30e-6, "m", "KVTHO is over 1 + this / L"),
    Parameter("wkvtho", 0, -0.25e-6, 30e-6, "m", "KVTHO is over 1 + this / W"),
    Parameter("stetao", 0, -2e-8, 2e-8, "m", "change of the barrier lowering with stress"),
)
_TEMPERATURE = (
    Parameter("stvfbo", 5e-4, -2e-3, 3e-3, "V/K", "change of the flat-band voltage with temperature"),
    Parameter("stvfbl", 0, -6e-4, 6e-4, "V/K", "its change with 1 / L"),
    Parameter("stbeto", 1.5, 0.5, 3.5, "", "temperature exponent of the mobility"),
    Parameter("stbetl", 0, -1.5, 1.5, "", "its change with 1 / L"),
    Parameter("stmueo", 0, -3, 3, "", "temperature exponent of MUEO"),
    Parameter("stthemuo", 1.5, -2, 4, "", "temperature exponent of THEMUO"),
    Parameter("stcso", 0, -4, 5, "", "temperature exponent of Coulomb scattering"),
    Parameter("stxcoro", 0, -4, 4, "", "temperature exponent of XCORO"),
    Parameter("stcto", 1, -3, 4, "", "temperature exponent of CTO"),
    Parameter("strso", 0, -3, 3, "", "temperature exponent of the series resistance"),
    Parameter("stthesato", 1, -2, 4, "", "temperature exponent of velocity saturation"),
    Parameter("stthesatl", 0, -2, 2, "", "its change with 1 / L"),
)
_CAPACITANCE = (
    _log("lov", 1e-7, 3e-9, 4e-7, "m", "length of the gate's overlap"),
    _log("novo", 5e25, 1e24, 1e27, "1/m^3", "doping under the overlap"),
    Parameter("cfrw", 0, 0, 1e-15, "F", "fringing capacitance of a width of 1 um", start=5e-17),
    Parameter("dlq", 0, -0.4e-6, 0.4e-6, "m", "length offset for capacitances"),
    Parameter("dwq", 0, -0.6e-6, 0.6e-6, "m", "width offset for capacitances"),
    _log("facneffaco", 1, 0.1, 10, "", "factor on the doping, for capacitances"),
    Parameter("facneffacl", 0, -0.09, 3, "", "its change with 1 / L"),
    Parameter("delvtaco", 0, -0.4, 0.4, "V", "offset of the threshold, for capacitances"),
    Parameter("delvtacl", 0, -0.4, 0.4, "V", "its change with 1 / L"),
)
_LEAKAGE = (
    _log("iginvlw", 100, 1e-3, 1e16, "A", "gate-channel tunnelling of 1 um^2 (0: none)", off=True),
    _log("igovw", 100, 1e-3, 1e17, "A", "tunnelling in the overlap", off=True),
    Parameter("gc2o", 0.375, 0, 3, "", "change of tunnelling with the oxide's voltage"),
    Parameter("gc3o", 0.063, -1, 1, "", "the curvature of that change"),
    _log("agidlw", 1e-3, 1e-15, 1e6, "A/V^3", "gate-induced drain leakage (0: none)", off=True),
    _log("bgidlo", 20, 1, 200, "V", "its critical voltage"),
    Parameter("cgidlo", 0, -0.5, 1, "", "its change with body bias"),
    _log("a1o", 1, 1e-5, 1e4, "", "impact ionisation (0: none)", off=True),
    Parameter("a1l", 0, -0.9, 10, "", "its change with 1 / L"),
    _log("a2o", 10, 1, 100, "V", "its critical voltage"),
    Parameter("a3o", 1, 0.3, 2, "", "weight of the saturation voltage in it"),
    Parameter("a4o", 0, 0, 2, "1/V^0.5", "its change with body bias", start=0.05),
)
_NOISE = (
    _log("nfalw", 1e23, 1e18, 1e28, "1/V/m^4", "flicker noise of 1 um^2 (0: none)", off=True),
    _log("nfblw", 1e7, 1e2, 1e12, "1/V/m^2", "its part that grows with the charge", off=True),
)
_CURRENT = (*_PROCESS, *_THRESHOLD, *_WEAK_INVERSION, *_MOBILITY, *_SATURATION, *_STRESS)
PARAMETERS = (*_CURRENT, *_TEMPERATURE, *_CAPACITANCE, *_LEAKAGE, *_NOISE)

_BY_LENGTH = (
    "lap lvaro lvarl wvarl lpck lp1 lp2 lov dlq vfbl fol1 xcorl axl stvfbl stbetl stthesatl facneffacl delvtacl a1l "
    "lkuo lkvtho"
)
_BY_WIDTH = (
    "wot lvarw wvaro wseg wsegp wbet vfbw nsubw npckw dphibw gfacnudw ctw cfw pscew fbet1w lp1w betw1 betw2 "
    "dwq muew csw xcorw rsw2 thesatw alpw alp1w alp2w wkuo wkvtho"
)
# The powers of the smallest length and width that a parameter's range goes with.
POWERS: dict[str, tuple[float, float]] = {
    **dict.fromkeys(_BY_LENGTH.split(), (1, 0)),
    **dict.fromkeys(_BY_WIDTH.split(), (0, 1)),
    **dict.fromkeys(("vfblw", "dphiblw", "gfacnudlw", "ctlw", "cslw", "xcorlw", "thesatlw"), (1, 1)),
    "fol2": (2, 0),
    "dphibl": (0.5, 0),
    "gfacnudl": (0.5, 0),
}
