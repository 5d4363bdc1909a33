"""What a shell session holds: a circuit, its variables and data, and which of them are selected."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from extract.base.errors import InputError, suggest
from extract.cards.deck import dotted
from extract.fit2.circuit import CircuitFile, bind
from extract.fit2.groups import Group, read_groups
from extract.fit2.objective import GroupErrors
from extract.fit2.text import items
from extract.fit2.variables import Variable, Variables, read_variables
from extract.models import Conversion

EVERYTHING = ("*", "all")


class Workspace:
    def __init__(
        self, ckt: Path, var: Path, dat: Path, conversion: Conversion | None, say: Callable[[str], None]
    ) -> None:
        self.inputs, self.say, self._conversion = (ckt, var, dat), say, conversion
        self.circuit = CircuitFile(ckt)
        self.adopt(read_variables(var))
        self.groups = read_groups(dat)
        self.groups_read = len(self.groups)
        self.chosen_data = {k: list(range(len(group.columns))) for k, group in enumerate(self.groups)}
        self.chosen_variables = [variable.key for variable in self.variables.free]
        self.outcomes: dict[str, float] = {}  # ERROR and RETURN, once they exist
        self.page: Path | None = None  # while plotting is on
        self.drawn: dict[str, Any] = {}  # what the page shows
        self.objective()

    def adopt(self, variables: Variables) -> None:
        self.model, self.slots = bind(self.circuit, variables, self._conversion)
        self.variables = variables

    def update(self, changed: Sequence[Variable]) -> None:
        by_key = {variable.key: variable for variable in changed}
        self.adopt(replace(self.variables, free=[by_key.get(v.key, v) for v in self.variables.free]))

    def values(self, which: str = "actual") -> dict[str, float]:
        """The values of the variables, and of what is tied to them."""
        return self.model.complete({variable.key: getattr(variable, which) for variable in self.variables.free})

    def objective(self) -> GroupErrors:
        groups: list[Group] = [self.groups[k].with_columns(columns) for k, columns in self.chosen_data.items()]
        if not groups:
            raise InputError("no data are selected; choose some with DATA")
        return GroupErrors(self.circuit, self.slots, groups)

    def find_groups(self, text: str) -> list[int]:
        return choose(text, [group.name for group in self.groups], "group")

    def find_variables(self, text: str) -> list[Variable]:
        free = self.variables.free
        return [free[k] for k in choose(text, [variable.name for variable in free], "variable")]


def choose(text: str, names: Sequence[str], what: str) -> list[int]:
    """The indices that a name, a number from 1, a range `3-7` or a range in steps `9(3)20` stands for."""
    keys = {dotted(name): k for k, name in enumerate(names)}

    def index(word: str) -> int | None:
        counted = re.fullmatch(r"[0-9]{1,9}", word) and 1 <= int(word) <= len(names)
        return int(word) - 1 if counted else keys.get(dotted(word))

    if (single := index(text)) is not None:
        return [single]
    if text.lower() in EVERYTHING:
        return list(range(len(names)))
    for link in re.finditer(r"-|\(([1-9][0-9]{0,8})\)", text):
        first, last = index(text[: link.start()]), index(text[link.end() :])
        if first is not None and last is not None:
            if first > last:
                raise InputError(f"the range {text} runs backwards")
            return list(range(first, last + 1, int(link[1] or 1)))
    wrong = next((word for word in re.split(r"-|\(\d+\)", text) if index(word) is None), text)
    hint = (
        f"they are numbered 1 to {len(names)}" if wrong.isdigit() or not any(names) else suggest(wrong.upper(), names)
    )
    raise InputError(f"there is no {what} '{wrong}'; {hint}")


def choose_numbered(text: str, count: int, what: str) -> list[int]:
    """The indices that a list such as `1,3-7` chooses, among things that have no names."""
    if not (chosen := [k for item in items(text) for k in choose(item or "?", [""] * count, what)]):
        raise InputError(f"no {what} is named")
    return list(dict.fromkeys(chosen))
