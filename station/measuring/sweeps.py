"""Measures one piece of a planned sweep."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from drivers.roles import Readings
from extract.corrections.capacitance import RAW_SUFFIX
from extract.corrections.leads import KELVIN, TWO_WIRE, WIRING
from extract.data.kinds import DC, NETWORK
from extract.data.measurement import DEVICE, RAW, Column, Conditions, Measurement, Spectrum
from extract.data.store import now
from station.bench.instruments import Instruments
from station.measuring.planned import PlannedSweep

AVERAGED = 8  # sweeps of a dummy: its noise would bias every device alike


def take(
    instruments: Instruments,
    sweep: PlannedSweep,
    piece: int,
    ports: Mapping[str, int],
    conditions: Conditions,
    wait: Callable[[float], None],
) -> Measurement:
    """Measures one piece, and leaves the outputs on."""
    dc, (curve, point) = instruments.dc, divmod(piece * sweep.piece_points, sweep.shape[1])
    rows, spectrum, used = slice(point, point + sweep.piece_points), None, [dc.identity]
    sources = [drive.source(curve, point) for drive in sweep.drives]
    if sweep.kind.holds_a_bias and sources:
        dc.bias(sources, sweep.timing)
    if sweep.kind is DC:
        read = _sensed(sweep, dc.sweep(sweep.staircase(curve)))
    elif sweep.kind is NETWORK:
        assert instruments.vna
        wait(sweep.timing.delay + (sweep.timing.hold if point == 0 else 0))
        first, second = ports.values()
        each = [instruments.vna.measure((first, second)) for _ in range(1 if sweep.structure == DEVICE else AVERAGED)]
        spectrum = Spectrum(each[0].freq, {RAW: np.mean([one.s for one in each], axis=0)[None]}, tuple(ports))
        read = _sensed(sweep, dc.read(sources)) if sources else {}
        used.append(instruments.vna.identity)
    else:
        assert instruments.lcr
        admittances = instruments.lcr.sweep(sweep.bias_sweep(curve))
        read = _metered(sweep, admittances.y, admittances.status)
        used.append(instruments.lcr.identity)
    columns = {
        d.kind + d.pin: Column(d.levels[curve, rows], d.kind, d.pin, "", True, d.order, d.compliance or None)
        for d in sorted(sweep.forced, key=lambda drive: drive.order or 3)
    }
    columns |= {kind + pin: Column(np.zeros(sweep.piece_points), kind, pin, forced=True) for kind, pin in sweep.zeros}
    legs = 1 + sweep.double  # the way back is a curve of its own
    curves = (legs * curve + legs * np.arange(sweep.shape[1]) // sweep.shape[1])[rows]
    conditions = replace(
        conditions, structure=sweep.structure, instrument="; ".join(used), time=now(), notes=_notes(sweep)
    )
    return Measurement(sweep.name, columns | read, curves, spectrum, conditions)


def _sensed(sweep: PlannedSweep, readings: Readings) -> dict[str, Column]:
    columns = {}
    for drive, values, status in zip(sweep.drives, readings.values, readings.status, strict=True):
        kind = "i" if drive.kind == "v" else "v"
        columns[kind + drive.pin] = Column(values, kind, drive.pin, status=status)
    return columns


def _metered(sweep: PlannedSweep, y: np.ndarray, status: np.ndarray) -> dict[str, Column]:
    assert sweep.meter
    high, low, frequency = sweep.meter.high.pin, sweep.meter.low, sweep.meter.frequency
    parts = {"c": y.imag / (2 * np.pi * frequency), "g": y.real}
    columns = {kind + high + low + RAW_SUFFIX: Column(x, kind, high, low, status=status) for kind, x in parts.items()}
    return {"freq": Column(np.full(len(y), frequency), "f", forced=True), **columns}


def _notes(sweep: PlannedSweep) -> dict[str, str]:
    timing = sweep.timing
    notes: dict[str, str] = {"integration": timing.integration}
    notes |= {key: f"{seconds:g} s" for key, seconds in (("hold", timing.hold), ("delay", timing.delay)) if seconds}
    if pulse := sweep.pulse:
        notes["pulse"] = f"{pulse.width:g} s in {pulse.period:g} s, from {pulse.base:g}"
    if sweep.kind is DC:
        sensed = [drive.pin for drive in sweep.drives if drive.terminal.kelvin]
        grounds = any(kind == "v" for kind, _ in sweep.zeros)
        notes[WIRING] = KELVIN if len(sensed) == len(sweep.drives) and not grounds else TWO_WIRE
        notes |= {KELVIN: " ".join(sensed)} if sensed else {}
    return notes
