"""A whole run as data: the temperatures, the dies, and a plan for each device."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from extract.base.errors import InputError, suggest
from extract.base.findings import listing
from extract.base.units import ROOM_CELSIUS, ZERO_CELSIUS
from extract.data.kinds import NETWORK, Kind, kind_of
from extract.data.measurement import OPEN, SHORT, Measurement
from extract.workflow.tailoring import model_of
from recipes.schema import Recipe
from station.bench.file import BenchFile, Terminal
from station.bench.wafer_map import Die, Placement, WaferMap
from station.measuring.assignment import Assignment
from station.measuring.plan import Plan, make_plan
from station.measuring.planned import PlannedSweep

COLDEST = -ZERO_CELSIUS  # Celsius
HOTTEST = 1000.0
SAME_WITHIN = 5.0  # K. Stored dummies serve this far from their own temperature without a note.


@dataclass(frozen=True)
class DummySet:
    """Dummies that are measured once at each temperature."""

    owner: str  # the device that it is for; empty if it serves all
    device: Placement
    plan: Plan
    sweeps: Sequence[PlannedSweep]


@dataclass(frozen=True)
class Round:
    """All dies at one temperature."""

    temperature: float | None  # None leaves the chuck as it is
    plans: Mapping[str, Plan]  # by device
    dummies: Sequence[DummySet]


@dataclass(frozen=True)
class Job:
    bench: BenchFile
    dies: Sequence[Die | None]  # None is wherever the operator lands the probes
    devices: Mapping[str, Placement]
    rounds: Sequence[Round]
    stored_dummies: Sequence[Measurement]
    notes: Sequence[str]
    recipes: Mapping[str, Assignment]  # by device
    skipped: frozenset[str] = frozenset()  # the sites that the user leaves out

    @property
    def attended(self) -> bool:
        """Whether somebody must move the probes."""
        return not self.bench.instruments.prober or self.dies[0] is None

    @property
    def single(self) -> bool:
        return len(self.dies) == len(self.devices) == 1

    @property
    def plans(self) -> list[Plan]:
        return [plan for one in self.rounds for plan in one.plans.values()]

    @property
    def terminals(self) -> dict[str, Terminal]:
        """Each pin of any device, as the first device that has it is wired."""
        found: dict[str, Terminal] = {}
        for plan in self.plans:
            found |= {pin: terminal for pin, terminal in plan.terminals.items() if pin not in found}
        return found


def make_job(
    recipe: Recipe,
    recipes: Mapping[str, Assignment],
    bench: BenchFile,
    wafer: WaferMap,
    temperatures: Sequence[float],
    stored: Sequence[Measurement] = (),
) -> Job:
    """Plans a whole run. `recipe` gives the temperatures, and `recipes` what is measured on each device."""
    _check_geometry(recipes, wafer)
    notes = []
    if not temperatures and recipe.temperatures:
        if bench.instruments.chuck:
            temperatures = recipe.temperatures
        else:
            notes.append("The recipe's temperatures are skipped: they need a thermal chuck")
    check_temperatures(temperatures, bench)
    notes += _doubts_of(stored, wafer, temperatures)
    stored = [m if m.conditions.device in wafer.devices else _for_any_device(m) for m in stored]
    job = Job(bench, wafer.dies or (None,), wafer.devices, (), stored, (), recipes)
    nominal = min(temperatures, key=lambda celsius: abs(celsius - ROOM_CELSIUS), default=None)
    rounds = []
    for celsius in temperatures or (None,):
        scope = {"temp": ROOM_CELSIUS if celsius is None else celsius, "nominal": float(celsius == nominal)}
        plans = {
            name: make_plan(own.loaded.recipe, own.settings, bench, wafer.devices[name], scope)
            for name, own in recipes.items()
        }
        rounds.append(Round(celsius, plans, _dummy_sets(job, plans, notes)))
        notes += [note for plan in plans.values() for note in plan.notes]
    return replace(job, rounds=rounds, notes=list(dict.fromkeys(notes)))


def _doubts_of(stored: Sequence[Measurement], wafer: WaferMap, temperatures: Sequence[float]) -> Iterator[str]:
    if others := sorted({m.conditions.device for m in stored} - {"", *wafer.devices}):
        yield f"The stored dummies are those of {listing(others, 3)}; the pads and wiring must be the same"
    known = {m.conditions.temperature for m in stored if m.conditions.temperature is not None}
    for celsius in temperatures if known else ():
        if abs((nearest := min(known, key=lambda other: abs(other - celsius))) - celsius) > SAME_WITHIN:
            yield f"The stored dummies of {nearest:g} C are used at {celsius:g} C, where leakage and leads may differ"


def _for_any_device(dummy: Measurement) -> Measurement:
    return replace(dummy, conditions=replace(dummy.conditions, device=""))


def check_temperatures(temperatures: Sequence[float], bench: BenchFile) -> None:
    chuck = bench.instruments.chuck
    for celsius in temperatures:
        if not (math.isfinite(celsius) and COLDEST < celsius <= HOTTEST):
            raise InputError(f"temperature {celsius:g}: give degrees Celsius, above {COLDEST:g} and up to {HOTTEST:g}")
        if chuck and not chuck.lowest <= celsius <= chuck.highest:
            raise InputError(
                f"temperature {celsius:g} C: the chuck may go from {chuck.lowest:g} to {chuck.highest:g} C; "
                "'lowest' and 'highest' in [instruments.chuck] change that"
            )
        if list(temperatures).count(celsius) > 1:
            raise InputError(f"temperature {celsius:g} C is given twice")
    if len(temperatures) > 1 and not chuck:
        raise InputError("several temperatures need [instruments.chuck]; without one, make a run for each")


def _check_geometry(recipes: Mapping[str, Assignment], wafer: WaferMap) -> None:
    """Refuses sizes that are unknown or left out, which would otherwise be found out only at extraction."""
    for name, device in wafer.devices.items():
        sizes = model_of(recipes[name].loaded.recipe).geometry
        for key in device.geometry:
            if sizes and key not in sizes:
                raise InputError(f"the wafer map, device {name}: the model has no size '{key}'; {suggest(key, sizes)}")
        if sizes and len(wafer.devices) > 1 and not device.geometry:
            raise InputError(f"the wafer map, device {name}: give its geometry ({', '.join(sizes)})")


def _dummy_sets(job: Job, plans: Mapping[str, Plan], notes: list[str]) -> list[DummySet]:
    layouts = {(d.open, d.short, *sorted(d.pins.items())) for d in job.devices.values()}
    shared = len(layouts) == len({tuple(s.name for s in plan.dummies) for plan in plans.values()}) == 1
    sets = []
    for name, device in list(job.devices.items())[: 1 if shared else None]:
        served = set(job.devices) if shared else {name}
        usable = [m for m in job.stored_dummies if not m.conditions.device or served == {m.conditions.device}]
        stored = {_purpose(m.name, m.conditions.structure, kind_of(m)) for m in usable}
        sweeps = [s for s in plans[name].dummies if _purpose(s.name, s.structure, s.kind) not in stored]
        for structure, subsite in ((OPEN, device.open), (SHORT, device.short)):
            if subsite is None and not job.attended and any(s.structure == structure for s in sweeps):
                notes.append(f"The {structure} dummy is skipped: the wafer map gives no sub-site for it")
                sweeps = [s for s in sweeps if s.structure != structure]
        sets.append(DummySet("" if shared else name, device, plans[name], sweeps))
    return sets


def _purpose(name: str, structure: str, kind: Kind) -> tuple[str, str]:
    """A key that is the same for dummies that can stand in for each other.

    S-parameters of a dummy may come from another tool, under any name.
    """
    return structure, "" if kind is NETWORK else name
