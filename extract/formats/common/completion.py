"""From what a reader found to a measurement that can be fitted."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.data.measurement import Column, Measurement
from extract.formats.common.description import GROUPS
from extract.formats.common.doubts import warn_of_description, warn_of_measurement
from extract.formats.common.names import meaning, read_heading
from extract.formats.common.networks import with_spectrum
from extract.formats.common.readings import flag_clipping, without_fillers
from extract.formats.common.source import MAX_VALUES, Source
from extract.formats.common.sweeps import infer_forced, likely_curves, with_currents_inward, with_forced


def complete(source: Source, found: list[Measurement]) -> Iterator[Measurement]:
    """Yields what a reader found as measurements that can be fitted.

    Each gets a name of its own, since a run file joins neighbours that share one.
    """
    totals, seen = Counter(m.name for m in found), Counter[str]()
    for measurement in found:
        seen[name := measurement.name] += 1
        measurement = replace(measurement, name=f"{name} #{seen[name]}" if totals[name] > 1 else name)
        measurement = _with_meanings(source, _without_rivals(source, _with_source_meter(measurement)))
        measurement = with_spectrum(source, _scaled(source, without_fillers(measurement)))
        measurement = with_conditions(source, _with_ports(source, _with_sweeps(source, measurement)))
        limits = {_column_name(source, measurement, key) or "": value for key, value in source.given.compliance.items()}
        measurement = flag_clipping(measurement, limits)
        warn_of_measurement(source, measurement, one_of_many=len(found) > 1)
        yield measurement
    warn_of_description(source, found)


def _with_source_meter(measurement: Measurement) -> Measurement:
    """The measurement with `SrcV` as what a meter sourced, where it stands beside a bare `I` and no other terminal."""
    placed = {name: c for name, c in measurement.columns.items() if c.terminal}
    sourced = [name for name, c in placed.items() if c.terminal == "s" and re.search("src|source", name)]
    if len(sourced) != 1 or {c.terminal for name, c in placed.items() if name not in sourced} != {"a"}:
        return measurement
    return replace(measurement, columns=measurement.columns | {sourced[0]: replace(placed[sourced[0]], terminal="a")})


def _without_rivals(source: Source, measurement: Measurement) -> Measurement:
    """The measurement without a terminal for columns such as `Id1` and `Id2`, of which a fit could use only one."""
    columns = dict(measurement.columns)
    claims = Counter((c.kind, c.terminal, c.reference) for c in columns.values())
    for name, c in measurement.columns.items():
        by_number = name[-1:].isdigit() and c.terminal and not meaning(name).terminal and not c.forced
        if by_number and claims[c.kind, c.terminal, c.reference] > 1:
            columns[name] = replace(c, terminal="", reference="")
            if not source.given.columns:
                advice = f'put columns.{name[:-1]}1 = "{c.kind}{c.terminal}" in {source.description}'
                source.warn(f"several columns could be {c.kind}{c.terminal}; to fit one with a number, {advice}")
    return replace(measurement, columns=columns)


def _column_name(source: Source, measurement: Measurement, key: str) -> str | None:
    """The column that a description's key refers to, if there is one.

    A description may call a column by its name or by its meaning.
    """
    if key in measurement.columns:
        return key
    said = meaning(key)
    wanted = said.kind, said.terminal, said.reference
    return next((n for n, c in measurement.columns.items() if (c.kind, c.terminal, c.reference) == wanted), None)


def _with_meanings(source: Source, measurement: Measurement) -> Measurement:
    given, columns = source.given, dict(measurement.columns)
    if not given.columns and not given.terminals:
        return measurement
    for name, column in columns.items():
        ends = (given.terminals.get(end, end) for end in (column.terminal, column.reference))
        columns[name] = replace(column, terminal=next(ends), reference=next(ends))
        if name in given.columns:
            said = read_heading(given.columns[name].removeprefix("-"))
            if said.power and column.kind:
                raise source.fault(f"column '{name}' is in SI units already; take the unit out of its description")
            values = column.values * 10.0**said.power * (-1 if given.columns[name].startswith("-") else 1)
            columns[name] = replace(
                column, values=values, kind=said.kind, terminal=said.terminal, reference=said.reference
            )
    return replace(measurement, columns=columns)


def _scaled(source: Source, measurement: Measurement) -> Measurement:
    """The measurement with the description's factors. One for a column beats one for all of its kind."""
    if not (given := source.given.scale):
        return measurement
    factors = {
        _column_name(source, measurement, key): factor for key, factor in given.items() if key not in GROUPS.values()
    }
    if None in factors and len(factors) == len(given) == 1 and measurement.columns:
        source.warn(f"its description scales '{next(iter(given))}', which it lacks")
    kinds = {column.kind for column in measurement.columns.values()}
    unknown = [name for name, column in measurement.columns.items() if not column.kind and name not in factors]
    for kind, group in GROUPS.items():
        if group in given and kind not in kinds and unknown:
            source.warn(
                f"its description scales the {group}, but no heading shows one, so none is scaled; "
                f'name the column, as in scale = {{ "{unknown[-1]}" = {given[group]:g} }}'
            )
    columns = {
        name: replace(c, values=c.values * factors.get(name, given.get(GROUPS.get(c.kind, ""), 1.0)))
        for name, c in measurement.columns.items()
    }
    return replace(measurement, columns=columns)


def _with_sweeps(source: Source, measurement: Measurement) -> Measurement:
    given, columns = source.given, dict(measurement.columns)
    driven = {c.terminal for c in columns.values() if c.forced and c.kind in ("v", "i")}
    source.limit(len(given.bias) * len(measurement), MAX_VALUES, "values")
    for name, levels in sorted(given.bias.items(), reverse=True) if not given.dummy else ():  # voltages first
        values = _at_each_point(source, measurement, name, levels)
        if (recorded := _column_name(source, measurement, name)) is None:
            said = meaning(name)
            forced = bool(driven) and said.terminal not in driven
            order = 2 if forced and len(levels) > 1 else 0
            columns[name] = Column(values, said.kind, said.terminal, said.reference, forced, order)
            driven |= {said.terminal} if forced else set()
        elif not np.allclose(columns[recorded].values, values, rtol=0.01, atol=0):
            source.warn(f"its description gives {name} = {levels[0]:g}, but it has its own column, which is used")
    measurement = _with_meter_terminals(replace(measurement, columns=columns))
    if not driven:
        measurement = with_currents_inward(source, measurement)
    if named := {_column_name(source, measurement, key) or "" for key in given.forced} - {""}:
        settled = {measurement.columns[name].terminal for name in named}
        others = {name for name, c in columns.items() if c.forced}
        open_ = {name: c for name, c in measurement.columns.items() if c.terminal not in settled}
        others = others & set(open_) if driven else infer_forced(source, replace(measurement, columns=open_))
        return with_forced(measurement, named | others)
    if given.forced and columns:
        source.warn(f"it has none of the columns that its description lists as forced: {', '.join(given.forced)}")
    if driven:
        return measurement
    declared = {name for name, column in columns.items() if column.forced}
    inferred = infer_forced(source, measurement)
    return with_forced(measurement, declared | inferred) if inferred else measurement


def _at_each_point(source: Source, measurement: Measurement, name: str, levels: tuple[float, ...]) -> Floats:
    if len(levels) == 1:
        return np.full(len(measurement), levels[0])
    curve = likely_curves(measurement)
    if (count := curve.max() + 1) != len(levels):
        raise source.fault(f"it has {count} curves, but its description gives {len(levels)} values of {name}")
    return np.array(levels)[curve]


def _with_meter_terminals(measurement: Measurement) -> Measurement:
    """The measurement with terminals for a capacitance that names none.

    A bare C beside a single voltage is across the same terminals.
    """
    voltages = [c for c in measurement.columns.values() if c.kind == "v"]
    bare = [name for name, c in measurement.columns.items() if c.kind == "c" and not c.terminal]
    if len(voltages) != 1 or not bare:
        return measurement
    placed = replace(measurement.columns[bare[0]], terminal=voltages[0].terminal, reference=voltages[0].reference)
    return replace(measurement, columns=measurement.columns | {bare[0]: placed})


def _with_ports(source: Source, measurement: Measurement) -> Measurement:
    spectrum, given = measurement.spectrum, source.given
    if spectrum is None or not (given.ports or given.terminals):
        return measurement
    if given.ports and spectrum.device is not None and spectrum.device.shape[-1] != len(given.ports):
        raise source.fault(f"it has {spectrum.device.shape[-1]} ports, but its description lists {len(given.ports)}")
    ports = given.ports or tuple(given.terminals.get(port, port) for port in spectrum.ports)
    return replace(measurement, spectrum=replace(spectrum, ports=ports))


def with_conditions(source: Source, measurement: Measurement) -> Measurement:
    given, own = source.given, measurement.conditions
    numbers = [("temperature", given.temperature, own.temperature)]
    for name, said, recorded in [*numbers, *((k, v, own.geometry.get(k)) for k, v in given.geometry.items())]:
        if said is not None and recorded is not None and abs(said - recorded) > 0.01 * abs(recorded):
            source.warn(f"it records {name} = {recorded:g}; its description's {said:g} is used")
    conditions = replace(
        own,
        device=given.device or own.device,
        site=given.site or own.site,
        structure=given.dummy or own.structure,
        temperature=own.temperature if given.temperature is None else given.temperature,
        geometry=own.geometry | given.geometry,
        source=own.source or str(source.path),
    )
    return replace(measurement, conditions=conditions)
