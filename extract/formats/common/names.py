"""What a column's heading says: the quantity, the terminals, the unit, and which curve of a family it holds."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace

from extract.base.units import parse_number

MAX_HEADING = 200
UNNAMED = "value"  # a column that is headed only by its bias

CORNER_LABELS = ("ff", "FF", "fs", "FS")  # of a process; they look like femtofarads and femtoseconds

TERMINAL_WORDS = {"drain": "d", "gate": "g", "source": "s", "bulk": "b", "body": "b", "base": "b", "collector": "c"}
TERMINAL_WORDS |= {"coll": "c", "emitter": "e", "emit": "e", "anode": "a", "cathode": "k", "diode": "a"}
TERMINAL_WORDS |= {"substrate": "sub", "subs": "sub", "sub": "sub"}
TERMINAL_WORDS |= {"src": "s", "drn": "d", "blk": "b", "cath": "k"}
_WORD = "|".join(TERMINAL_WORDS)
_PIN = rf"{_WORD}|[bcedgsak]"
_QUANTITY = "voltage|volts?|current|curr|capacitance|cap|[vuic]"
_ROLE = "(?:set|dc|bias|forced?|meas(?:ured)?)?"
_BY_NODE = re.compile(r"([vic])\((\w+)(?:,(\w+))?\)")
_OF_INSTANCE = re.compile(r"i([bcedgs])\([qmj]\d+\)")  # as in Ic(Q1)
_OF_DIODE = re.compile(r"i\(d\d+\)")
_OF_SUBCIRCUIT = re.compile(rf"ix\(\w+:({_PIN})\)")  # as in Ix(U1:D)
_NUMBERED = re.compile(rf"(.{{2,}}?)[ _]?[1-9]((?:[ _]?(?:{_QUANTITY}))?)")  # as in Vdrain1 and Gate1V
_FORMS = [
    re.compile(_ROLE + form + _ROLE)
    for form in (
        rf"(?P<q>{_QUANTITY})(?P<t>{_PIN}|\d)(?P<r>{_PIN})?",
        rf"(?P<q>c)[ps](?P<t>{_PIN})(?P<r>{_PIN})",
        rf"(?:ch(?:annel)?|smu)(?P<t>[1-9])(?P<r>)(?P<q>{_QUANTITY})",
        rf"(?P<t>{_WORD})(?:to)?(?P<r>{_WORD})?(?P<q>{_QUANTITY})",
        rf"(?P<q>{_QUANTITY})(?:f|bias)?(?P<t>)(?P<r>)",
    )
]
_KINDS = {"freq": "f", "frequency": "f", "f": "f", "time": "t", "cp": "c", "cs": "c", "cj": "c", "g": "g", "r": "r"}
_CONDITIONS = ("t", "temp", "temperature", "w", "l")
_PARTS = {"re": "re", "real": "re", "db": "db", "log": "db", "logmag": "db"}
_PARTS |= dict.fromkeys(("im", "imag", "imaginary"), "im") | dict.fromkeys(("mag", "magnitude", "abs"), "mag")
_PARTS |= dict.fromkeys(("deg", "degrees", "\u00b0", "ang", "angle", "phase"), "deg")

_PREFIXES = {"": 0, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "\u03bc": -6, "n": -9, "p": -12, "f": -15, "c": -2}
_PREFIXES |= {"kilo": 3, "milli": -3, "micro": -6, "nano": -9, "pico": -12, "femto": -15}
_UNIT_KINDS = {"v": "v", "volt": "v", "a": "i", "amp": "i", "ampere": "i", "f": "c", "farad": "c", "hz": "f"}
_UNIT_KINDS |= {"s": "t", "sec": "t", "ohm": "r", "\u03c9": "r", "w": "", "h": "", "m": ""}
_UNIT = re.compile(rf"({'|'.join(_PREFIXES)})({'|'.join(_UNIT_KINDS)})(?:(?<=\w{{3}})s)?(?:\^?([23]))?")
_PLAIN_UNITS = {"c", "\u00b0c", "degc", "k", "%", "db", "dbm", "deg", "\u00b0", "a.u.", "-"}
_BRACKETED_UNIT = re.compile(r"(.+?) ?[(\[{<] ?([^()\[\]]+?) ?[)\]}>]")
_TRAILING_UNIT = re.compile(r"(.+?)(?: in | ?/ ?|, ?|_| )([^ _/,]+)")
_QUOTED = re.compile(r'[#%!*/ ]{0,9}"([^"]+)"')  # A spreadsheet keeps the quotes of a heading in a comment.
_CURVE_NUMBER = re.compile(r"(.{2,}?) ?\((\d{1,5})\)(.*)")
_STEP = re.compile(r"[(\[@]? ?(?<![^\W_])([a-z]{1,12}) ?= ?([-+.,\d]+(?:e[-+]?\d+)? ?[a-z\u03bc]{0,3})\b[)\]]?", re.I)


@dataclass(frozen=True)
class Heading:
    name: str
    kind: str = ""
    terminal: str = ""
    reference: str = ""
    unit: str = ""
    power: int = 0  # of ten, that brings the values to SI
    curve: str = ""  # the 2 of `DrainI(2)`
    steps: tuple[tuple[str, float], ...] = ()  # the bias in `Id (Vg=1V)`


def terminal_of(word: str) -> str:
    """The short name of a terminal: `Drain` is `d`, and ground is empty."""
    word = word.strip().lower()
    return "" if word in ("0", "gnd", "ground") else TERMINAL_WORDS.get(word, word)


def meaning(name: str) -> Heading:
    """What a name without a unit says, such as `Vb`, `Vbe`, `BaseV`, `Drain current`, `V(b,e)` or `I(VC)`."""
    name = name.lower()
    squeezed = re.sub(r"[\s_.]|(?<=.)-", "", name[:MAX_HEADING])  # `-Id` is not Id
    if squeezed in _KINDS or squeezed == "vbg":  # a back gate is not the body against the gate
        return Heading(name, _KINDS.get(squeezed, "v"))
    if found := _OF_INSTANCE.fullmatch(squeezed) or _OF_SUBCIRCUIT.fullmatch(squeezed):
        return Heading(name, "i", terminal_of(found[1]))
    if _OF_DIODE.fullmatch(squeezed):
        return Heading(name, "i", "a")
    if found := _BY_NODE.fullmatch(name.replace(" ", "")):
        kind, node, other = found.groups("")
        if kind == "i" and (source := meaning(node)).kind == "v":
            return Heading(name, kind, source.terminal)
        return Heading(name, kind, terminal_of(node), terminal_of(other))
    if found := next(filter(None, (form.fullmatch(squeezed) for form in _FORMS)), None):
        kind = "i" if found["q"].startswith("cu") else found["q"][0].replace("u", "v")
        terminal, reference = terminal_of(found["t"]), terminal_of(found["r"] or "")
        if not found["t"] and kind != "c":  # a bare V or I is across a device with two terminals
            terminal = "a"
        return Heading(name, kind, terminal, "" if kind == "i" or reference == terminal else reference)
    return Heading(name)


def column_meaning(name: str) -> Heading:
    """What a column's name says. Unlike that of a setting, it may carry a channel's number, as `Vdrain1` does."""
    said = meaning(name)
    found = None if said.kind else _NUMBERED.fullmatch(said.name[:MAX_HEADING])
    return replace(bare, name=said.name) if found and (bare := meaning(found[1] + found[2])).terminal else said


def unit_of(text: str) -> tuple[str, int] | None:
    """The kind of quantity and the power of ten; None if this is no unit. Case counts only where it must."""
    text = unicodedata.normalize("NFKC", text).replace(" ", "")
    if text.lower() in _PLAIN_UNITS:
        return "", 0
    above, slash, below = text.partition("/")
    if slash:
        parts = unit_of(above), (None if "/" in below else unit_of(below))
        return ("", parts[0][1] - parts[1][1]) if parts[0] and parts[1] else None
    if not (found := _UNIT.fullmatch(text.lower())):
        return None
    prefix, kind = found[1], _UNIT_KINDS[found[2]]
    mega = prefix == "m" and (kind == "f" or (kind == "r" and text[0] == "M"))
    power = (6 if mega else _PREFIXES[prefix]) * int(found[3] or 1)
    return "g" if found[2] == "s" and text.endswith("S") else kind, power


def kind_of_unit(text: str) -> str:
    """The kind of quantity that a unit measures. It is empty if that is unknown, or if this is no unit."""
    return said[0] if (said := unit_of(text)) else ""


def read_heading(text: str, unit: str = "") -> Heading:
    """What a column's heading says.

    `unit` is the cell below the heading, where units have a row of their own.
    """
    text = " ".join(unicodedata.normalize("NFKC", text[:MAX_HEADING]).split()).lstrip("'")
    text = quoted[1] if (quoted := _QUOTED.fullmatch(text)) else text
    if part := _network_part(f"{text} {unit}"):
        return Heading(part)
    curve, steps = "", []
    for found in _STEP.finditer(text):
        with suppress(ValueError):
            value = parse_number(found[2].replace(" ", "").replace(",", "."))
            if meaning(found[1]).terminal:
                steps.append((found[1].lower(), value))
                text = " ".join(text.replace(found[0], " ").replace("@", " ").split()).strip(" ,_") or UNNAMED
    if numbered := _CURVE_NUMBER.fullmatch(text):
        text, curve = numbered[1] + numbered[3], numbered[2]
    unit = unit.strip("()[]{}<> ")
    heading = _with_unit(text)
    if unit.strip("-"):
        below = _with_unit(f"{heading.name if heading.unit else text} [{unit}]")
        agrees = not heading.unit or (below.kind, below.power) == (heading.kind, heading.power)
        heading = below if agrees else Heading(f"{text} [{unit}]".lower())
    return replace(heading, curve=curve, steps=tuple(steps))


def _network_part(text: str) -> str:
    """The column name for a part of a network parameter, or nothing for any other heading.

    `S21(DB)`, `Re(S21)` and `im:Trc1_S21` are `s21_db`, `s21_re` and `s21_im`.
    """
    words = [word for word in re.findall(r"[^\W_]+|\u00b0", text.lower()) if not re.fullmatch(r"trc\d+|lin|u", word)]
    elements = [word for word in words if re.fullmatch(r"[syzhg][1-9]{2}", word)]
    parts = {_PARTS.get(word) for word in words if word not in elements}
    parts -= {"mag"} if "db" in parts else set()
    return f"{elements[0]}_{parts.pop()}" if len(elements) == len(parts) == 1 and None not in parts else ""


def _is_no_label(name: str, ending: str) -> bool:
    """Whether an ending that could be a unit is one, where the name does not tell. `corner_ff` holds no farads."""
    has_unit = any(kind_of_unit(inside) for inside in re.findall(r"[(\[]([^()\[\]]+)[)\]]", name))
    return (len(ending) > 1 or kind_of_unit(ending) == "v") and ending not in CORNER_LABELS and not has_unit


def _with_unit(text: str) -> Heading:
    whole = column_meaning(text)
    for pattern in (_BRACKETED_UNIT, _TRAILING_UNIT):
        if (found := pattern.fullmatch(text)) and (unit := unit_of(found[2])):
            bare, (kind, power) = column_meaning(found[1]), unit
            if {bare.kind, kind} == {"t", "g"}:  # seconds or siemens
                kind = bare.kind
            if kind and bare.kind == kind:
                return replace(bare, unit=found[2], power=power)
            surely_a_unit = pattern is _BRACKETED_UNIT or bare.name in _CONDITIONS or _is_no_label(*found.groups())
            if not whole.kind and not bare.kind and surely_a_unit:
                terminal = "a" if bare.name == "bias" else TERMINAL_WORDS.get(bare.name, "")
                return Heading(bare.name, kind, terminal if kind else "", "", found[2], power)
            if not whole.kind and "/" in found[2]:  # a current for each width is not the terminal's current
                return Heading(bare.name, unit=found[2], power=power)
    return whole
