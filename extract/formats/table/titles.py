"""What the rows above a table say about it, as in `Vce = 1 V` or `Temperature (C): 85`."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.units import HOTTEST_CELSIUS, ZERO_CELSIUS, parse_number
from extract.formats.common.names import TERMINAL_WORDS, Heading, kind_of_unit, meaning, unit_of
from extract.formats.common.source import Source
from extract.formats.table.cells import Row

_NUMBER = r"[-+]?[.,]?\d[.,\d]{0,20}(?:e[-+]?\d+)?"
_STATEMENT = re.compile(rf"\b([a-z]{{1,30}})[=: ]({_NUMBER}) ?(\u00b0?[^\W\d_]*(?:(?<=m)\^?2\b)?)", re.I)
_BLANKS = re.compile(r"\s+")
_BRACKETS = re.compile(r"(?<=\d) ?[(\[]([^()\[\] ]{1,5})[)\]]")
_UNIT_FIRST = re.compile(rf" ?[(\[]([^()\[\] ]{{1,5}})[)\]]([=: ]{_NUMBER})", re.I)
_TERMINAL = "|".join(TERMINAL_WORDS)
# `V_DS` and `Gate-source voltage`. An instrument's `Source voltage` is not at a terminal.
_SPACED_NAME = re.compile(
    rf"\b[viu]_(?=[a-z])|\b(?!source)(?:{_TERMINAL})(?:[- ](?:to[- ])?(?:{_TERMINAL}))? (?=voltage|current)", re.I
)
_W_OVER_L = re.compile(r"\bW ?/ ?L[=: ]([.\d]{1,9}) ?([^\W\d_]{0,2}) ?/ ?([.\d]{1,9}) ?([^\W\d_]{1,2})\b", re.I)
_SIZE_WORD = re.compile(
    r"(?:^[#%!* ]*|(?<=[,;] )|\b(?:gate|channel|junction|diode) )(width|length|area|perimeter)", re.I
)
_SIZES = {"w": "w", "wg": "w", "l": "l", "lg": "l", "aj": "area", "pj": "pj"}
_SHORT_FOR_TEMPERATURE = ("t", "ta", "tamb", "tambient", "tchuck")  # Without a unit, these may be times.
_COUNTS = {"m", "nf"}
_SIZE_NAMES = {"width": "w", "length": "l", "area": "aj", "perimeter": "pj"}
_PREFIXED = r"[munpf\u00b5\u03bc][vaf]\b"
_IN_UNIT = re.compile(
    rf"(?:(\w{{1,30}}) (?:are |is )?in |\bunits?[=: ][\w ,;/]{{0,40}}?)\b({_PREFIXED})(?![=: ]+[-\d])", re.I
)
_DIE = re.compile(r"[#%!* ]*(die|site|chip|dut)[ _:=#-]{0,3}(\d{1,9}|x-?\d{1,9} ?y-?\d{1,9}|r\d{1,9} ?c\d{1,9})", re.I)
_LTSPICE_STEP = re.compile(r"step information:(.*?) *\((?:run|step):\d+/\d+\)", re.I)
_SETTING = r"(?:delta|steps?|start|stop|(?:max|min)(?:imum)?|compliance|limit|range|resolution)\b"
_SETTING_BEFORE = re.compile(rf"\b{_SETTING}[.:]? ?$", re.I)
_SETTING_AFTER = re.compile(rf" \(?{_SETTING}(?![=:]| \w+[=:])", re.I)


@dataclass
class Stated:
    """What the titles of a table state."""

    bias: dict[str, float] = field(default_factory=dict)
    geometry: dict[str, float] = field(default_factory=dict)
    temperature: float | None = None
    units: dict[str, str] = field(default_factory=dict)  # by a column's name, or by its kind

    @property
    def names(self) -> set[str]:
        """The names of the biases, sizes and temperature that are stated."""
        return {*self.bias, *self.geometry, *([] if self.temperature is None else ["temperature"])}

    def below(self, earlier: "Stated", same_table: bool) -> "Stated":
        """What was said above holds until it is said anew. A bias holds only for further curves of its table."""
        steps = (same_table or self.bias) and self.bias.keys() <= earlier.bias.keys()
        temperature = earlier.temperature if self.temperature is None else self.temperature
        bias = earlier.bias | self.bias if steps else self.bias
        resized = self.geometry.keys() - _COUNTS
        geometry = {k: v for k, v in earlier.geometry.items() if not (resized and k in _COUNTS)} | self.geometry
        geometry = geometry if geometry.keys() - _COUNTS else {}  # alone, an M may mean anything
        return Stated(bias, geometry, temperature, earlier.units | self.units)


def die_in(text: str) -> str:
    """The die that a text names, as `die3` for `Die: 3`; empty for any other text."""
    if not (found := _DIE.fullmatch(text.strip().lower())):
        return ""
    word, place = found.groups()
    return word + place if place.isdigit() else place.replace(" ", "")


def if_several(dies: list[str]) -> list[str]:
    """The dies, or only empty names unless they differ: one die has no need to be told from others."""
    return dies if len({*dies} - {""}) > 1 else [""] * len(dies)


def with_stated_unit(source: Source, heading: Heading, stated: Stated) -> Heading:
    unit = stated.units.get(heading.name) or stated.units.get(f"any {heading.kind}")
    if heading.unit or not unit or (said := unit_of(unit)) is None or said[0] != heading.kind:
        return heading
    source.warn(f"column '{heading.name}' has no unit of its own, and is taken to be in {unit}, as a title says")
    return replace(heading, unit=unit, power=said[1])


def is_temperature(name: str, unit: str) -> bool:
    known = unit.lower().strip("\u00b0") in ("c", "k", "degc")
    return (name in ("temp", "temperature") and (known or not unit)) or (name in _SHORT_FOR_TEMPERATURE and known)


def to_celsius(source: Source, values: Floats, unit: str) -> Floats:
    if not unit and values.max() > HOTTEST_CELSIUS:
        unit, scale = ("k", "kelvin") if values.min() >= HOTTEST_CELSIUS else ("c", "Celsius")
        source.warn(f"its temperature of {values.max():g} has no unit, and is taken to be in {scale}")
    return values - (ZERO_CELSIUS if unit.lower().endswith("k") else 0)


def read_titles(source: Source, titles: list[Row]) -> Stated:
    stated = Stated()
    for row in titles[-100:]:
        text = re.sub(r" *([=:]) *", r"\1", _BLANKS.sub(" ", " ".join(filter(None, row.cells))[:300]))
        text = _UNIT_FIRST.sub(r"\2 \1", text.replace("\u2212", "-"))
        text = _BRACKETS.sub(lambda found: f" {found[1]}" if unit_of(found[1]) else found[0], text)
        text = _SIZE_WORD.sub(lambda found: _SIZE_NAMES[found[1].lower()], text)
        text = re.sub(r"(?<=\d)(?:, ?| )(?=[^\W\d]{1,30}=)", "; ", text)  # the L of `W=10 L=1` is no unit
        text = _SPACED_NAME.sub(lambda found: re.sub("[-_ ]", "", found[0]), text)
        text = _W_OVER_L.sub(lambda found: f"W={found[1]}{found[2] or found[4]}, L={found[3]}{found[4]}", text)
        stated.units |= _units_in(text)
        if step := _LTSPICE_STEP.fullmatch(text):
            text = step[1]
            stated.bias |= _other_steps(text)
        statements = list(_STATEMENT.finditer(text))
        names = [found[1].lower() for found in statements]
        for name, found in zip(names, statements, strict=True):
            alone = found[0].strip() == text.strip("#%!* ")
            is_range = re.match(r" ?(?:\.\.|-|to\b|[:;,/]? ?[-\d])", text[found.end() :]) or names.count(name) > 1
            is_setting = _SETTING_BEFORE.search(text[: found.start()]) or _SETTING_AFTER.match(text, found.end())
            is_stated = ("=" in found[0] or (":" in found[0] and found[3])) and name not in ("voltage", "current")
            if (alone or is_stated) and not is_range and not is_setting:
                with suppress(ValueError):
                    _note(source, stated, name, found[2].rstrip(".,").replace(",", "."), found[3])
    return stated


def _other_steps(text: str) -> dict[str, float]:
    """What a simulation stepped, but for the temperature. Whatever its name, it tells the curves apart."""
    steps = {}
    for name, value in re.findall(r"(\w{1,30})=([^\s;]+)", text.lower()):
        if not is_temperature(name, ""):
            with suppress(ValueError):
                steps[name] = parse_number(value)
    return steps


def _units_in(text: str) -> dict[str, str]:
    """The units that a title states, as in `Currents in mA`, `Ib in uA` or `Units: V, mA`."""
    units = {}
    for word, unit in _IN_UNIT.findall(text):
        kind, word = kind_of_unit(unit), word.lower()
        if word in ("", "all", "values", "data") or re.fullmatch("(?:current|voltage|capacitance)s?", word):
            units[f"any {kind}"] = unit
        elif meaning(word).kind == kind:
            units[word] = unit
    return units


def _note(source: Source, stated: Stated, name: str, number: str, unit: str) -> None:
    if is_temperature(name, unit):
        stated.temperature = float(to_celsius(source, np.array([parse_number(number)]), unit)[0])
    elif name in _SIZES and (value := parse_number(number)) > 0:
        unit += "m" if unit in ("u", "\u00b5", "\u03bc", "n") else ""
        if re.search("m\\^?[2\u00b2]$" if name == "aj" else "m$", unit) and (length := unit_of(unit)):
            stated.geometry[_SIZES[name]] = float(f"{value * 10.0 ** length[1]:.12g}")
        elif not unit:
            source.warn(f"its {_SIZES[name]} of {number} has no unit, so it is not taken as a size")
    elif name in _COUNTS and not unit and number.isdecimal() and int(number):
        stated.geometry[name] = float(number)
    elif (said := meaning(name)).kind in ("v", "i") and len(name) > 1 and (unit or name != "id"):
        stated.bias[said.name] = parse_number(number + unit)
