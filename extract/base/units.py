"""Numbers as SPICE users write them, and physical constants."""

import math
import re
from typing import Any

# ngspice's values, so that a card gives the same currents there.
BOLTZMANN = 1.38064852e-23
CHARGE = 1.6021766208e-19
OXIDE_PERMITTIVITY = 3.453e-11  # F/m
MICRON = 1e-6  # m
ZERO_CELSIUS = 273.15
ROOM_CELSIUS = 27.0
HOTTEST_CELSIUS = 200  # A higher number is far more likely to be in kelvin.
ORDINARY_AMPERES = 1.5  # An ordinary source meter gives no more, so a higher number may be in milliamperes.
NOMINAL_WITHIN = 1.0  # Temperatures that differ by no more kelvin than this count as one.

# The power of ten that each of SPICE's suffixes stands for.
SUFFIXES = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "\u00b5": -6, "\u03bc": -6}
SUFFIXES |= {"n": -9, "p": -12, "f": -15, "a": -18}
_UNITS = "v|a|f|h|hz|s|ohms?|m|w"
_NUMBER = re.compile(
    rf"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:e([+-]?\d{{1,4}}))?({'|'.join(SUFFIXES)})?({_UNITS})?", re.IGNORECASE
)
_PREFIXES = dict(zip(range(-18, 13, 3), [*"afpnum", "", *"kMGT"], strict=True))


def silicon_gap(kelvin: Any) -> Any:
    """Silicon's band gap in eV, as SPICE has it, at a temperature that is a number, an array or a symbol."""
    return 1.16 - 7.02e-4 * kelvin**2 / (kelvin + 1108)


def parse_number(text: str) -> float:
    """Read `4.7k`, `10meg` or `5mA`. As in SPICE, `M` is milli; but `1A` is an ampere and `1MHz` a megahertz."""
    found = _NUMBER.fullmatch(text.strip())
    if not found:
        raise ValueError(f"'{text}' is not a number")
    digits, exponent, suffix, unit = found.groups("")
    if suffix == "A" and not unit:
        suffix = ""
    elif suffix == "M" and unit.lower() == "hz":
        suffix = "meg"
    value = float(f"{digits}e{int(exponent or 0) + SUFFIXES.get(suffix.lower(), 0)}")
    if not math.isfinite(value):
        raise ValueError(f"'{text}' is too large")
    return value


def with_e_exponents(text: str, signed_only: bool = False) -> str:
    """The text with each of Fortran's exponents, as in 6.79D-24, written with an E. Its length stays the same.

    In a circuit 1D2 may be a name, so there only an exponent with a sign should count.
    """
    return re.sub(rf"(?<![\w.])(\d+\.?\d*|\.\d+)[dD](?=[+-]{'' if signed_only else '?'}\d)", r"\1E", text)


def engineering(value: float, unit: str = "", digits: int = 3) -> str:
    """The value as people read it, such as `1.23 mA`. Without a unit or a prefix it is in plain or exponent form."""
    rounded = float(f"{value:.{digits}g}")
    if unit and rounded and math.isfinite(rounded):
        power = 3 * math.floor(math.log10(abs(rounded)) / 3)
        if power in _PREFIXES and unit not in ("deg", "C") and not re.search(r"^\d|\^", unit):
            return f"{rounded / 10.0**power:.{max(digits, 3)}g} {_PREFIXES[power]}{unit}"
    return f"{rounded:g} {unit}".strip()


def thermal_voltage(celsius: float) -> float:
    return BOLTZMANN * (celsius + ZERO_CELSIUS) / CHARGE
