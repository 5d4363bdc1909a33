"""Fits one device type of a library, unless the same was fitted in the same way before."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from extract.base.errors import InputError, SimulationError
from extract.base.files import write_text
from extract.base.findings import listing
from extract.base.outputs import REPORT, RESULT, outputs_in
from extract.base.settings import resolve
from extract.base.spice_names import SpiceName
from extract.cards.dialects import DIALECTS
from extract.formats.common.description import is_description
from extract.lots.lot import GOOD, Lot
from extract.models.netlist import Comment, Statement
from extract.version import __version__
from extract.workflow.failures import BREAKDOWNS
from extract.workflow.results.result import Result
from extract.workflow.session import Unfinished
from extract.workflow.strategy import Strategy
from extract.workflow.tailoring import with_dialect
from recipes.loader import load
from station.extraction import extract_by, files_read
from station.libraries.kit import DeviceType
from station.libraries.outcome import TYPICAL, Entry

STORED = ".library-entry.json"


@dataclass(frozen=True)
class Task:
    """All that a worker needs to fit one type."""

    name: str
    device: DeviceType
    strategy: Strategy
    folder: Path
    key: str  # differs whenever the card may
    size: int  # of its inputs, in bytes
    jobs: int = 1

    @classmethod
    def of(cls, name: str, device: DeviceType, dialect: str, folder: Path) -> "Task":
        """The task, with a key that is made of the recipe and of the content of every file that it reads."""
        strategy = with_dialect(replace(load(device.recipe, device.set).recipe, card_name=SpiceName(name)), dialect)
        if strategy.is_parametric:
            raise InputError(f"recipe {strategy.name} has no model, so it makes no card")
        chosen = resolve(strategy.settings, device.set)
        digest, size = hashlib.sha256(repr((__version__, strategy, sorted(device.set.items()))).encode()), 0
        for path in files_read([Path(text) for text in device.inputs], strategy, chosen):
            for label, file in _files_of(path):
                digest.update(repr((label, _digest(file))).encode())
                size += file.stat().st_size
        return cls(name, device, strategy, folder, digest.hexdigest(), size)

    def stored(self) -> Entry | None:
        """The entry of an earlier run, if neither the inputs nor the type's own outputs have changed since."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            earlier = json.loads((self.folder / STORED).read_bytes())
            if earlier["keys"] == self._keys() and (self.folder / REPORT).is_file():
                return replace(Entry(**earlier["entry"]), refitted=False)
        return None

    def store(self, entry: Entry) -> None:
        write_text(self.folder / STORED, json.dumps({"keys": self._keys(), "entry": asdict(entry)}))

    def _keys(self) -> list[str]:
        return [self.key, _digest(self.folder / RESULT)]


def _files_of(path: Path) -> Iterator[tuple[str, Path]]:
    """Yields each file that an input brings in, with its name from there. A file brings the descriptions beside it."""
    if path.is_dir():
        found = _inputs_in(path)
    elif path.is_file():
        journals = path.with_name(f"{path.name}.parts").glob("*")  # An unfinished run has its last sweeps there.
        found = [path, *sorted(filter(is_description, path.parent.glob("*"))), *sorted(journals)]
    else:
        found = []
    yield from ((file.relative_to(path.parent).as_posix(), file) for file in found if file.is_file())


def _inputs_in(folder: Path) -> list[Path]:
    """All that lies under the folder but for hidden files and our own outputs, which change with every run."""
    outputs = cache(outputs_in)
    shown = (path for path in folder.rglob("*") if not any(p.startswith(".") for p in path.relative_to(folder).parts))
    return sorted(path for path in shown if path.name not in outputs(path.parent))


def _digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def fit_type(task: Task) -> Entry:
    """Extracts the type into its folder. A failure is told in the entry, so that the other types go on."""
    paths = [Path(text) for text in task.device.inputs]
    try:
        outcome = extract_by(task.strategy, paths, task.folder, task.device.set, {}, jobs=task.jobs)
        entry = _of_lot(task, outcome) if isinstance(outcome, Lot) else _of_result(task, outcome)
        task.store(entry)
    except Unfinished:
        raise KeyboardInterrupt from None
    except (InputError, SimulationError, OSError) as error:
        return Entry(task.name, task.strategy.name, str(error))
    except BREAKDOWNS as error:
        return Entry(task.name, task.strategy.name, f"the extraction failed ({type(error).__name__}: {error})")
    return entry


def _of_result(task: Task, result: Result) -> Entry:
    errors = {name: result.errors[name].rms for name in result.judged}
    sections = _written(task, result.card_data.header, {TYPICAL: result.card_data.statements})
    return _entry(task, result, errors, result.rejected, sections)


def _of_lot(task: Task, lot: Lot) -> Entry:
    if len(lot.groups) > 1:
        kinds = listing([group.kind or "the typical one's" for group in lot.groups], 4)
        raise InputError(f"its inputs hold devices of several kinds ({kinds}); give each kind a table of its own")
    (group,), good = lot.groups, [device for device in lot.devices if device.status == GOOD]
    if not good:
        raise InputError(f"{lot.verdict}; so there is no typical card")
    errors = {name: float(np.median([device.errors[name] for device in good])) for name in good[0].errors}
    left_out = [device.name for device in lot.devices if device.status != GOOD]
    return _entry(task, lot, errors, left_out, _written(task, lot.header, group.cards))


def _written(task: Task, header: Sequence[str], cards: Mapping[str, Sequence[Statement]]) -> dict[str, list[str]]:
    """The lines of each section's card under the header, in the library's dialect."""
    dialect = DIALECTS[task.strategy.dialect]
    return {name: dialect.lines(["", *map(Comment, header), *card]) for name, card in cards.items()}


def _entry(
    task: Task,
    outcome: Result | Lot,
    errors: Mapping[str, float],
    left_out: Sequence[str],
    sections: Mapping[str, Sequence[str]],
) -> Entry:
    return Entry(
        name=task.name,
        recipe=task.strategy.name,
        verdict=outcome.verdict,
        passed=outcome.passed,
        errors=errors,
        checks={name: bool(check["passed"]) for name, check in outcome.examination.to_json().items()},
        left_out=list(left_out),
        warnings=list(outcome.pressing_warnings),
        sections=sections,
    )
