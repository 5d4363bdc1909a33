"""`extract`: stored measurements and a recipe in; a card, a result and a report out."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from extract.base.errors import InputError
from extract.base.files import require_folder
from extract.base.findings import Note, listing
from extract.base.outputs import CARD, REPORT, RESULT, RUN_FILE
from extract.base.settings import Value, resolve
from extract.data import sizes
from extract.data.measurement import Run
from extract.formats import reading
from extract.lots.assigned import Claim
from extract.lots.lot import Lot
from extract.lots.members import Pooling, Roster
from extract.lots.roster import find_members
from extract.models import Conversion
from extract.workflow import session
from extract.workflow.family import family_of
from extract.workflow.own_card import card_files
from extract.workflow.results.earlier import read_earlier
from extract.workflow.results.result import Result
from extract.workflow.strategy import Strategy
from extract.workflow.tailoring import model_of, with_dialect
from extract.workflow.tuning import Tuning, tune
from recipes.loader import load
from station.importing import Inputs, paths_of
from station.lots import folder as lot_folder
from station.out_folder import claimed
from station.outputs import write_outputs


def extract(
    recipe: str | Path,
    inputs: Inputs,
    out: str | Path | None = None,
    *,
    settings: Mapping[str, Value] | None = None,
    conversion: Conversion | None = None,
    dialect: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    skip_damaged: bool = False,
    progress: session.Progress = session.silent,
    **options: Any,
) -> Result | Lot:
    """Fits the recipe's model to the inputs. With `out`, writes the card, the result and the report to that folder.

    Several dies give a `Lot`, fitted in `jobs` processes or on the Dask cluster of `scheduler`. So does a recipe
    without a model, whose devices have figures of merit and bins in place of cards. It always runs in this process.
    The options are those of `tuning_of`. After Ctrl-C in a fit, the files are written with the best values so far.
    """
    strategy = with_dialect(replace(load(recipe, settings).recipe, conversion=conversion), dialect)
    return extract_by(strategy, paths_of(inputs), out, settings or {}, options, jobs, scheduler, skip_damaged, progress)


def extract_by(
    strategy: Strategy,
    paths: list[Path],
    out: str | Path | None,
    settings: Mapping[str, Value],
    options: dict[str, Any],
    jobs: int = 1,
    scheduler: str | None = None,
    skip_damaged: bool = False,
    progress: session.Progress = session.silent,
) -> Result | Lot:
    """Does what `extract` does, with a recipe that is loaded and has its dialect."""
    chosen = resolve(strategy.settings, settings)  # A mistyped setting is found before any file is read.
    if typical := lot_folder.typical_device_of(options.get("start")):
        options["start"] = typical
    tuning = tuning_of(**options)
    tune(strategy, tuning)  # So is a mistyped option.
    require_folder(out)
    roster = members_of(paths, strategy, chosen, skip_damaged)
    is_lot, folder = len(roster.members) > 1, None if out is None else Path(out)
    if strategy.is_parametric:
        from station import parametric

        with claimed(out, parametric.FILES, files_read(paths, strategy, chosen)):
            return parametric.run_test(strategy, roster, settings, folder, progress)
    names = (lot_folder.TABLE, lot_folder.CORNERS) if is_lot else (CARD,)
    with claimed(out, (*names, RESULT, REPORT), files_read(paths, strategy, chosen)):
        if not is_lot:
            fit = partial(session.fit, strategy, settings=settings, progress=progress, tuning=tuning)
            return _extract_device(roster.members[0].load(), fit, paths, folder)
        from station.lots.extraction import Job, extract_lot

        earlier_lot = typical.parent.parent if typical else None
        job = Job(strategy, settings, tuning, folder, jobs, scheduler or "", progress, earlier_lot)
        return extract_lot(job, roster)


def _extract_device(run: Run, fit: Callable[[Run], Result], paths: list[Path], out: Path | None) -> Result:
    """Fits one device and writes its files, even if the fit is interrupted."""
    try:
        result = fit(run)
    except session.Unfinished as interrupt:
        if out is not None:
            write_outputs(interrupt.result, out)
        raise
    result = with_provenance(result, run, paths)
    if out is not None:
        write_outputs(result, out)
        # A run file in the output folder is ours, and gets the result's tables too. No other input is ever written to.
        if result.tables and [path.resolve() for path in paths] == [(out / RUN_FILE).resolve()]:
            from extract.data.store import store_tables

            store_tables(paths[0], result.recipe, list(result.tables.values()))
    return result


def with_provenance(result: Result, run: Run, paths: list[Path]) -> Result:
    """The result, with the notes from measuring and a simulated device's true values."""
    notes = (Note("measuring", text) for text in run.provenance.get("notes", "").splitlines())
    return replace(result.with_remarks_first(*notes), truth=_truth(paths))


def files_read(paths: list[Path], strategy: Strategy, chosen: Mapping[str, Value]) -> Iterator[Path]:
    """Yields the inputs, the files that settings name, and the recipe's card with all that it includes."""
    yield from paths
    yield from (Path(value) for value in chosen.values() if isinstance(value, str) and value)
    if strategy.card and strategy.card.file:
        yield from card_files(strategy.card)


def open_session(
    recipe: str | Path,
    inputs: Inputs,
    *,
    settings: Mapping[str, Value] | None = None,
    conversion: Conversion | None = None,
    skip_damaged: bool = False,
    **options: Any,
) -> session.Session:
    """Reads and prepares one device's data, to predict and fit step by step. The options are those of `tuning_of`."""
    strategy, tuning = replace(load(recipe).recipe, conversion=conversion), tuning_of(**options)
    run = one_device(paths_of(inputs), strategy, resolve(strategy.settings, settings or {}), skip_damaged)
    return session.Session(strategy, run, settings or {}, tuning)


def members_of(paths: list[Path], strategy: Strategy, chosen: Mapping[str, Value], skip_damaged: bool) -> Roster:
    """The dies among the inputs. With a model that scales, all the sizes on a die are one member."""
    read, model = partial(reading.read, skip_damaged=skip_damaged), model_of(strategy)
    claim = Claim(strategy.name, model.pins)
    if not (model.geometry or model.scaling):
        return find_members(paths, Pooling.NEVER, read, claim)

    def read_with_sizes(files: Iterable[Path], **options: bool) -> Run:
        return sizes.sized(read(files, **options), chosen, family_of(model).name_patterns)

    return find_members(paths, Pooling.ALWAYS if model.geometry else Pooling.IF_SIZED, read_with_sizes, claim)


def one_device(paths: list[Path], strategy: Strategy, chosen: Mapping[str, Value], skip_damaged: bool) -> Run:
    """The measurements of the inputs, which must be of a single die."""
    if strategy.is_parametric:
        raise InputError(f"recipe {strategy.name} has no model, so there is nothing to fit; use 'extract' with it")
    members = members_of(paths, strategy, chosen, skip_damaged).members
    if len(members) > 1:
        raise InputError(f"the input holds {len(members)} dies ({listing([m.name for m in members], 4)}); give one")
    return members[0].load()


def tuning_of(
    *,
    start: Result | str | Path | None = None,
    stages: str | Iterable[str] = (),
    fix: Mapping[str, float | str] | None = None,
    free: str | Iterable[str] = (),
    exclude: str | Iterable[str] = (),
    fit: bool = True,
    optimizer: str | None = None,
    seed: int = 0,
    bounds_only: bool = False,
    robust: bool = False,
    intervals: str | None = None,
) -> Tuning:
    """Gathers the options of an extraction.

    `start` is an earlier result or its file. docs/tuning.md and docs/fitting.md describe the others.
    """
    return Tuning(
        start=None if start is None else read_earlier(start),
        stages=names_in(stages),
        fix={name.lower(): value for name, value in (fix or {}).items()},
        free=tuple(name.lower() for name in names_in(free)),
        exclude=(exclude,) if isinstance(exclude, str) else tuple(exclude),
        fit=fit,
        optimizer=optimizer or "",
        seed=seed,
        bounds_only=bounds_only,
        robust=robust,
        intervals=intervals or "",
    )


def names_in(given: str | Iterable[str]) -> tuple[str, ...]:
    """The names that the texts hold. Each may hold several, with commas between."""
    texts = [given] if isinstance(given, str) else given
    return tuple(dict.fromkeys(name.strip() for text in texts for name in text.split(",") if name.strip()))


def _truth(paths: list[Path]) -> dict[str, float]:
    """A simulated device's true values, which are read only once the fit is over."""
    if len(paths) != 1 or not reading.is_hdf5(paths[0]):
        return {}
    from extract.data.truth import read_truth

    return read_truth(paths[0])
