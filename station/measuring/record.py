"""The run file while it is being measured: what is in it already, and what is added."""

import glob
import json
import shutil
import tempfile
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import count
from pathlib import Path

from extract.base.errors import InputError
from extract.base.files import unwritable
from extract.corrections import capacitance
from extract.corrections.deembed import deembed_all
from extract.data import store
from extract.data.events import DUMMY_FAILED, DUMMY_SKIPPED, FINISHED, Event
from extract.data.journal import Journal
from extract.data.measurement import DEVICE, Conditions, Measurement, Run
from extract.data.runfile import RunFile, joined, parts_folder
from extract.data.truth import Truth
from extract.lots.assigned import RECIPES
from recipes.loader import measuring_half
from station.bench.lock import exclusive

# Keys of the provenance that a resumed run must share with the first, and how a difference is told.
FIXED = {
    "recipe": "the recipe has changed",
    RECIPES: "the recipe of a device has changed",
    "wafer": "the wafer map or the device has changed",
    "settings": "the settings have changed",
    "temperatures": "the temperatures have changed",
    "dummies": "--dummies has changed",
    "wiring": "the bench's roles or wiring have changed",
    "frequencies": "the network analyzer's frequencies have changed",
}


def writing_alone(path: Path) -> AbstractContextManager[None]:
    """Keeps other runs on this computer off the run file."""
    return exclusive(str(path.resolve()), InputError(f"{path}: another run is writing this file; choose another name"))


class Record:
    """The run file that is being measured into.

    Nothing is written before the first sweep is finished. A run that is replaced is kept until this one is.
    """

    def __init__(self, path: Path, *, resume: bool, force: bool, resumable: bool = True) -> None:
        if resume and force:
            raise InputError("--resume goes on with a run and --force replaces it; give only one of them")
        self.path, self.earlier = path, RunFile(path) if resume and path.is_file() else None
        way_out = "choose another name" + (", add --resume to go on with it" if resumable else "")
        store.refuse_overwrite(path, force or bool(self.earlier), way_out)
        self.stored = 0  # measurements, counted when the journal is merged
        self._opening: tuple[Run, Truth | None] | None = None
        self._journal: Journal | None = None
        self._unwritten: list[Event] = []
        self._take_stock()
        _require_writable(path)
        for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.tmp"):  # of a merge that was killed
            leftover.unlink()

    def _take_stock(self) -> None:
        self.events: list[Event] = []
        self._by_place: dict[tuple[object, ...], list[Event]] = defaultdict(list)
        self._points: Counter[tuple[object, ...]] = Counter()
        for entry in self.earlier.entries if self.earlier else ():
            self._points[entry.site, entry.device, entry.temperature, entry.structure, entry.name] += entry.points
        for event in self.earlier.events if self.earlier else ():
            self._remember(event)

    @property
    def replaced(self) -> Path:
        """Where the run that --force replaces is kept. Reading a folder passes over hidden ones."""
        return self.path.with_name(f".{self.path.name}.replaced")

    @property
    def added(self) -> bool:
        return self._journal is not None

    def require_same(self, provenance: Mapping[str, str]) -> None:
        if not self.earlier:
            return
        if "wafer" not in self.earlier.provenance:
            raise InputError(f"{self.path}: was not made by 'measure', so it cannot be resumed; choose another name")
        if "recipe" in provenance and RECIPES in self.earlier.provenance:
            provenance = {RECIPES: "{}", **provenance}
        for key in (key for key in FIXED if key in provenance):
            if not _unchanged(key, was := self.earlier.provenance.get(key), provenance[key]):
                hint = f"(it was {was})" if was and len(was) < 100 and "\n" not in was else f"(see provenance/{key})"
                raise InputError(
                    f"{self.path}: cannot be resumed, since {FIXED[key]} {hint}; change that back, or start a new run"
                )

    def open_with(self, opening: Run, truth: Truth | None) -> None:
        self._opening = opening, truth

    def set_aside(self, sites: Collection[str]) -> Path | None:
        """Takes these sites out of the run that is resumed, and gives the file that now holds their sweeps, if any.

        That file is whole before this one changes, so a kill in between loses nothing.
        """
        assert self.earlier and self._opening
        run, kept = self.earlier.read_all(), None
        dummies = [m for m in run.measurements if m.conditions.structure != DEVICE]
        old = [m for m in run.measurements if m.conditions.structure == DEVICE and m.conditions.site in sites]
        past = [e for e in run.events if e.site in sites and e.kind not in (DUMMY_FAILED, DUMMY_SKIPPED)]
        if old:
            folder = self.path.with_name(f".{self.path.name}.superseded")
            kept = next(path for number in count(1) if not (path := folder / f"{number}.h5").exists())
            store.write_run(kept, Run((*dummies, *old), run.provenance, events=(*past, Event(FINISHED))))
        measurements = tuple(m for m in run.measurements if m not in old)
        events = tuple(event for event in run.events if event not in past and event.kind != FINISHED)
        store.write_run(self.path, Run(measurements, run.provenance, events=events), force=True, truth=self._opening[1])
        self.earlier = RunFile(self.path)
        self._take_stock()
        return kept

    def points_done(self, where: Conditions, structure: str, name: str) -> int:
        """How many of the sweep's points were stored before this run was resumed."""
        return self._points[where.site, where.device, where.temperature, structure, name]

    def measured_before(self, where: Conditions) -> list[Measurement]:
        if not (self.earlier and self.events_at(where)):
            return []
        place = where.site, where.device, where.temperature, where.structure
        own = [e for e in self.earlier.entries if (e.site, e.device, e.temperature, e.structure) == place]
        return list(joined(self.earlier.load(own)))

    def events_at(self, where: Conditions) -> Sequence[Event]:
        return self._by_place.get((where.site, where.device, where.temperature), ())

    def add(self, piece: Measurement) -> None:
        journal = self._journal or self._begin()
        journal.add(piece)

    def log(self, event: Event) -> None:
        self._remember(event)
        if self.earlier or self.added:
            (self._journal or self._begin()).add(event)
        else:
            self._unwritten.append(event)

    @contextmanager
    def merging(self) -> Iterator[None]:
        """Merges the stored sweeps into the run file when the block ends.

        If the merge fails after another failure, the first is reported; the sweeps are readable either way.
        """
        try:
            yield
        except BaseException:
            if self.added:
                with suppress(InputError):
                    store.merge(self.path, _corrected)
            raise
        if not (self.earlier or self.added):
            self._begin()
        self.stored = store.merge(self.path, _corrected)
        shutil.rmtree(self.replaced, ignore_errors=True)

    def _remember(self, event: Event) -> None:
        self.events.append(event)
        self._by_place[event.site, event.device, event.temperature].append(event)

    def _begin(self) -> Journal:
        if not self.earlier:
            assert self._opening
            self._keep_replaced()
            store.write_run(self.path, self._opening[0], force=True, truth=self._opening[1])
        self._journal = journal = store.new_journal(self.path)
        for event in self._unwritten:
            journal.add(event)
        return journal

    def _keep_replaced(self) -> None:
        """Sets aside the run that this one replaces.

        Of several attempts to replace a run, the first run is the one to keep.
        """
        if not self.path.exists() or (self.replaced / self.path.name).exists():
            return
        try:
            self.replaced.mkdir(exist_ok=True)
            for old in (self.path, parts_folder(self.path)):
                if old.exists():
                    old.replace(self.replaced / old.name)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be moved to {self.replaced}: {error.strerror}") from None


def _require_writable(path: Path) -> None:
    try:
        with tempfile.TemporaryFile(dir=next(folder for folder in path.absolute().parents if folder.exists())):
            pass
    except OSError as error:
        raise unwritable(path, error) from None


def _unchanged(key: str, was: str | None, now: str) -> bool:
    """Whether a part of the provenance means the same measurements. A later release may word a recipe differently."""
    if was is None or was == now:
        return was == now
    with suppress(ValueError):
        if key == "recipe":
            return measuring_half(was) == measuring_half(now)
        if key == RECIPES:
            halves = [{name: measuring_half(own["text"]) for name, own in json.loads(t).items()} for t in (was, now)]
            return halves[0] == halves[1]
        if key == "settings":  # One that only the newer recipe has is used by no sweep, or the recipe would differ.
            return json.loads(was).items() <= json.loads(now).items()
    return False


def _corrected(measurement: Measurement, dummies: Sequence[Measurement]) -> Measurement:
    if measurement.spectrum:
        own = [dummy for dummy in dummies if dummy.conditions.device in ("", measurement.conditions.device)]
        return deembed_all([*own, measurement])[0][-1]
    return capacitance.correct_all([*dummies, measurement])[0][-1]
