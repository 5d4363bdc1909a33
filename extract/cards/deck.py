"""A user's SPICE text as statements. Values can be found by name and replaced, and the layout is kept.

Only statements that describe a circuit are passed on to ngspice, since others can run commands.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from extract.base.errors import InputError, suggest
from extract.base.units import with_e_exponents
from extract.cards import ngspice, vendors
from extract.cards.sources import Line
from extract.cards.statements import DeckStatement as DeckStatement
from extract.cards.statements import spice_number as spice_number
from extract.cards.statements import statements_of
from extract.models.netlist import Verbatim

# Analyses and outputs, which are allowed in a user's text but not passed on.
_PASSED_OVER = {".op", ".dc", ".ac", ".tran", ".noise", ".tf", ".sens", ".pz", ".disto", ".four", ".sp", ".step"}
_PASSED_OVER |= {".print", ".plot", ".probe", ".save", ".meas", ".measure", ".width", ".title", ".backanno"}
_REACHES_OUTSIDE = re.compile(r"`|\b(?:d_process|d_cosim)\b", re.IGNORECASE)
_OPTION = re.compile(r"\S+(?:\s+\w+(?:\s*=\s*[\w.+-]+)?)*\s*")
_VALUE_AT = dict.fromkeys("rclkvi", 3) | {"f": 4, "h": 4, "e": 5, "g": 5}  # after the element's name and nodes


def dotted(name: str) -> str:
    """The name with dots between its parts: `HBT'IS` and `HBT:IS` are `hbt.is`."""
    return re.sub("['\u2019\u2018:]", ".", name.lower())


@dataclass(frozen=True)
class Slot:
    """Where a value stands, or would stand."""

    statement: DeckStatement
    start: int
    end: int
    before: str = ""  # what must precede a value that is not written yet

    @cached_property
    def value(self) -> float | None:
        return spice_number(self.statement.code[self.start : self.end])


class Deck:
    """The statements of a text, in ngspice's syntax. Raises InputError for one that is unsafe or unknown."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self.statements = vendors.translated(statements_of([_with_e_exponents(line) for line in lines]))
        for statement in self.statements:
            _check(statement)

    @property
    def circuit(self) -> list[DeckStatement]:
        """The statements that are passed on to ngspice."""
        return [s for s in self.statements if s.is_descriptive]

    def definitions(self, *keywords: str) -> dict[str, DeckStatement]:
        """The `.model` or `.subckt` statements outside any other subcircuit, by name."""
        found = (s for s in self.statements if s.keyword in keywords and len(s.scope) == (s.keyword == ".subckt"))
        return {statement.word(1): statement for statement in found}

    def needed_by(self, name: str) -> list[DeckStatement]:
        """The definitions that one of them uses, and the parameters and options. A library's others are left out."""
        owned: dict[str, list[DeckStatement]] = {}
        for s in self.circuit:
            if s.scope or not (s.is_element or s.keyword in (".temp", ".ic", ".nodeset")):
                owner = s.scope[0] if s.scope else s.word(1) if s.keyword == ".model" else ""
                owned.setdefault(_unbinned(owner), []).append(s)
        needed, waiting = set[DeckStatement](), ["", _unbinned(name)]
        while waiting:
            statements = owned.pop(waiting.pop(), [])
            needed.update(statements)
            waiting += [_unbinned(word) for s in statements if s.is_element for word in s.words[1:]]
        return [s for s in self.statements if s in needed]


def _with_e_exponents(line: Line) -> Line:
    """The line without Fortran's exponents. ngspice ends 6.79D-24 at the sign, and in a model says nothing of that."""
    code = with_e_exponents(line.code, signed_only=True)
    return line if code == line.code else replace(line, text=code + line.text[len(code) :])


def _unbinned(name: str) -> str:
    """A model's name without the number of its bin, as `nch` for `nch.3`."""
    return re.sub(r"\.\d+$", "", name)


def _check(statement: DeckStatement) -> None:
    """Refuses a statement that is unknown or incomplete, or that could make ngspice run a program."""
    code, keyword = statement.code.strip(), statement.keyword
    if not code or keyword in _PASSED_OVER:
        return
    if not code.lower().startswith(keyword) or not (keyword[:1].isascii() and statement.is_descriptive):
        raise statement.fault(f"'{code.split()[0][:40]}' is no element, and no statement that describes a circuit")
    if found := _REACHES_OUTSIDE.search(code):
        raise statement.fault(f"{found[0]} would let ngspice run another program, and is refused")
    if keyword.startswith(".opt") and not _OPTION.fullmatch(code):
        raise statement.fault("an option must be a name, or name=value with a plain word or number")
    if keyword in (".model", ".subckt") and len(statement.words) < 3:
        raise statement.fault(f"{keyword} needs a name and {'a type' if keyword == '.model' else 'pins'}")


class Slots:
    """The values of some statements, by names such as `subckt.model.parameter`. Any unique ending will do."""

    def __init__(self, statements: Sequence[DeckStatement]) -> None:
        self._written = {".".join([*s.scope, *name]): slot for s in statements for name, slot in _slots(s)}
        self._models = {".".join([*s.scope, s.word(1)]): s for s in statements if s.keyword == ".model"}

    def find(self, name: str, guess_model: bool = False) -> Slot:
        """The slot of that name.

        A parameter that a model leaves out is added to it; with `guess_model`, to the only model if none is named.
        """
        path = dotted(name)
        if written := _ending_in(path, self._written, name):
            return self._written[written]
        owner, _, parameter = path.rpartition(".")
        only = next(iter(self._models)) if guess_model and len(self._models) == 1 else ""
        model = _ending_in(owner, self._models, name) if owner else only
        if not model or not re.fullmatch(r"[a-z]\w*", parameter, re.ASCII):
            near = suggest(
                path, {key.split(".", max(key.count(".") - path.count("."), 0))[-1] for key in self._written}
            )
            raise InputError(f"the circuit has no parameter or element value '{name}'; {near[:300]}")
        end = self._models[model].tokens[-1].end()
        return Slot(self._models[model], end, end, f" {parameter}=")


def _ending_in(path: str, known: Mapping[str, object], spelt: str) -> str:
    """The known name that is the path or ends in it, or an empty text. `spelt` is the path as the user wrote it."""
    matches = [path] if path in known else [key for key in known if key.endswith(f".{path}")]
    if len(matches) > 1:
        raise InputError(f"'{spelt}' could be {' or '.join(matches[:6])}; write which")
    return matches[0] if matches else ""


def _slots(statement: DeckStatement) -> Iterator[tuple[tuple[str, ...], Slot]]:
    """Yields each value of a statement, with the parts of its name."""
    keyword = statement.keyword
    if not (statement.is_element or keyword in (".model", ".param", ".subckt")):
        return
    tokens, words = statement.tokens, statement.words
    owner = (statement.word(1),) if keyword == ".model" else (keyword,) if statement.is_element else ()
    assignments = [k for k in range(2, len(words) - 1) if words[k] == "="]
    for k, following in zip(assignments, [*assignments[1:], None], strict=False):
        end = tokens[k + 1].end()
        if keyword == ".param":  # Its expression needs no braces, and may have blanks.
            end = len(statement.code[: tokens[following - 1].start() if following else None].rstrip(" \t,"))
        slot = Slot(statement, tokens[k + 1].start(), end)
        yield (*owner, words[k - 1]), slot
        if words[k - 1] in (keyword[0], "dc") and keyword[0] in "rclvi":
            yield owner, slot
    if (at := _VALUE_AT.get(keyword[0], 0)) and not statement.word(at).startswith(
        ("poly", "ac", "sin", "pulse", "pwl")
    ):
        for k in range(at, min(at + 2, len(words))):  # `dc`, or a model's name, may come first.
            if "=" not in words[k - 1 : k + 2] and (words[k][0] in "{'" or spice_number(words[k]) is not None):
                yield owner, Slot(statement, *tokens[k].span())
                break


class Template:
    """Statements with some values left open."""

    def __init__(self, statements: Sequence[DeckStatement], slots: Mapping[str, Slot]) -> None:
        vendors.require_supported(statements)
        self._statements, self._open = statements, dict[DeckStatement, list[tuple[str, Slot]]]()
        taken: dict[Slot, str] = {}
        for name, slot in sorted(slots.items(), key=lambda item: item[1].start):
            if taken.setdefault(slot, name) != name:
                raise InputError(f"'{taken[slot]}' and '{name}' are the same value of the circuit")
            self._open.setdefault(slot.statement, []).append((name, slot))
        self._plain = {statement: " ".join(statement.code.split()) for statement in statements}

    def _filled(self, statement: DeckStatement, text: str, values: Mapping[str, float]) -> Verbatim:
        """The text with the values in their slots. One that is as it was keeps the user's spelling."""
        pieces, amounts, end = [], [], 0
        for name, slot in self._open.get(statement, ()):
            if name in values and values[name] != slot.value:
                pieces.append(text[end : slot.start] + slot.before)
                amounts.append(values[name])
                end = slot.end
        return Verbatim([*pieces, text[end:]], amounts)

    def for_ngspice(self, values: Mapping[str, float]) -> list[str]:
        """A line for each statement, without comments."""
        return [
            " ".join(ngspice.lines([self._filled(s, s.code, values)])[0].split()) if s in self._open else self._plain[s]
            for s in self._statements
        ]

    def as_written(self, statement: DeckStatement, values: Mapping[str, float]) -> Verbatim:
        """One statement in the user's own layout."""
        return self._filled(statement, "\n".join(line.text for line in statement.lines), values)
