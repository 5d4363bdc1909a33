"""Rewrites what only LTspice and PSpice read, so that the text runs in ngspice with its default settings.

ngspice has a mode for their syntax, but in it `exp` turns linear above 14, which would change other cards.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from extract.cards import vendor_expressions
from extract.cards.sources import Line
from extract.cards.statements import DeckStatement, spice_number, statements_of
from extract.cards.vendor_expressions import FUNCTIONS, PREFIX, Edit

MAX_ANCESTORS = 20  # of a model that is "a kind of" another
ORIGINAL = "* Rewritten for ngspice from:"

_TYPES = {"lpnp": "pnp subs=-1", "cap": "c", "ind": "l"}
# Factors of 1 in PSpice's models, which are dropped: each is a type, a parameter and its value.
_UNIT_FACTORS = {("cap", "c", "1"), ("ind", "l", "1")}
_SWITCH = {"ron": "1", "roff": "1e6", "von": "1", "voff": "0"}  # with their defaults
_RENAMED = {"t_measured": "tnom"}
_CATALOGUE = {"mfg", "iave", "vpk", "ipk", "irms", "diss", "vceo", "icrating"}  # They only label LTspice's parts list.
_TOLERANCE = re.compile(r"(?<=[\s,])(?:dev|lot)(?:/\w+){0,2}(?: *= *| +)[\d.]+\w*%?", re.I)
_LETTER_FOR_POINT = re.compile(r"(\d+)(meg|[rkmunp\u00b5])(\d+)")  # as in 4k7
_GLOBAL_NODE = re.compile(r"(?<![^\s,(])\$(?=[gnd]_\w)", re.I)
_BEHAVIOUR = re.compile(r"\s(?:[vi]|value)\s*=", re.I)
_IN_SERIES = {"rser": "r", "lser": "l"}
_IN_PARALLEL = {"rpar": "r", "cpar": "c"}
_JOINER = "\\"  # At the end of a comment, it would swallow the next line.
_POWER = f"{PREFIX}pwr"


@dataclass(frozen=True)
class _Known:
    """What the whole text defines."""

    names: frozenset[str]  # of parameters, functions and their arguments
    models: Mapping[tuple[str, ...], DeckStatement]  # by their subcircuits and name

    def model(self, name: str, scope: tuple[str, ...]) -> DeckStatement | None:
        """The model that a statement in that scope means by the name."""
        nearest_first = ((*scope[:depth], name) for depth in range(len(scope), -1, -1))
        return next((self.models[key] for key in nearest_first if key in self.models), None)


def translated(statements: list[DeckStatement]) -> list[DeckStatement]:
    """The statements in ngspice's syntax. Each line that changes keeps its place, and its original as a comment."""
    known = _known(statements)
    changes = {s: (own, added) for s in statements if any([own := _edits(s, known), added := _added(s)])}
    # ngspice has a `pwr` of its own, with another sign. Only a text that is surely a vendor's means theirs.
    if all(not added and all(edit.text == _POWER for edit in own) for own, added in changes.values()):
        return statements
    used = {edit.text for own, _ in changes.values() for edit in own} - known.names
    functions = [f".func {PREFIX}{name}{body}" for (name, _), body in FUNCTIONS.items() if PREFIX + name in used]
    lines: list[Line] = []
    for s in statements:
        own, added = changes.get(s, ([], []))
        if s.keyword and functions:
            lines, functions = [*lines, *_beside(s, functions)], []
        lines += [*_edited(s, own), *_beside(s, added)]
    return statements_of(lines)


def require_supported(statements: Sequence[DeckStatement]) -> None:
    """Refuses what ngspice would run as something else."""
    for s in statements:
        if s.keyword == ".model" and s.word(2) == "d" and {"vfwd", "ron", "roff", "vrev"} & _assigned(s).keys():
            raise s.fault("ngspice lacks LTspice's piecewise linear diode; use a model with IS and N, or a sidiode")


def _known(statements: Sequence[DeckStatement]) -> _Known:
    names: set[str] = set()
    for s in statements:
        if s.keyword in (".param", ".subckt"):
            names |= {*_assigned(s), *s.words[1:2]}
        elif s.keyword == ".func":
            names.update(re.findall(r"\w+", s.code.lower().partition(")")[0]))
    return _Known(frozenset(names), {(*s.scope, s.word(1)): s for s in statements if s.keyword == ".model"})


def _assigned(s: DeckStatement) -> dict[str, int]:
    """The index of each word that is followed by `=` and a value."""
    return {s.words[k - 1]: k - 1 for k in range(2, len(s.words) - 1) if s.words[k] == "="}


def _edits(s: DeckStatement, known: _Known) -> list[Edit]:
    if not s.is_descriptive:
        return []
    edits = [*_in_expressions(s, known), *(Edit(*found.span(), "") for found in _GLOBAL_NODE.finditer(s.code))]
    if s.keyword == ".model":
        edits += _in_model(s, known)
    elif s.keyword == ".param" and len(s.words) == 3 and "=" not in s.code:
        edits.append(Edit(s.tokens[1].end(), s.tokens[1].end(), " ="))
    elif s.is_element:
        edits += [*_in_element(s, known), *_for_parasitics(s)]
    return edits


def _set(s: DeckStatement, index: int, text: str) -> Edit:
    """The edit that replaces the word at that index."""
    return Edit(*s.tokens[index].span(), text)


def _without(s: DeckStatement, index: int) -> list[Edit]:
    """The edits that remove the assignment which starts at that word."""
    return [_set(s, k, "") for k in range(index, index + 3)]


def _in_expressions(s: DeckStatement, known: _Known) -> Iterator[Edit]:
    """Yields the edits to a statement's expressions. Inner braces become brackets.

    An expression stands in braces, or else fills the rest of a source or a .param.
    """
    spans, opened = [], list[int]()
    for brace in re.finditer("[{}]", s.code):
        if brace[0] == "{":
            opened.append(brace.start())
        elif len(opened) == 1:
            spans.append((opened.pop(), brace.end()))
        elif opened:
            yield from (Edit(start := opened.pop(), start + 1, "("), Edit(*brace.span(), ")"))
    bare = (s.keyword == ".param" and re.search("=", s.code)) or (s.keyword[0] in "beg" and _BEHAVIOUR.search(s.code))
    for start, end in [(bare.end(), len(s.code))] if bare else spans:
        yield from vendor_expressions.edits(s.code, start, end, known.names)


def _in_model(s: DeckStatement, known: _Known) -> Iterator[Edit]:
    """Yields the edits to a `.model`."""
    assigned = _assigned(s)
    if s.word(2).startswith("ako:"):
        yield from _inherited(s, known)
    elif s.word(2) in _TYPES:
        yield _set(s, 2, _TYPES[s.word(2)])
    elif s.word(2) == "vswitch" and not _is_smooth_switch(s):
        yield _set(s, 2, "sw")
    for name, k in assigned.items():
        if _is_label(name, s.words[k + 2], known) or (s.word(2), name, s.words[k + 2]) in _UNIT_FACTORS:
            yield from _without(s, k)
        elif name in _RENAMED:
            yield _set(s, k, _RENAMED[name])
        elif (name, s.words[k + 2]) == ("level", "7") and s.word(2) in ("nmos", "pmos"):  # PSpice's BSIM3
            yield _set(s, k + 2, "49")
    yield from (Edit(*found.span(), "") for found in _TOLERANCE.finditer(s.code))


def _is_label(name: str, value: str, known: _Known) -> bool:
    """Whether a model's parameter only describes the part, and takes no part in a simulation."""
    worded = value[0] not in "{'" and spice_number(value) is None and value not in known.names
    return name in _CATALOGUE or (name == "type" and worded)


def _inherited(s: DeckStatement, known: _Known) -> Iterator[Edit]:
    """Puts the type and the parameters of a model's ancestors in place of `AKO:parent`."""
    model, values = s, dict[str, str]()
    for _ in range(MAX_ANCESTORS):
        if not (parent := known.model(model.word(2).removeprefix("ako:") or model.word(3), model.scope)):
            return  # ngspice names this line, if the model is used.
        model = parent
        values = {name: model.tokens[k + 2][0] for name, k in _assigned(model).items()} | values
        if not model.word(2).startswith("ako:"):
            own = _assigned(s)
            kept = {n: value for n, value in values.items() if n not in own and not _is_label(n, value.lower(), known)}
            written = (f"{_RENAMED.get(name, name)}={value}" for name, value in kept.items())
            yield _set(s, 2, " ".join([_TYPES.get(model.word(2), model.word(2)), *written]))
            yield from (_set(s, k, "") for k in range(3, min(own.values(), default=len(s.words))))
            return


def _in_element(s: DeckStatement, known: _Known) -> Iterator[Edit]:
    """Yields the edits to an element."""
    letter, words = s.keyword[0], s.words
    for k, word in enumerate(words[3:], 3) if letter in "rcl" else ():
        if (found := _LETTER_FOR_POINT.fullmatch(word)) and not known.model(word, s.scope):
            yield _set(s, k, f"{found[1]}.{found[3]}{found[2].strip('r')}")
        elif word == "noiseless":
            yield _set(s, k, "noisy=0")
        elif word == "tc" and s.word(k + 1) == "=" and spice_number(s.word(k + 3)) is not None:
            yield from (_set(s, k, "tc1"), _set(s, k + 3, f"tc2={s.tokens[k + 3][0]}"))
            comma = s.code.find(",", s.tokens[k + 2].end(), s.tokens[k + 3].start())
            yield from [Edit(comma, comma + 1, " ")] if comma > 0 else ()
    if letter in "rcl" and (factor := _factor_of(s, known)):
        yield Edit(s.tokens[-1].end(), s.tokens[-1].end(), f" scale={factor}")
    if letter == "s" and (model := known.model(s.word(5), s.scope)) and _is_smooth_switch(model):
        yield from (_set(s, 0, f"b{s.keyword}"), _set(s, 3, _switch_current(s, model)), _set(s, 4, ""), _set(s, 5, ""))
    if letter == "q" and re.fullmatch(r"\[.+\]", s.word(4)):
        yield _set(s, 4, s.tokens[4][0][1:-1])
    if letter == "d" and len(words) == 5 and known.model(words[3], s.scope) and not known.model(words[4], s.scope):
        yield from [Edit(s.tokens[4].start(), s.tokens[4].start(), "area=")] if words[4] != "off" else ()


def _is_smooth_switch(model: DeckStatement) -> bool:
    return model.word(2) == "vswitch" and "vt" not in _assigned(model)


def _switch_current(s: DeckStatement, model: DeckStatement) -> str:
    """The current of PSpice's switch. The logarithm of its resistance follows a cubic from off to on."""
    given = {name: model.tokens[k + 2][0].strip("{}'") for name, k in _assigned(model).items()}
    on, off, high, low = (f"({given.get(name, default)})" for name, default in _SWITCH.items())
    x = f"min(max((v({s.word(3)},{s.word(4)})-{low})/({high}-{low}),0),1)"
    return f"i={{v({s.word(1)},{s.word(2)})/{off}*exp(ln({off}/{on})*{x}*{x}*(3-2*{x}))}}"


def _factor_of(s: DeckStatement, known: _Known) -> str:
    """What PSpice multiplies the value by that follows an element's model: the R of a RES, and likewise C and L."""
    model = known.model(s.word(3), s.scope)
    if not model or model.word(2) not in ("res", "cap", "ind") or not s.word(4) or s.word(5) == "=":
        return ""
    index = _assigned(model).get(s.keyword[0])
    return "" if index is None or model.words[index + 2] == "1" else model.tokens[index + 2][0]


def _parasitics(s: DeckStatement) -> dict[str, int]:
    """Where a capacitor or an inductor has LTspice's `Rser` and the like."""
    own = _assigned(s) if s.keyword.startswith(("c", "l")) else {}
    return {name: k for name, k in own.items() if name in (*_IN_SERIES, *_IN_PARALLEL) and k > 2}


def _series_chain(s: DeckStatement) -> list[tuple[str, int]]:
    """The parasitics in series that are not zero, each with the index of its word."""
    return [(name, k) for name, k in _parasitics(s).items() if name in _IN_SERIES and spice_number(s.words[k + 2]) != 0]


def _for_parasitics(s: DeckStatement) -> Iterator[Edit]:
    """Yields the edits that take the parasitics off an element, and join it to the first that is in series."""
    for k in _parasitics(s).values():
        yield from _without(s, k)
    for name, _ in _series_chain(s)[:1]:
        yield _set(s, 2, f"{s.keyword}_{name}")


def _added(s: DeckStatement) -> list[str]:
    """The statements that must follow this one: its parasitics as elements, and its global nodes."""
    chain, added = _series_chain(s), []
    nodes = [*(f"{s.keyword}_{name}" for name, _ in chain), s.word(2)]
    for (name, k), start, end in zip(chain, nodes, nodes[1:], strict=False):
        added.append(f"{_IN_SERIES[name]}{s.keyword}_{name} {start} {end} {s.words[k + 2]}")
    for name, k in _parasitics(s).items():
        if name in _IN_PARALLEL and spice_number(s.words[k + 2]) != 0:
            added.append(f"{_IN_PARALLEL[name]}{s.keyword}_{name} {s.word(1)} {s.word(2)} {s.words[k + 2]}")
    if s.is_element and "$" in s.code:
        added += [f".global {word[1:]}" for word in s.words if word.startswith("$g_")]
    return added


def _beside(s: DeckStatement, texts: Sequence[str]) -> list[Line]:
    """New lines, which an error will place at the statement."""
    return [replace(s.lines[0], text=text) for text in texts]


def _edited(s: DeckStatement, edits: Sequence[Edit]) -> list[Line]:
    """The statement's lines with the edits made, under the originals of those that change."""
    waiting, start = sorted(edits, key=lambda edit: (edit.start, edit.end), reverse=True), 0
    originals, lines = [], []
    for line in s.lines:
        pieces, done = [], 0
        while waiting and waiting[-1].start <= start + len(line.text):
            edit = waiting.pop()
            if edit.start - start >= done:  # One inside what has been replaced has nothing left to change.
                pieces += [line.text[done : edit.start - start], edit.text]
                done = edit.end - start
        originals += [f"{ORIGINAL} {line.code.strip().rstrip(_JOINER)}"] if pieces else []
        lines.append(replace(line, text="".join([*pieces, line.text[done:]])))
        start += len(line.text) + 1
    return [*_beside(s, originals), *lines]
