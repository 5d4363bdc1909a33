"""One extraction, as the page asks for it and as the command line would."""

import json
import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from extract.base.errors import InputError
from extract.base.settings import resolve
from extract.data.measurement import Run
from extract.lots.members import Roster
from extract.workflow.results.earlier import parse_earlier
from extract.workflow.results.result import Result
from extract.workflow.session import Session
from extract.workflow.strategy import Strategy
from extract.workflow.tailoring import with_dialect
from extract.workflow.tuning import Tuning
from recipes.loader import load
from station.extraction import files_read, members_of, tuning_of
from station.lots.task import attachments, data_digest
from station.workbench import folder, recipes


@dataclass(frozen=True)
class Order:
    """The arguments of one `waferstation extract`."""

    recipe: str
    inputs: tuple[str, ...]
    settings: Mapping[str, str] = field(default_factory=dict)
    skip_damaged: bool = False
    robust: bool = False
    start: str = ""  # the text of the file for --from
    stages: tuple[str, ...] = ()
    fix: Mapping[str, str] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    fit: bool = True

    @property
    def paths(self) -> list[Path]:
        return [Path(name) for name in self.inputs]

    @property
    def tuning(self) -> Tuning:
        options = tuning_of(
            stages=self.stages, fix=self.fix, free=self.free, exclude=self.exclude, fit=self.fit, robust=self.robust
        )
        return replace(options, start=parse_earlier(json.loads(self.start))) if self.start else options

    def command(self, recipe: str, start: str, out: str) -> str:
        """The command line, with the recipe and the start in these files."""
        repeated = {
            "--set": [f"{name}={value}" for name, value in self.settings.items()],
            "--from": [_not_an_option(start)] if self.start else [],
            "--stage": self.stages,
            "--fix": [f"{name}={value}" for name, value in self.fix.items()],
            "--free": self.free,
            "--exclude": self.exclude,
        }
        flags = {"--no-fit": not self.fit, "--robust": self.robust, "--skip-damaged": self.skip_damaged}
        words = ["waferstation", "extract", *map(_not_an_option, (recipe, *self.inputs))]
        words += [word for option, values in repeated.items() for value in values for word in (option, value)]
        words += [*(flag for flag, given in flags.items() if given), "--out", _not_an_option(out)]
        return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """The word for a shell. Double quotes are preferred: every shell reads them, and a condition has single ones."""
    if re.fullmatch(r"[\w./:=+-]+", word):
        return word
    if not re.search(r'["$`!%\\]', word):
        return f'"{word}"'
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)


def _not_an_option(path: str) -> str:
    return f"./{path}" if path.startswith("-") else path


@dataclass(frozen=True)
class Material:
    """A recipe and one device's measurements, which are read once for all the steps of its tuning."""

    strategy: Strategy
    run: Run
    digest: object  # differs whenever the files would give another result

    @classmethod
    def of(cls, order: Order, strategy: Strategy, run: Run) -> "Material":
        roles = [(c.terminal, c.kind, c.forced, c.order) for m in run.measurements for c in m.columns.values()]
        named = attachments(strategy, resolve(strategy.settings, order.settings))
        return cls(strategy, run, (repr(strategy), named, data_digest(run), roles))

    def is_as_stored(self, order: Order) -> bool:
        """Whether the order's files still hold this, so that its command would read the same."""
        try:
            strategy, roster = survey(order)
            members = roster.members
            return len(members) == 1 and Material.of(order, strategy, members[0].load()).digest == self.digest
        except (InputError, OSError):
            return False

    def open(self, order: Order) -> Session:
        """Prepares the data for the order."""
        return Session(self.strategy, self.run, order.settings, order.tuning)


@dataclass(frozen=True)
class Step:
    """An extraction that is finished, with the session that made it."""

    material: Material
    order: Order
    session: Session
    result: Result
    number: int = field(default_factory=count().__next__)  # by which the page knows that it is another


def survey(order: Order) -> tuple[Strategy, Roster]:
    """The order's recipe, and the dies among its inputs. No file that they name may lie outside the folder."""
    strategy = with_dialect(load(recipes.known(order.recipe), order.settings).recipe, None)
    chosen, paths = resolve(strategy.settings, order.settings), folder.inputs_inside(order.inputs)
    folder.require_inside(files_read([], strategy, chosen))
    return strategy, members_of(paths, strategy, chosen, order.skip_damaged)
