"""`measure`: a recipe and a bench in, a run file out."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import KW_ONLY, asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from drivers.errors import InstrumentError, LinkError
from drivers.link import Log
from extract.base.errors import InputError
from extract.base.settings import Value, resolve
from extract.corrections.dummies import label_dummies
from extract.data.events import Event
from extract.data.measurement import DEVICE, Measurement, Run
from extract.data.store import read_run
from extract.data.truth import Truth
from extract.formats import reading
from extract.workflow.session import Progress, silent
from recipes.loader import load
from station.bench import wafer_map
from station.bench.instruments import opened, twice
from station.bench.lock import exclusive
from station.bench.operator import Operator, ask_at_the_terminal
from station.connection import Bench, reach
from station.measuring import preflight
from station.measuring.dry_run import describe
from station.measuring.job import Job, make_job
from station.measuring.record import Record
from station.measuring.rounds import run_rounds
from station.measuring.session import BenchSession
from station.measuring.status import Status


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
    force: bool = False
    log: str | Path | None = None
    operator: Operator | None = None


@dataclass(frozen=True)
class Outcome:
    notes: Sequence[str]
    events: Sequence[Event]
    measurements: int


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

    The options are `settings`, `device`, `temperature`, `wafer`, `dummies`, `seed`, `resume`, `force` and `log`, as on
    the command line, and `operator`. A dry run returns no measurements, and the plan as `provenance["plan"]`.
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
    """Keeps no more than one device's measurements in memory."""
    busy = InputError(f"{out}: another run is writing this file; choose another name")
    with _planned(request) as (job, bench, provenance), bench.reserved(), exclusive(str(out.resolve()), busy):
        record = Record(out, resume=request.resume, force=request.force)
        record.require_same(provenance)
        with (
            _telling_how_to_resume(record),
            record.merging(),
            _traffic_log(request.log) as log,
            opened(job.bench, log) as instruments,
        ):
            session = BenchSession(
                job, instruments, record, request.operator or ask_at_the_terminal, Status(job, watch)
            )
            notes = _measure(session, provenance)
    return Outcome(notes, record.events, record.stored)


def _measure(session: BenchSession, provenance: dict[str, str]) -> list[str]:
    job, instruments, record = session.job, session.instruments, session.record
    if record.earlier and record.earlier.finished:
        return ["The run was finished already"]
    preflight.check_abilities(job, instruments)
    frequencies, unchecked = preflight.check_network(job, instruments)
    record.require_same({"frequencies": frequencies})
    notes, found = [*job.notes, *unchecked], None
    if record.earlier:
        found = json.loads(record.earlier.provenance["found_temperature"])
    elif instruments.chuck:
        found = round(twice(instruments.chuck.read, LinkError).celsius, 1)
    learnt = {"frequencies": frequencies, "found_temperature": json.dumps(found), "notes": "\n".join(notes)}
    record.open_with(Run(tuple(job.stored_dummies), provenance | learnt), _truth(job))
    run_rounds(session, found)
    return notes


@contextmanager
def _planned(request: Request) -> Iterator[tuple[Job, Bench, dict[str, str]]]:
    """Gives the job, its bench, and the provenance of its run file."""
    loaded = load(request.recipe)
    chosen = resolve(loaded.recipe.settings, request.settings or {})
    temperatures = [] if request.temperature is None else np.array(request.temperature, float, ndmin=1).tolist()
    wafer = wafer_map.load(request.wafer) if request.wafer else None
    stored = _stored_dummies(Path(request.dummies)) if request.dummies else ()
    with reach(request.bench, loaded.recipe, request.seed, wafer) as bench:
        wafer = wafer_map.resolve(wafer, bench.file.wafer, request.device)
        job = make_job(loaded.recipe, chosen, bench.file, wafer, temperatures, stored)
        wiring = {pin: (t.channel, t.matrix, t.tee and t.tee.port) for pin, t in job.plans[0].terminals.items()}
        plain = {
            "settings": dict(chosen),
            "wafer": {"dies": wafer.dies, "devices": wafer.devices},
            "temperatures": [one.temperature for one in job.rounds],
            "dummies": request.dummies and Path(request.dummies).name,
            "wiring": [list(bench.file.instruments.present()), wiring, bench.file.simulated],
        }
        provenance = {key: json.dumps(value, default=asdict) for key, value in plain.items()}
        yield job, bench, {"recipe": loaded.text, "bench": bench.text, **provenance}


def _stored_dummies(path: Path) -> tuple[Measurement, ...]:
    measurements, _ = label_dummies(reading.read([path]).measurements)
    if not (dummies := tuple(m for m in measurements if m.conditions.structure != DEVICE)):
        raise InputError(f"{path}: holds no dummies; give an earlier run that measured them")
    return dummies


def _truth(job: Job) -> Truth | None:
    if not (simulated := job.bench.simulated):
        return None
    from station.simulated.device_file import choose
    from station.simulated.wafer import TYPICAL, Dies

    return Dies(choose(simulated.device), simulated.seed).truth([die or TYPICAL for die in job.dies])


@contextmanager
def _traffic_log(path: str | Path | None) -> Iterator[Log | None]:
    if not path:
        yield None
        return
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        file = Path(path).open("a", buffering=1, encoding="utf-8")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None

    def log(line: str) -> None:
        file.write(f"{datetime.now().isoformat(timespec='milliseconds')} {line}\n")

    try:
        yield log
    finally:
        with suppress(OSError):
            file.close()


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
