"""A job in words: its sweeps, its extreme biases and its time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from extract.base.findings import listing
from extract.base.units import engineering
from extract.data.measurement import DEVICE, UNITS
from station.measuring.clock import duration
from station.measuring.job import Job
from station.measuring.limits import Extreme, extremes
from station.measuring.planned import PlannedSweep
from station.measuring.status import probing_seconds, settling_seconds


def describe(job: Job) -> str:
    first, named = job.plans[0], {name: own.loaded.recipe.name for name, own in job.recipes.items()}
    several = len(set(named.values())) > 1
    sweeps = [s for one in job.rounds for dummy_set in one.dummies for s in dummy_set.sweeps]
    for name, plan in (item for one in job.rounds for item in one.plans.items()):
        sweeps += [replace(s, name=f"{named[name]}: {s.name}") if several else s for s in (*plan.probing, *plan.sweeps)]
    temperatures = [f"{one.temperature:g} C" for one in job.rounds if one.temperature is not None]
    probing, settling = sum(probing_seconds(job, one) for one in job.rounds), sum(settling_seconds(job))
    orders = dict.fromkeys(", ".join(pin for pin, t in plan.terminals.items() if not t.ground) for plan in job.plans)
    lines = [
        f"Dies: {len(job.dies)}. Devices on each: {listing([name or 'one' for name in job.devices])}. "
        f"Temperatures: {', '.join(temperatures) or 'as found'}",
        "",
        *_table(("Sweep", "Probes", "Points", "Time", "Forces"), _sweep_rows(sweeps)),
        "",
        *_table(("Terminal", "Lowest", "Highest", "Most current", "Limits"), _extreme_rows(job)),
        "",
        *(["Signs are the n-type's; the extremes cover both types"] if len(first.polarities) > 1 else []),
        *([f"All signs are turned, for the {first.family.types[1]}"] if first.polarities == (-1,) else []),
        f"Bias goes on in the order {' or '.join(orders)}, and off in the reverse",
        *job.notes,
        f"Estimated time: {duration(probing + settling)}"
        + (f", of which {duration(settling)} to settle" if settling else ""),
        "Nothing was powered.",
    ]
    return "\n".join(lines)


def _sweep_rows(sweeps: Sequence[PlannedSweep]) -> Iterator[tuple[str, ...]]:
    for sweep in {sweep.name: sweep for sweep in sweeps}.values():
        forces = [
            f"{d.kind}{d.pin} "
            + " to ".join(dict.fromkeys(engineering(x, UNITS[d.kind]) for x in (d.levels.min(), d.levels.max())))
            for d in sweep.forced
            if d.levels.any()
        ]
        forces += [word for word, used in (("out and back", sweep.double), ("pulsed", sweep.pulse)) if used]
        forces += [f"stops at {engineering(d.trip, UNITS[d.read_kind])}" for d in sweep.drives if d.trip]
        name = sweep.name if sweep.structure != DEVICE else f"{sweep.name} ({sweep.kind})"
        yield name, sweep.structure, " x ".join(map(str, sweep.shape)), duration(sweep.seconds), ", ".join(forces)


def _extreme_rows(job: Job) -> Iterator[tuple[str, ...]]:
    terminals = job.terminals
    found = dict.fromkeys(terminals, Extreme())
    for sweep in (sweep for plan in job.plans for sweep in plan.everything):
        found |= {pin: found[pin] | extreme for pin, extreme in extremes(sweep).items()}
    for pin, extreme in found.items():
        terminal = terminals[pin]
        stated = (terminal.min_voltage, "V"), (terminal.max_voltage, "V"), (terminal.max_current, "A")
        limits = ", ".join(engineering(limit, unit) for limit, unit in stated if limit is not None) or "none"
        reached = (extreme.lowest, "V"), (extreme.highest, "V"), (extreme.current, "A")
        yield f"{pin} (ground)" if terminal.ground else pin, *(engineering(x, unit) for x, unit in reached), limits


def _table(header: tuple[str, ...], rows: Iterator[tuple[str, ...]]) -> list[str]:
    cells = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in cells]
