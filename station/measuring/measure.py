"""`measure`: a recipe and a bench in, a run file out."""

import json
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from drivers.errors import InstrumentError
from extract.base.errors import InputError
from extract.base.files import refuse_replacing
from extract.base.findings import listing
from extract.base.settings import Value
from extract.corrections.dummies import label_dummies
from extract.data.events import Event
from extract.data.measurement import DEVICE, Measurement, Run
from extract.data.store import read_run
from extract.data.truth import Truth
from extract.formats import reading
from extract.lots.assigned import RECIPES
from extract.workflow.session import Progress, silent
from recipes.loader import LoadedRecipe, load
from station.bench import wafer_map
from station.bench.instruments import opened
from station.bench.operator import Operator, ask_at_the_terminal
from station.bench.traffic import traffic_log
from station.bench.wafer_map import WaferMap
from station.connection import Bench, reach
from station.measuring import preflight, thermal
from station.measuring.assignment import Assignment, assign
from station.measuring.choice_of_dies import named_sites
from station.measuring.dry_run import describe
from station.measuring.job import Job, make_job
from station.measuring.record import Record, writing_alone
from station.measuring.rounds import run_rounds
from station.measuring.session import BenchSession
from station.measuring.status import Status
from station.measuring.updates import Listener


@dataclass(frozen=True)
class Request:
    """The options of `measure`, as docs/bench.md describes them."""

    recipe: str | Path
    bench: str | Path
    _: KW_ONLY
    settings: Mapping[str, Value] | None = None
    device: str = ""
    temperature: float | Sequence[float] | None = None
    wafer: str | Path | None = None
    dummies: str | Path | None = None
    seed: int = 0
    resume: bool = False
    skip: str | Iterable[str] = ()
    again: str | Iterable[str] = ()
    force: bool = False
    log: str | Path | None = None
    operator: Operator | None = None
    listener: Listener | None = None
    stop: threading.Event | None = None


@dataclass(frozen=True)
class Outcome:
    notes: Sequence[str]
    events: Sequence[Event]
    measurements: int
    recipes: Sequence[Assignment]  # each that some device was measured by


def measure(
    recipe: str | Path,
    bench: str | Path,
    out: str | Path,
    *,
    dry_run: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> Run:
    """Measures the recipe's sweeps into the file `out`, and returns all that it holds.

    The options are `settings`, `device`, `temperature`, `wafer`, `dummies`, `seed`, `resume`, `skip`, `again`, `force`
    and `log`, as on the command line, and `operator`, `listener` and `stop`, which docs/python.md describes. A dry run
    returns no measurements, and the plan as `provenance["plan"]`.
    """
    request = Request(recipe, bench, **options)
    if dry_run:
        return Run((), {"plan": rehearse(request)})
    perform(request, Path(out), lambda status: progress(str(status.news or status.what), status.done, status.total))
    return read_run(Path(out))


def rehearse(request: Request) -> str:
    """The plan in words. No instrument is opened."""
    with _planned(request) as (job, _, _):
        return describe(job)


def perform(request: Request, out: Path, watch: Callable[[Status], None] = lambda status: None) -> Outcome:
    """Measures into the file `out`. It keeps no more than one device's measurements in memory."""
    inputs = request.recipe, request.bench, request.wafer, request.dummies
    refuse_replacing([Path(name) for name in inputs if isinstance(name, str | Path)], [out])
    with _planned(request) as (job, bench, provenance), bench.reserved(), writing_alone(out):
        record = Record(out, resume=request.resume, force=request.force)
        record.require_same(provenance)
        again = _dies_to_repeat(request, job, record)
        with (
            _telling_how_to_resume(record),
            record.merging(),
            traffic_log(request.log) as log,
            opened(job.bench, log, stop=request.stop) as instruments,
        ):
            status = Status(job, watch, request.listener)
            session = BenchSession(job, instruments, record, request.operator or ask_at_the_terminal, status)
            notes = _measure(session, provenance, again)
    return Outcome(notes, record.events, record.stored, list({a.loaded.text: a for a in job.recipes.values()}.values()))


def _dies_to_repeat(request: Request, job: Job, record: Record) -> frozenset[str]:
    if request.again and not record.earlier:
        raise InputError(f"--again repeats dies of a run that is resumed; add --resume, and check {record.path}")
    again = named_sites("--again", request.again, job.dies, record.events)
    if both := sorted(again & job.skipped):
        raise InputError(f"die {both[0]} is given to both --skip and --again")
    return again


def _measure(session: BenchSession, provenance: dict[str, str], again: frozenset[str]) -> list[str]:
    job, instruments, record = session.job, session.instruments, session.record
    if record.earlier and record.earlier.finished and not again:
        return ["The run was finished already"]
    preflight.check_abilities(job, instruments)
    frequencies, unchecked = preflight.check_network(job, instruments)
    record.require_same({"frequencies": frequencies})
    notes = [*job.notes, *unchecked]
    if record.earlier:
        found = json.loads(record.earlier.provenance["found_temperature"])
    else:
        found = thermal.as_found(instruments.chuck)
    learnt = {"frequencies": frequencies, "found_temperature": json.dumps(found), "notes": "\n".join(notes)}
    record.open_with(Run(tuple(job.stored_dummies), provenance | learnt), _truth(job))
    if again and (kept := record.set_aside(again)):
        notes.append(f"The earlier sweeps of {listing(sorted(again))} are kept in {kept}")
    run_rounds(session, found)
    return notes


@contextmanager
def _planned(request: Request) -> Iterator[tuple[Job, Bench, dict[str, str]]]:
    """Gives the job, its bench, and the provenance of its run file."""
    loaded = load(request.recipe, request.settings)
    temperatures = [] if request.temperature is None else np.array(request.temperature, float, ndmin=1).tolist()
    wafer = wafer_map.load(request.wafer) if request.wafer else None
    stored = _stored_dummies(Path(request.dummies)) if request.dummies else ()
    with reach(request.bench, loaded.recipe, request.seed, wafer) as bench:
        wafer = wafer_map.resolve(wafer, bench.file.wafer, request.device)
        recipes = assign(str(request.recipe), loaded, wafer.devices, request.settings or {})
        job = make_job(loaded.recipe, recipes, bench.file, wafer, temperatures, stored)
        job = replace(job, skipped=named_sites("--skip", request.skip, job.dies))
        yield job, bench, {"recipe": loaded.text, "bench": bench.text, **_provenance(request, job, wafer, loaded)}


def _provenance(request: Request, job: Job, wafer: WaferMap, main: LoadedRecipe) -> dict[str, str]:
    """What a resumed run must share with this one, besides the recipe's text."""
    terminals = job.terminals
    wiring = {pin: (t.channel, t.matrix, t.tee and t.tee.port) for pin, t in terminals.items()}
    devices = {name: {k: x for k, x in asdict(device).items() if k != "recipe"} for name, device in job.devices.items()}
    plain: dict[str, object] = {
        "settings": {key: value for own in job.recipes.values() for key, value in own.settings.items()},
        "wafer": {"dies": wafer.dies, "devices": devices},
        "temperatures": [one.temperature for one in job.rounds],
        "dummies": request.dummies and Path(request.dummies).name,
        "wiring": [list(job.bench.instruments.present()), wiring, job.bench.simulated],
    }
    if any(own.loaded.text != main.text for own in job.recipes.values()):
        plans = job.rounds[0].plans
        plain[RECIPES] = {
            name: {"name": own.loaded.recipe.name, "text": own.loaded.text, "pins": plans[name].family.pins}
            for name, own in job.recipes.items()
        }
    return {key: json.dumps(value, default=asdict) for key, value in plain.items()}


def _stored_dummies(path: Path) -> tuple[Measurement, ...]:
    measurements, _ = label_dummies(reading.read([path]).measurements)
    if not (dummies := tuple(m for m in measurements if m.conditions.structure != DEVICE)):
        raise InputError(f"{path}: holds no dummies; give an earlier run that measured them")
    return dummies


def _truth(job: Job) -> Truth | None:
    """The true values of a simulated bench. A run file has room for those of one kind of device only."""
    if not (simulated := job.bench.simulated) or len({plan.family.pins for plan in job.plans}) > 1:
        return None
    from station.simulated.device_file import choose
    from station.simulated.wafer import TYPICAL, Dies

    return Dies(choose(simulated.device), simulated.seed).truth([die or TYPICAL for die in job.dies])


@contextmanager
def _telling_how_to_resume(record: Record) -> Iterator[None]:
    try:
        yield
    except (InputError, InstrumentError, KeyboardInterrupt) as error:
        if record.added:
            kept = f"; the run that it replaces is in {record.replaced}" if record.replaced.exists() else ""
            hint = f"The finished sweeps are in {record.path}, and --resume goes on from there{kept}"
            error.args = (". ".join(filter(None, (str(error), hint))),)
        raise
