"""Fits a kit's device types side by side, and writes their library."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from extract.base.errors import InputError
from extract.base.outputs import DEVICES, REPORT, RESULT
from extract.workflow import session
from extract.workflow.results.as_json import json_text
from extract.workflow.tailoring import dialect_named
from station.libraries.kit import DeviceType, read_kit
from station.libraries.outcome import Entry, Library
from station.libraries.task import Task, fit_type
from station.out_folder import claimed, publish
from station.report.page import render
from station.workers import run_all

MODELS = "models.lib"


def library(
    kit: str | Path,
    out: str | Path,
    *,
    dialect: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: session.Progress = session.silent,
) -> Library:
    """Fits each device type of a kit file, and writes one library and one report to the folder `out`.

    The types are fitted in `jobs` processes, or on the Dask cluster of `scheduler`. Those that the folder already
    has, from the same data and in the same way, are not fitted again.
    """
    path, folder = Path(kit), Path(out)
    types, chosen = read_kit(path), dialect_named(dialect)
    with claimed(folder, (MODELS, RESULT, REPORT), [path]):
        entries, tasks = _settled_and_due(types, chosen, folder.resolve() / DEVICES)
        progress("Fitting", len(entries), len(types))
        for entry in _fit_each(tasks, jobs, scheduler or ""):
            entries[entry.name] = entry
            progress(f"Fitted {entry.name}", len(entries), len(types))
        if not any(entry.sections for entry in entries.values()):
            first = entries[next(iter(types))]
            raise InputError(f"{path}: no type can be fitted. For {first.name}: {first.verdict}")
        built = Library(path.name, chosen, {name: entries[name] for name in types})
        report = render("library.html", light=True, library=built)
        publish(folder, {MODELS: built.models, RESULT: json_text(built.to_json()), REPORT: report})
    return built


def _settled_and_due(
    types: Mapping[str, DeviceType], dialect: str, devices: Path
) -> tuple[dict[str, Entry], list[Task]]:
    """The entries of the types that are stored in the folder `devices` or cannot be fitted, and tasks for the rest."""
    entries, tasks = {}, []
    for name, device in types.items():
        try:
            task = Task.of(name, device, dialect, devices / name)
        except (InputError, OSError) as error:
            entries[name] = Entry(name, Path(device.recipe).stem, str(error))
            continue
        if earlier := task.stored():
            entries[name] = earlier
        else:
            tasks.append(task)
    return entries, tasks


def _fit_each(tasks: Sequence[Task], jobs: int, scheduler: str) -> Iterator[Entry]:
    """Yields each type's entry as it is finished. A single type gets all the processes, for the dies of its lot."""
    if not tasks:
        return
    # The largest go first, so that no core is left alone with one of them at the end.
    tasks = sorted(tasks, key=lambda task: -task.size)
    if len(tasks) == 1 and not scheduler:
        tasks = [replace(tasks[0], jobs=jobs)]
    for task, entry in run_all(fit_type, tasks, min(jobs, len(tasks)), scheduler):
        yield entry or Entry(task.name, task.strategy.name, "its extraction crashed the worker process each time")
