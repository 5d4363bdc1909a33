"""The most that a sweep can do to each terminal, against what the bench allows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from drivers.roles import Staircase
from extract.base.units import engineering
from station.bench.file import Terminal
from station.measuring.planned import PlannedSweep


@dataclass(frozen=True)
class Extreme:
    """How far a terminal is driven. What is not forced may go as far as its compliance, either way."""

    lowest: float = 0.0
    highest: float = 0.0
    current: float = 0.0

    def __or__(self, other: "Extreme") -> "Extreme":
        return Extreme(
            min(self.lowest, other.lowest), max(self.highest, other.highest), max(self.current, other.current)
        )


def extremes(sweep: PlannedSweep) -> dict[str, Extreme]:
    found = {}
    for drive in sweep.forced:
        levels = np.append(drive.levels, sweep.pulse.base if sweep.pulse and drive.order == 1 else 0)
        if drive.kind == "i":
            found[drive.pin] = Extreme(-drive.compliance, drive.compliance, np.abs(levels).max())
        else:
            swing = np.sqrt(2) * sweep.meter.amplitude if sweep.meter and drive is sweep.meter.high else 0
            found[drive.pin] = Extreme(levels.min() - swing, levels.max() + swing, drive.compliance)
    returning = Extreme(current=sum(extreme.current for extreme in found.values()))
    return found | {pin: returning for kind, pin in sweep.zeros if kind == "v"}


def breaches(sweep: PlannedSweep, terminals: Mapping[str, Terminal]) -> Iterator[str]:
    for pin, extreme in extremes(sweep).items():
        terminal, current = terminals[pin], engineering(extreme.current, "A")
        lowest, highest = terminal.voltages
        for reached, limit, sign in ((extreme.highest, highest, 1), (extreme.lowest, lowest, -1)):
            if _beyond(sign * reached, sign * limit):
                yield f"{pin} could reach {engineering(reached, 'V')}, and its limit is {engineering(limit, 'V')}"
        if terminal.max_current and _beyond(extreme.current, terminal.max_current):
            yield f"{pin} could carry {current}, and its limit is {engineering(terminal.max_current, 'A')}"
        if terminal.tee and _beyond(extreme.current, terminal.tee.max_current):
            rating = engineering(terminal.tee.max_current, "A")
            yield f"{pin} could carry {current}, and its bias tee is rated for {rating}"


def _beyond(value: float, limit: float) -> bool:
    return value > limit * (1 + 1e-9)


def demands(sweep: PlannedSweep) -> list[Staircase]:
    """What the DC analyzer must be able to do."""
    if not sweep.kind.holds_a_bias:
        return [sweep.staircase(curve) for curve in range(sweep.shape[0])]
    hardest = [replace(d.source(0), level=float(d.levels.flat[np.abs(d.levels).argmax()])) for d in sweep.drives]
    return [Staircase(tuple(hardest), 1)] if hardest else []
