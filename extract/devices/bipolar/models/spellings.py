"""Gummel-Poon and VBIC as other simulators name them."""

from extract.models.spelling import HSPICE, LTSPICE, NGSPICE, SPECTRE, XYCE, Spelling

# Only ngspice and LTspice have Kull's model in PSpice's form. HSPICE's and Spectre's follow other temperature laws.
_WITHOUT_KULL = {"rco": 0.0}
GUMMEL_POON = {
    XYCE: Spelling(dropped=("subs",), renamed={"nkf": "nk"}, lacks=_WITHOUT_KULL),
    HSPICE: Spelling(renamed={"tnom": "tref"}, lacks=_WITHOUT_KULL),
    SPECTRE: Spelling("bjt", {"type": "{type}", "struct": "vertical"}, dropped=("level", "subs"), lacks=_WITHOUT_KULL),
    LTSPICE: Spelling(dropped=("level", "subs"), renamed={"nkf": "nk"}),
}

_FLICKER = {"kf": "kfn", "af": "afn"}
VBIC = {
    NGSPICE: Spelling(renamed=_FLICKER),
    XYCE: Spelling(added={"level": 12}, renamed=_FLICKER, dropped=("selft",)),
    HSPICE: Spelling(added={"level": 4, "version": 1.2}, renamed=_FLICKER | {"tnom": "tref"}, dropped=("selft",)),
    SPECTRE: Spelling("vbic", {"type": "{type}", "version": 1.2}, renamed=_FLICKER, dropped=("level",)),
    LTSPICE: Spelling(renamed=_FLICKER, dropped=("selft",)),
}
