"""From levels given by hand to a planned sweep within the bench's limits. Nothing here touches an instrument."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Literal

import numpy as np

from drivers.roles import MAINS_CYCLES, Integration, Timing
from extract.base.errors import InputError, suggest
from extract.base.units import parse_number
from extract.data.kinds import DC
from extract.data.measurement import OTHER_KIND
from station.bench.file import BenchFile, Terminal
from station.bench.wafer_map import Placement
from station.measuring import limits
from station.measuring.plan import in_usual_order, wiring
from station.measuring.planned import Drive, PlannedSweep, ground_links
from station.measuring.sweep_plan import MAX_POINTS

Number = float | str  # Text may have a SPICE suffix.

# The compliances, unless others are given or the bench allows less.
USUAL_AMPERES = 10e-3
USUAL_VOLTS = 2.0


@dataclass(frozen=True)
class Bias:
    levels: Mapping[str, float]  # by names such as vb and ic
    compliance: Mapping[str, float]
    integration: Integration

    @classmethod
    def of(cls, levels: Mapping[str, Number], compliance: Mapping[str, Number], integration: Integration) -> "Bias":
        if integration not in MAINS_CYCLES:
            raise InputError(f"there is no integration '{integration}'; {suggest(str(integration), MAINS_CYCLES)}")
        forced, limited = ({k.lower(): _number(k, x) for k, x in table.items()} for table in (levels, compliance))
        if len(forced) < len(levels):
            raise InputError(f"a level is given twice among {', '.join(levels)}")
        return cls(forced, limited, integration)

    def updated(self, newer: "Bias", integration: Integration | None) -> "Bias":
        """This bias, with the newer one's sources in place of those at the same pins."""
        kept = {name: level for name, level in self.levels.items() if name[1:] not in {new[1:] for new in newer.levels}}
        return Bias({**kept, **newer.levels}, {**self.compliance, **newer.compliance}, integration or self.integration)


@dataclass(frozen=True)
class Ramp:
    """Where one source goes from its level."""

    source: str
    stop: float
    points: int
    log: bool

    @classmethod
    def of(cls, source: str, stop: Number, points: int, log: bool) -> "Ramp":
        if not (isinstance(points, Integral) and 2 <= points <= MAX_POINTS):
            raise InputError(f"a sweep has from 2 to {MAX_POINTS} points, not {points!r}")
        return cls(source.lower(), _number(source, stop), int(points), log)

    def levels(self, start: float) -> np.ndarray:
        if start == self.stop or (self.log and not start * self.stop > 0):
            raise InputError(f"{self.source}: the ends of a sweep must differ, and on a logarithmic one have one sign")
        return (np.geomspace if self.log else np.linspace)(start, self.stop, self.points)


def _number(name: str, given: Number) -> float:
    try:
        if math.isfinite(value := parse_number(given) if isinstance(given, str) else float(given)):
            return value
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}: {given!r} is not a number")


def plan_by_hand(bench: BenchFile, device: Placement, bias: Bias, ramp: Ramp | None) -> PlannedSweep:
    """One curve, or without a ramp one point. Raises `InputError` if it could pass a limit of the bench file."""
    known = [kind + pin for pin in bench.terminals for kind in "vi"]
    for name in (name for name in (*bias.levels, *bias.compliance) if name not in known):
        # The nearest spelling would mislead: for vbe it is ve.
        way_out = f"write v or i, and one of {', '.join(bench.terminals)}"
        way_out = way_out if known else "add a table [terminals.PIN] to the bench file for each pin"
        raise InputError(f"there is no terminal for '{name}'; {way_out}")
    terminals = wiring(bench, in_usual_order(_pins(bench, {name[1:] for name in bias.levels})), device)
    drives = []
    for pin, terminal in terminals.items():
        kind: Literal["v", "i"] = "i" if f"i{pin}" in bias.levels else "v"
        if kind == "i" and f"v{pin}" in bias.levels:
            raise InputError(f"force either v{pin} or i{pin}, not both")
        levels = np.full(ramp.points if ramp else 1, level := bias.levels.get(kind + pin, 0.0))
        if ramp and ramp.source == kind + pin:
            levels = ramp.levels(level)
        if (most := np.abs(levels).max()) > (limit := bias.compliance.get(kind + pin, math.inf)):
            raise InputError(f"{kind}{pin} would be forced to {most:g}, beyond its compliance of {limit:g}")
        if not terminal.ground:
            drives.append(Drive(pin, terminal, kind, levels[None], _compliance(pin, kind, bias, terminals)))
        elif kind == "i" or levels.any():
            raise InputError(f"{kind}{pin} cannot be forced: {pin} is grounded on this bench")
    if not drives:
        raise InputError("the bench file has no terminal with a channel to force")
    zeros = tuple(("v", pin) for pin, terminal in terminals.items() if terminal.ground)
    planned = PlannedSweep("by hand", DC, tuple(drives), zeros, log=bool(ramp and ramp.log))
    for breach in limits.breaches(planned, terminals):
        raise InputError(f"{breach} in the bench file; lower the level or the compliance")
    return replace(planned, timing=Timing(bias.integration), links=ground_links(terminals.values()))


def eased(before: PlannedSweep, after: PlannedSweep) -> PlannedSweep | None:
    """The bias to pass through between these two, if one is needed.

    Sources change in the order of bias, and a compliance before its level. So a gate would open, or a limit rise, while
    the drain still had its earlier and higher voltage, unless the drain came down first.
    """
    if [(d.pin, d.kind) for d in before.drives] != [(d.pin, d.kind) for d in after.drives]:
        return None  # The analyzer then turns everything off in between.
    (*others, last), (*new_others, new_last) = before.drives, after.drives
    level = last.levels[0, 0]
    lowered = np.clip(new_last.levels[:, :1], min(level, 0), max(level, 0))
    others_stay = [d.source(0) for d in others] == [d.source(0) for d in new_others]
    if lowered == level or (others_stay and new_last.compliance <= last.compliance):
        return None
    return replace(before, drives=(*others, replace(last, levels=lowered)))


def _pins(bench: BenchFile, named: set[str]) -> list[str]:
    """The terminals to connect. Of those that share a channel, as for several kinds of device, only a named one is."""
    channels = [terminal.channel for terminal in bench.terminals.values()]
    return [pin for pin, t in bench.terminals.items() if pin in named or t.ground or channels.count(t.channel) == 1]


def _compliance(pin: str, kind: str, bias: Bias, terminals: Mapping[str, Terminal]) -> float:
    terminal, name = terminals[pin], OTHER_KIND[kind] + pin
    if name in bias.compliance:
        if not bias.compliance[name] > 0:
            raise InputError(f"the compliance {name} is a magnitude, and must be above 0")
        return bias.compliance[name]
    if kind == "i":
        return min(USUAL_VOLTS, *map(abs, terminal.voltages)) or USUAL_VOLTS
    sources = sum(not other.ground for other in terminals.values())  # All of them may return through a ground.
    shares = [other.max_current / sources for other in terminals.values() if other.ground and other.max_current]
    rating = terminal.tee.max_current if terminal.tee else math.inf
    return min(USUAL_AMPERES, terminal.max_current or math.inf, rating, *shares)
