"""Measures one piece of a planned sweep."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from drivers.roles import Readings, Source
from extract.corrections.capacitance import RAW_SUFFIX
from extract.corrections.leads import KELVIN, TWO_WIRE, WIRING
from extract.data.kinds import CAPACITANCE, DC, NETWORK
from extract.data.measurement import DEVICE, RAW, Column, Conditions, Measurement, Spectrum
from extract.data.store import now
from station.bench.instruments import Instruments
from station.measuring.planned import PlannedSweep

AVERAGED = 8  # sweeps of a dummy: its noise would bias every device alike


@dataclass(frozen=True)
class _Piece:
    """A part of a sweep that is measured in one go, and what measuring it takes."""

    instruments: Instruments
    sweep: PlannedSweep
    curve: int
    point: int  # its first
    ports: Mapping[str, int]
    wait: Callable[[float], None]

    def hold_the_bias(self) -> list[Source]:
        if sources := [drive.source(self.curve, self.point) for drive in self.sweep.drives]:
            self.instruments.dc.bias(sources, self.sweep.timing)
        return sources


@dataclass(frozen=True)
class _Taken:
    columns: Mapping[str, Column]
    helpers: tuple[str, ...] = ()  # the identities of the instruments besides the DC analyzer
    spectrum: Spectrum | None = None
    notes: Mapping[str, str] = field(default_factory=dict)


def take(
    instruments: Instruments,
    sweep: PlannedSweep,
    piece: int,
    ports: Mapping[str, int],
    conditions: Conditions,
    wait: Callable[[float], None],
) -> Measurement:
    """Measures one piece, and leaves the outputs on."""
    curve, point = divmod(piece * sweep.piece_points, sweep.shape[1])
    rows = slice(point, point + sweep.piece_points)
    taken = _PROCEDURES[sweep.kind](_Piece(instruments, sweep, curve, point, ports, wait))
    columns = {
        d.kind + d.pin: Column(d.levels[curve, rows], d.kind, d.pin, "", True, d.order, d.compliance or None)
        for d in sorted(sweep.forced, key=lambda drive: drive.order or 3)
    }
    columns |= {kind + pin: Column(np.zeros(sweep.piece_points), kind, pin, forced=True) for kind, pin in sweep.zeros}
    # The way back is a curve of its own.
    curves = (sweep.legs * curve + sweep.legs * np.arange(sweep.shape[1]) // sweep.shape[1])[rows]
    used, notes = "; ".join((instruments.dc.identity, *taken.helpers)), {**_timing_notes(sweep), **taken.notes}
    conditions = replace(conditions, structure=sweep.structure, instrument=used, time=now(), notes=notes)
    return Measurement(sweep.name, {**columns, **taken.columns}, curves, taken.spectrum, conditions)


def _curve(piece: _Piece) -> _Taken:
    sweep = piece.sweep
    readings = piece.instruments.dc.sweep(sweep.staircase(piece.curve))
    sensed = [drive.pin for drive in sweep.drives if drive.terminal.kelvin]
    grounds = any(kind == "v" for kind, _ in sweep.zeros)
    notes = {WIRING: KELVIN if len(sensed) == len(sweep.drives) and not grounds else TWO_WIRE}
    return _Taken(_sensed(sweep, readings), notes=notes | ({KELVIN: " ".join(sensed)} if sensed else {}))


def _scattering(piece: _Piece) -> _Taken:
    sweep, vna, sources = piece.sweep, piece.instruments.vna, piece.hold_the_bias()
    assert vna
    piece.wait(sweep.timing.delay + (sweep.timing.hold if piece.point == 0 else 0))
    first, second = piece.ports.values()
    each = [vna.measure((first, second)) for _ in range(1 if sweep.structure == DEVICE else AVERAGED)]
    spectrum = Spectrum(each[0].freq, {RAW: np.mean([one.s for one in each], axis=0)[None]}, tuple(piece.ports))
    return _Taken(_sensed(sweep, piece.instruments.dc.read(sources)) if sources else {}, (vna.identity,), spectrum)


def _admittances(piece: _Piece) -> _Taken:
    lcr = piece.instruments.lcr
    assert lcr
    piece.hold_the_bias()
    admittances = lcr.sweep(piece.sweep.bias_sweep(piece.curve))
    return _Taken(_metered(piece.sweep, admittances.y, admittances.status), (lcr.identity,))


_PROCEDURES = {DC: _curve, NETWORK: _scattering, CAPACITANCE: _admittances}


def _sensed(sweep: PlannedSweep, readings: Readings) -> dict[str, Column]:
    columns = {}
    for drive, values, status in zip(sweep.drives, readings.values, readings.status, strict=True):
        columns[drive.read_kind + drive.pin] = Column(values, drive.read_kind, drive.pin, status=status)
    return columns


def _metered(sweep: PlannedSweep, y: np.ndarray, status: np.ndarray) -> dict[str, Column]:
    assert sweep.meter
    high, low, frequency = sweep.meter.high.pin, sweep.meter.low, sweep.meter.frequency
    parts = {"c": y.imag / (2 * np.pi * frequency), "g": y.real}
    columns = {kind + high + low + RAW_SUFFIX: Column(x, kind, high, low, status=status) for kind, x in parts.items()}
    return {"freq": Column(np.full(len(y), frequency), "f", forced=True), **columns}


def _timing_notes(sweep: PlannedSweep) -> dict[str, str]:
    timing = sweep.timing
    notes: dict[str, str] = {"integration": timing.integration}
    notes |= {key: f"{seconds:g} s" for key, seconds in (("hold", timing.hold), ("delay", timing.delay)) if seconds}
    if pulse := sweep.pulse:
        notes["pulse"] = f"{pulse.width:g} s in {pulse.period:g} s, from {pulse.base:g}"
    return notes
