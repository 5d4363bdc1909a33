"""What the language's standard headers define, for sources that come without them."""

import math

# The access functions of each discipline's potential and flow.
DISCIPLINES = {"electrical": ("V", "I"), "thermal": ("Temp", "Pwr"), "voltage": ("V", ""), "current": ("", "I")}
NOISE_SOURCES = ("white_noise", "flicker_noise", "noise_table", "noise_table_log")
PREDEFINED = ("__VAMS_ENABLE__", "__VAMS_COMPACT_MODELING__")
VOLTS_PER_KELVIN = 1.3806488e-23 / 1.602176565e-19  # k / q in `$vt`; the standard leaves it open, and this is OpenVAF's

_CONSTANTS = {
    "M_E": math.e,
    "M_LOG2E": math.log2(math.e),
    "M_LOG10E": math.log10(math.e),
    "M_LN2": math.log(2),
    "M_LN10": math.log(10),
    "M_PI": math.pi,
    "M_TWO_PI": math.tau,
    "M_PI_2": math.pi / 2,
    "M_PI_4": math.pi / 4,
    "M_1_PI": 1 / math.pi,
    "M_2_PI": 2 / math.pi,
    "M_2_SQRTPI": 2 / math.sqrt(math.pi),
    "M_SQRT2": math.sqrt(2),
    "M_SQRT1_2": math.sqrt(0.5),
    "P_C": 2.99792458e8,
    "P_U0": 4e-7 * math.pi,
    "P_CELSIUS0": 273.15,
}
# The charge of the electron, Boltzmann's and Planck's constants and the permittivity of vacuum, by their edition.
_EDITIONS = {
    "_SPICE": (1.60219e-19, 1.38062e-23, 6.62620e-34, 8.854214871e-12),
    "_OLD": (1.6021918e-19, 1.3806226e-23, 6.6260755e-34, 8.85418792394420013968e-12),
    "_NIST1998": (1.602176462e-19, 1.3806503e-23, 6.62606876e-34, 8.854187817e-12),
    "_NIST2010": (1.602176565e-19, 1.3806488e-23, 6.62606957e-34, 8.854187817e-12),
}
_MEASURED = ("P_Q", "P_K", "P_H", "P_EPS0")


def header(name: str, defined: frozenset[str]) -> str | None:
    """The text of the standard header with this file name, if it is one. A `defined` macro may choose the edition."""
    stem, _, suffix = name.partition(".")
    if suffix not in ("vams", "va", "h") or stem not in ("constants", "discipline", "disciplines"):
        return None
    if stem != "constants":
        return ""
    chosen = next((edition for edition in _EDITIONS if f"PHYSICAL_CONSTANTS{edition}" in defined), "_NIST1998")
    constants = dict(_CONSTANTS)
    for edition, values in (_EDITIONS | {"": _EDITIONS[chosen]}).items():
        constants |= {f"{key}{edition}": value for key, value in zip(_MEASURED, values, strict=True)}
    return "".join(f"`define {key} {value!r}\n" for key, value in constants.items())
