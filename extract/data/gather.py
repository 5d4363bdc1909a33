"""Works out what each measurement did to each pin of a device."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError
from extract.base.findings import listing
from extract.data.kinds import CAPACITANCE, Kind, kind_of
from extract.data.measurement import Column, Measurement, Status, celsius_of
from extract.data.pinout import Pinout
from extract.data.points import Points

MOST_REASONS = 4  # that an error lists, if no measurement can be used
_SPOILS_THE_POINT = (Status.COMPLIANCE | Status.OTHER_COMPLIANCE | Status.OSCILLATING).value


class Unusable(Exception):
    """The measurement does not say how the device was biased."""


def gather(measurements: Sequence[Measurement], pinout: Pinout) -> tuple[Points, list[tuple[Measurement, str]]]:
    """The points of the usable measurements; and the others, each with the reason."""
    usable, tables, unusable = [], [], []
    for measurement in measurements:
        try:
            named = _with_pin_names(measurement, pinout)
            tables.append(_table(named, pinout))
            usable.append(named)
        except Unusable as error:
            unusable.append((measurement, str(error)))
    if not usable:
        alike = {reason: [m.name for m, own in unusable if own == reason] for _, reason in unusable[:50]}
        told = [f"{listing(names, 3)} ({reason})" for reason, names in alike.items()]
        reasons = ", ".join(told[:MOST_REASONS]) + (" and others" if len(told) > MOST_REASONS else "")
        raise InputError(
            f"nothing to fit: no measurement biases a device with the pins {', '.join(pinout.pins)}"
            + (f". Passed over: {reasons}" if reasons else "; the input holds only dummies")
        )
    sizes = [len(m) for m in usable]
    first_curves = np.cumsum([0, *(m.curve.max() + 1 for m in usable)])
    temperatures = [celsius_of(m) for m in usable]
    geometry = sorted({name for m in usable for name in m.conditions.geometry})
    columns: dict[str, Any] = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    points = Points(
        pins=pinout.pins,
        measurements=tuple(usable),
        source=np.repeat(np.arange(len(usable)), sizes),
        row=np.concatenate([np.arange(size) for size in sizes]),
        curve=np.concatenate([m.curve + first for m, first in zip(usable, first_curves, strict=False)]),
        noise=np.zeros((sum(sizes), len(pinout.pins))),
        weight=np.ones(sum(sizes)),
        excluded=np.zeros(sum(sizes), bool),
        temperature=np.repeat(np.array(temperatures, float), sizes),
        geometry={n: np.repeat([m.conditions.geometry.get(n, np.nan) for m in usable], sizes) for n in geometry},
        **columns,
    )
    return points, unusable


def _with_pin_names(measurement: Measurement, pinout: Pinout) -> Measurement:
    columns = {
        name: replace(column, terminal=pinout.pin(column.terminal), reference=pinout.pin(column.reference))
        for name, column in measurement.columns.items()
    }
    spectrum = measurement.spectrum
    if spectrum:
        spectrum = replace(spectrum, ports=tuple(map(pinout.pin, spectrum.ports)) or pinout.ports)
    return replace(measurement, columns=columns, spectrum=spectrum)


def _table(measurement: Measurement, pinout: Pinout) -> dict[str, Any]:
    pins, count = pinout.pins, len(measurement)
    columns = [c for c in measurement.columns.values() if c.terminal in pins or c.reference in pins]
    strangers = {c.terminal for c in measurement.columns.values() if c.forced and c.order and c.kind in ("v", "i")}
    if not count:
        raise Unusable("it has no points")
    if not columns or strangers - {*pins, ""}:
        raise Unusable(_missing_terminals(measurement, pinout))
    spectrum, kind = measurement.spectrum, kind_of(measurement, pins)
    if spectrum and not (spectrum.is_two_port and len(spectrum.ports) == 2 and set(spectrum.ports) <= set(pins)):
        raise Unusable("it has no two-port S-parameters at this device's pins")
    capacitance = CAPACITANCE.reading(measurement, pins) if kind is CAPACITANCE else None
    forces_current = np.array([any(_is(c, "i", pin) and c.forced for c in columns) for pin in pins])
    v = _voltages(columns, pinout, forces_current, count, kind)
    i, read = np.full((count, len(pins)), np.nan), np.zeros((count, len(pins)), bool)
    for k, pin in enumerate(pins):
        for column in sorted((c for c in columns if _is(c, "i", pin)), key=lambda c: c.forced):
            i[:, k] = column.values
        read[:, k] = np.isfinite(v[:, k] if forces_current[k] else i[:, k])
    level = np.where(forces_current, i, v)
    if unknown := [pin for k, pin in enumerate(pins) if np.isnan(level[:, k]).all()]:
        raise Unusable(_missing_bias(pinout, unknown, 1 if measurement.spectrum else len(np.unique(measurement.curve))))
    status = np.bitwise_or.reduce([c.flags & _SPOILS_THE_POINT for c in columns])
    status[np.isnan(level).any(axis=1)] |= Status.MISSING.value
    ends = (capacitance.terminal, capacitance.reference) if capacitance else ("", "")
    return {
        "kind": np.full(count, kind.name),
        "v": v,
        "i": _complete_currents(i, [pins.index(pin) for pin in pinout.idle]),
        "forces_current": np.tile(forces_current, (count, 1)),
        "read": read,
        "status": status,
        "capacitance": capacitance.values if capacitance else np.full(count, np.nan),
        "between": np.tile([pins.index(end) if end in pins else -1 for end in ends], (count, 1)),
    }


def _missing_terminals(measurement: Measurement, pinout: Pinout) -> str:
    columns = measurement.columns
    if not columns:
        return _missing_bias(pinout, [pin for pin in pinout.pins if pin not in pinout.grounded])
    unknown = [name for name, column in columns.items() if column.terminal not in pinout.pins]
    kind = "i" if columns[unknown[0]].kind == "i" else "v"
    example = f'columns."{unknown[0]}" = "{kind}({pinout.pins[0]})"'
    return (
        f"its terminals are not this device's; if they are, say what {listing(unknown, 4)} hold "
        f"in a waferstation.toml beside it, as in {example}"
    )


def _missing_bias(pinout: Pinout, pins: list[str], curves: int = 1) -> str:
    keys = ", ".join(f"v{pin} = VOLTS" for pin in pins)
    by_name = f'take it from the files\' names with a table such as [files."*_v{pins[0]}{{v{pins[0]}}}.s2p"]'
    by_curve = f"a list with a value for each of its {curves} curves"
    lacking = " and the ".join(f"{pinout.word(pin)} voltage" for pin in pins)
    return (
        f"it does not say what was forced at {', '.join(pins)}, so the {lacking} cannot be known; put "
        f"bias = {{ {keys} }} in a waferstation.toml beside it, or {by_curve if curves > 1 else by_name}"
    )


def _is(column: Column, kind: str, pin: str) -> bool:
    return column.kind == kind and column.terminal == pin


def _voltages(columns: list[Column], pinout: Pinout, forces_current: Any, count: int, kind: Kind) -> Floats:
    """Each pin's voltage against ground.

    A file may give it against another pin, and a measured voltage beats a forced one.
    """
    links = sorted((c for c in columns if c.kind == "v"), key=lambda c: c.forced)
    free = [pin for pin, current in zip(pinout.pins, forces_current, strict=True) if not current]
    assumed = [pin for pin in free if pin in pinout.grounded]
    if kind.idle_pins_at_zero:
        assumed = [*(c.reference for c in links), *free]
    known: dict[str, Floats] = {"": np.zeros(count)}
    for anchor in ["", *assumed]:
        known.setdefault(anchor, known[""])
        for column in links * len(links):  # So many passes reach the end of any chain of references.
            if column.reference in known:
                known.setdefault(column.terminal, known[column.reference] + column.values)
            elif column.terminal in known:
                known[column.reference] = known[column.terminal] - column.values
    return np.column_stack([known.get(pin, np.full(count, np.nan)) for pin in pinout.pins])


def _complete_currents(i: Floats, idle: list[int]) -> Floats:
    """The currents, with one that is unknown filled in by Kirchhoff's law. An idle pin that was not read has none."""
    unknown = np.asarray(np.isnan(i).all(axis=0))
    silent = [k for k in idle if unknown[k]]
    unknown[silent] = False
    if unknown.sum() == 1:
        others = ~unknown
        others[silent] = False
        i[:, unknown] = -i[:, others].sum(axis=1, keepdims=True)
    return i
