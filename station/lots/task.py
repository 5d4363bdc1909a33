"""Fits one device of a lot. A task holds all that this takes, so a worker needs no access to our disk.

The exception is Verilog-A, which the card names by its path, and which a worker reads from there.
"""

import hashlib
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

from extract.base.errors import InputError
from extract.base.files import read_bytes
from extract.base.settings import Value
from extract.cards.sources import read_lines
from extract.data.measurement import Run
from extract.lots.typical import Following
from extract.workflow import session
from extract.workflow.failures import BREAKDOWNS
from extract.workflow.strategy import Strategy
from station.outputs import output_files

CALIBRATION = "calibration"


@dataclass(frozen=True)
class Task:
    name: str
    strategy: Strategy
    settings: Mapping[str, Value]
    following: Following
    run: Run
    truth: Mapping[str, float] = field(default_factory=dict)  # only copied into the finished result
    card: bytes = b""  # the recipe's own card file, with what it includes
    calibration: bytes = b""  # the file that the setting of that name points to
    draws: bool = True  # whether a report is wanted


@dataclass(frozen=True)
class Fitted:
    files: Mapping[str, str] = field(default_factory=dict)  # by name
    failure: str = ""


CRASHED = Fitted(failure="its extraction crashed the worker process each time")


def data_digest(run: Run) -> str:
    digest = hashlib.sha256()
    for m in run.measurements:
        digest.update(repr((m.name, replace(m.conditions, source=""))).encode())
        arrays = [a for column in m.columns.values() for a in (column.values, column.flags)]
        for array in (*arrays, *(m.spectrum.arrays.values() if m.spectrum else ())):
            digest.update(array.tobytes())
    return digest.hexdigest()


def attachments(strategy: Strategy, settings: Mapping[str, Value]) -> tuple[bytes, bytes]:
    """A task's `card` and `calibration`."""
    card, calibration = strategy.card, settings.get(CALIBRATION)
    lines = read_lines(Path(card.file), card.section) if card and card.file and not card.is_verilog_a else []
    return "\n".join(line.text for line in lines).encode(), read_bytes(Path(str(calibration))) if calibration else b""


def _copy(folder: str, original: str, content: bytes) -> str:
    (path := Path(folder, PureWindowsPath(original).name)).write_bytes(content)
    return str(path)


def fit_device(task: Task) -> Fitted:
    strategy = task.strategy if task.draws else replace(task.strategy, plots={})
    settings = dict(task.settings)
    with tempfile.TemporaryDirectory() as folder:
        if strategy.card and task.card:
            file = _copy(folder, strategy.card.file, task.card)
            strategy = replace(strategy, card=replace(strategy.card, file=file, section=""))
        if task.calibration:
            settings[CALIBRATION] = _copy(folder, str(settings[CALIBRATION]), task.calibration)
        try:
            result = task.following.fit(strategy, task.run, settings)
        except session.Unfinished:
            raise KeyboardInterrupt from None
        except InputError as error:
            return Fitted(failure=str(error))
        except BREAKDOWNS as error:
            return Fitted(failure=f"the extraction failed on its data ({type(error).__name__}: {error})")
    given = {name: value for name, value in task.settings.items() if name == CALIBRATION}
    result = replace(result, device=task.name, truth=task.truth, settings={**result.settings, **given})
    return Fitted(output_files(result, light=True))
