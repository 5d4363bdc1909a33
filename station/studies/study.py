"""Stored measurements, a recipe and optimizers in; study.json and a report out."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path

from extract.base.errors import InputError, SimulationError
from extract.base.files import require_folder
from extract.base.outputs import REPORT
from extract.base.settings import Value, resolve
from extract.fitting.optimizers import load as load_optimizer
from extract.study.arena import Arena, Request
from extract.study.exhibits import exhibits
from extract.study.results import Study, Trial
from extract.workflow import session
from extract.workflow.gathering import source_names
from extract.workflow.results.as_json import json_text
from extract.workflow.tuning import tune
from recipes.loader import load
from station.extraction import files_read, names_in, one_device, tuning_of
from station.importing import Inputs, paths_of
from station.out_folder import claimed, publish, require_harmless
from station.report.page import by_section, render
from station.studies.runs import REFERENCE, run_all

NUMBERS = "study.json"
MAX_RUNS = 10_000
MAX_DISTURBANCE = 20.0  # percent


def study(
    recipe: str | Path,
    inputs: Inputs,
    out: str | Path | None = None,
    *,
    optimizers: str | Iterable[str] = "auto,lm",
    runs: int = 20,
    stage: str | None = None,
    disturb: float = 0.0,
    settings: Mapping[str, Value] | None = None,
    fix: Mapping[str, float | str] | None = None,
    free: str | Iterable[str] = (),
    seed: int = 0,
    jobs: int = 1,
    skip_damaged: bool = False,
    progress: session.Progress = session.silent,
) -> Study:
    """Runs each optimizer from the same random starts. After Ctrl-C, the files are written with the runs so far."""
    names, loaded, paths = names_in(optimizers), load(recipe).recipe, paths_of(inputs)
    _check(names, runs, disturb, out)
    chosen = resolve(loaded.settings, settings or {})
    require_harmless(out, (NUMBERS, REPORT), files_read(paths, loaded, chosen))
    tuning = tuning_of(stages=[stage or ""], fix=fix, free=free, seed=seed)
    if len(tuning.stages) > 1:
        raise InputError("--stage: a study is of one stage")
    strategy = tune(loaded, tuning)
    run = one_device(paths, strategy, chosen, skip_damaged)
    request = Request(strategy, run, settings or {}, "".join(tuning.stages), tuning.free, disturb, seed)
    # Undisturbed data are the same in every run, so one reference serves them all.
    tasks = [(name, k) for k in range(runs) for name in (REFERENCE, *names) if name != REFERENCE or disturb or k == 0]
    progress("Extracting as usual", 0, len(tasks))
    arena = Arena(request)
    trials: dict[str, list[Trial]] = {name: [] for name in (REFERENCE, *names)}
    try:
        with closing(run_all(arena, request, tasks, max(min(jobs, runs * len(names)), 1))) as results:
            for done, (name, trial) in enumerate(results, 1):
                trials[name].append(trial)
                progress(f"Run {trial.number + 1} of {runs}", done, len(tasks))
    except (KeyboardInterrupt, SimulationError):
        if any(trial.history for name in names for trial in trials[name]):
            _conclude(arena, request, trials, out, "the study did not finish; these are the runs that did")
        raise
    if not any(trial.history for name in names for trial in trials[name]):
        raise SimulationError(f"no run could start: {trials[names[0]][0].reason}")
    return _conclude(arena, request, trials, out)


def _check(names: tuple[str, ...], runs: int, disturb: float, out: str | Path | None) -> None:
    for name in names or ("",):
        load_optimizer(name)
    if not 1 <= runs <= MAX_RUNS:
        raise InputError(f"--runs must be from 1 to {MAX_RUNS}, not {runs}")
    if not 0 <= disturb <= MAX_DISTURBANCE:
        raise InputError(f"--disturb must be from 0 to {MAX_DISTURBANCE:g} percent, not {disturb:g}")
    require_folder(out)


def _conclude(
    arena: Arena, request: Request, trials: Mapping[str, list[Trial]], out: str | Path | None, *warnings: str
) -> Study:
    specimen, free = arena.prepared.specimen, arena.space.names
    found = Study(
        recipe=request.strategy.name,
        stage=arena.stage,
        sources=source_names(specimen.points.measurements),
        parameters=[specimen.model.by_name[name] for name in free],
        held={name: value for name, value in arena.values.items() if name not in free},
        disturb=request.disturb,
        seed=request.seed,
        trials={name: sorted(own, key=lambda t: t.number) for name, own in trials.items() if own and name != REFERENCE},
        references=trials[REFERENCE],
        warnings=(*warnings, *arena.warnings),
    )
    if out is not None:
        report = render("study.html", study=found, sections=by_section(exhibits(found)))
        with claimed(out, (), ()):
            publish(Path(out), {NUMBERS: json_text(found.to_json()), REPORT: report})
    return found
