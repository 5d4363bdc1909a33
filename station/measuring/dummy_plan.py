"""The sweeps that measure the bench and the pads instead of the device."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.data.kinds import DC, NETWORK
from extract.data.measurement import OPEN, PROBES_UP, SHORT
from station.bench.file import Terminal
from station.measuring.planned import Drive, PlannedSweep, ground_links

POINTS = 11  # of a DC sweep of a dummy
METER_READINGS = 8  # of the LCR meter on a dummy, which are averaged
LEAKAGE_POINTS = 101  # to tell pickup from leakage, and since their noise biases every device alike
LEAKAGE_COMPLIANCE = 1e-6  # A
LEAD_COMPLIANCE = 0.5  # V
LEAD_CURRENT = 5e-3  # A
LEAD_RETURN = 1.5  # the return's compliance, over the current that it must carry


def plan_dummies(terminals: Mapping[str, Terminal], sweeps: Sequence[PlannedSweep]) -> list[PlannedSweep]:
    """The dummies' sweeps, in order of structure. None drives a terminal harder than the device's own sweeps do."""
    drives = [drive for sweep in sweeps for drive in sweep.drives]
    driven = {pin: terminal for pin, terminal in terminals.items() if any(drive.pin == pin for drive in drives)}
    grounded, links = any(terminal.ground for terminal in terminals.values()), ground_links(terminals.values())
    planned = [replace(s, links=links) for s in (*_leakage(driven, drives), *_leads(driven, drives, grounded))]
    if any(sweep.uses_vna for sweep in sweeps):
        planned += [PlannedSweep(structure, NETWORK, (), structure=structure) for structure in (OPEN, SHORT)]
    planned += {dummy.name: dummy for sweep in sweeps if sweep.meter for dummy in _strays(sweep)}.values()
    return sorted(planned, key=lambda sweep: (PROBES_UP, OPEN, SHORT).index(sweep.structure))


def _leakage(driven: Mapping[str, Terminal], drives: Sequence[Drive]) -> Iterator[PlannedSweep]:
    for pin, terminal in driven.items():
        voltage, (lowest, highest) = _most(drives, pin, "v"), terminal.voltages
        levels = np.linspace(max(-voltage, lowest), min(voltage, highest), LEAKAGE_POINTS)[None]
        if np.ptp(levels):
            rest = np.zeros_like(levels)
            each = [
                Drive(other, wired, "v", levels + 0.0 if other == pin else rest, min(LEAKAGE_COMPLIANCE, _room(wired)))
                for other, wired in driven.items()
            ]
            yield PlannedSweep(f"leakage_{pin}", DC, tuple(each), structure=PROBES_UP)


def _leads(driven: Mapping[str, Terminal], drives: Sequence[Drive], grounded: bool) -> Iterator[PlannedSweep]:
    """Yields a sweep on the short for each lead.

    Without a ground, the current returns through the terminal that the recipe lets carry most.
    """
    return_pin = None if grounded else max(driven, key=lambda pin: _most(drives, pin, "i"), default=None)
    ramp, rest = np.linspace(-1, 1, POINTS)[None], np.zeros((1, POINTS))
    if not all(map(_lead_compliance, driven.values())):
        return
    for pin in (pin for pin in driven if pin != return_pin):
        if current := min(LEAD_CURRENT, _most(drives, pin, "i") / LEAD_RETURN):
            each = [
                Drive(other, wired, "v", rest, LEAD_RETURN * current)
                if other == return_pin
                else Drive(other, wired, "i", current * ramp if other == pin else rest, _lead_compliance(wired))
                for other, wired in sorted(driven.items(), key=lambda item: item[0] != return_pin)
            ]
            yield PlannedSweep(f"lead_{pin}", DC, tuple(each), structure=SHORT)


def _strays(sweep: PlannedSweep) -> Iterator[PlannedSweep]:
    """Yields a C-V sweep's dummies, which go through the same relays without bias.

    On the short the guards would only take current away.
    """
    assert sweep.meter
    meter, rest = sweep.meter, np.zeros((1, METER_READINGS))
    guards = tuple(replace(drive, levels=rest) for drive in sweep.drives)
    for structure in (PROBES_UP, OPEN, SHORT):
        yield replace(
            sweep,
            name=f"c{meter.high.pin}{meter.low}_{meter.frequency:.0f}Hz_{structure}",
            structure=structure,
            double=False,
            drives=() if structure == SHORT else guards,
            meter=replace(meter, high=replace(meter.high, levels=rest)),
        )


def _lead_compliance(terminal: Terminal) -> float:
    return min(LEAD_COMPLIANCE, *map(abs, terminal.voltages))


def _room(terminal: Terminal) -> float:
    return terminal.max_current or np.inf


def _most(drives: Sequence[Drive], pin: str, kind: str) -> float:
    """The largest voltage or current that the pin can see."""
    return max(float(np.abs(d.levels).max()) if d.kind == kind else d.compliance for d in drives if d.pin == pin)
