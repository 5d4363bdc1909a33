"""The values that an existing card gives a Verilog-A module."""

import math
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from extract.base.errors import InputError, suggest
from extract.base.expressions import evaluate, parse
from extract.cards import sources
from extract.cards.deck import Deck, DeckStatement, spice_number
from extract.models.verilog_a.component import Component
from extract.workflow.card_location import assignments

_SELECTORS = ("level", "version")  # They choose among a simulator's own devices, so a module may lack them.
_WANTED = ""  # Among the formulas, this name that no parameter can have stands for the one to work out.


def values_in(path: Path, section: str, name: str, component: Component, skipped: Collection[str]) -> dict[str, float]:
    """What the `.model` of this name sets, and the numbers on its first element. The name may be left out for one.

    Expressions may use the card's `.param`s and the defaults of its `.subckt`, but nothing that is `skipped`.
    """
    statements = Deck(sources.read_lines(path, section)).circuit
    model = _model(statements, name.lower(), component.module.name.lower(), path)
    visible = [s for s in statements if s.keyword in (".param", ".subckt") and s.scope == model.scope[: len(s.scope)]]
    formulas = {key: text for s in sorted(visible, key=lambda s: len(s.scope)) for key, text in _texts(s).items()}
    formulas = {key: text for key, text in formulas.items() if key not in skipped}
    users = (s for s in statements if s.is_element and s.scope == model.scope and model.word(1) in s.words)
    element = next(users, None)
    on_element = {key: text for key, text in _texts(element).items() if spice_number(text)} if element else {}
    values = {}
    for key, text in (_texts(model) | on_element).items():
        if key in skipped or (key in _SELECTORS and not component.has(key)):
            continue
        try:
            component.key(key)
            values[key] = _value(text, formulas)
        except InputError as error:
            way_out = "; give it a 'value' or a 'start' in [parameters]" if component.has(key) else ""
            raise model.fault(f"{key}: {str(error)[:300]}{way_out}") from None
    return values


def _model(statements: Sequence[DeckStatement], name: str, module: str, path: Path) -> DeckStatement:
    """The `.model` of this name. Without a name it is the only one, or the only one of this module."""
    models = {s.word(1): s for s in reversed(statements) if s.keyword == ".model"}
    fitting = [key for key, statement in models.items() if statement.word(2) == module] or list(models)
    if not name and len(fitting) == 1:
        return models[fitting[0]]
    if name not in models:
        problem = f"has no .model {name}" if name or not models else "has several models: name one as 'model'"
        raise InputError(f"{path} {problem}; {suggest(name, fitting)[:300]}")
    return models[name]


def _texts(statement: DeckStatement) -> dict[str, str]:
    """The text of each `name=value`, without the bracket that closes a `.model`."""
    return {
        name: text.removesuffix(")") if text.count(")") > text.count("(") else text
        for name, text in assignments(statement)
    }


def _value(text: str, formulas: Mapping[str, str]) -> float:
    """The value of a number or an expression, once those that it uses are worked out."""
    texts, uses = {**formulas, _WANTED: text}, dict[str, list[str]]()
    waiting = [_WANTED]
    while waiting:
        if (key := waiting.pop()) not in uses:
            names = () if spice_number(texts[key]) is not None else parse(_bare(texts[key])).names
            if unknown := sorted(set(names) - formulas.keys()):
                raise InputError(f"it depends on '{unknown[0]}', which has no single value")
            uses[key] = list(names)
            waiting += names
    known: dict[str, float] = {}
    try:
        for key in TopologicalSorter(uses).static_order():
            number = spice_number(texts[key])
            known[key] = float(evaluate(_bare(texts[key]), known)) if number is None else number
    except (CycleError, ValueError):
        raise InputError("its expression runs in a circle, or is text") from None
    if not math.isfinite(known[_WANTED]):
        raise InputError(f"its expression gives {known[_WANTED]}")
    return known[_WANTED]


def _bare(text: str) -> str:
    """An expression without SPICE's braces or quotes, as our parser takes it."""
    return text.lower().replace("{", "(").replace("}", ")").strip("' ")
