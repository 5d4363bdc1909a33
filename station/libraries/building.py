"""Fits a kit's device types side by side, and writes their library."""

import json
from dataclasses import replace
from pathlib import Path

from extract.base.errors import InputError
from extract.base.outputs import DEVICES, REPORT, RESULT
from extract.cards import dialects
from extract.engines.ngspice import installed
from extract.workflow import session
from station.libraries.kit import read_kit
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
    types, chosen = read_kit(path), dialects.checked(dialect) if dialect else installed.dialect()
    entries, tasks = dict[str, Entry](), list[Task]()
    with claimed(folder, (MODELS, RESULT, REPORT), [path]):
        for name, device in types.items():
            try:
                task = Task.of(name, device, chosen, folder.resolve() / DEVICES / name)
            except (InputError, OSError) as error:
                entries[name] = Entry(name, Path(device.recipe).stem, str(error))
                continue
            if earlier := task.stored():
                entries[name] = earlier
            else:
                tasks.append(task)
        # The largest go first, so that no core is left alone with one of them at the end.
        tasks.sort(key=lambda task: -task.size)
        if len(tasks) == 1 and not scheduler:
            tasks = [replace(tasks[0], jobs=jobs)]
        progress("Fitting", len(entries), len(types))
        for task, entry in run_all(fit_type, tasks, min(jobs, len(tasks)), scheduler or "") if tasks else ():
            crashed = Entry(task.name, task.strategy.name, "its extraction crashed the worker process each time")
            entries[task.name] = entry or crashed
            progress(f"Fitted {task.name}", len(entries), len(types))
        if not any(entry.sections for entry in entries.values()):
            first = entries[next(iter(types))]
            raise InputError(f"{path}: no type can be fitted. For {first.name}: {first.verdict}")
        built = Library(path.name, chosen, {name: entries[name] for name in types})
        numbers = json.dumps(built.to_json(), indent=1) + "\n"
        publish(folder, {MODELS: built.models, RESULT: numbers, REPORT: render("library.html", True, library=built)})
    return built
