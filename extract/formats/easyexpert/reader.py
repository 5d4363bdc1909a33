"""Keysight EasyEXPERT CSV: the dialect with a tag on each row, and the one without."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from extract.data.measurement import Column, Conditions, Measurement
from extract.data.size_table import MICROMETRES_FROM
from extract.formats.common.channels import Channel, with_channels
from extract.formats.common.names import Heading, column_meaning, meaning
from extract.formats.common.source import Format, Source
from extract.formats.table.blocks import MAX_COLUMNS, MAX_TABLES
from extract.formats.table.cells import MAX_CELLS, Row, is_missing, is_number, single_number, split_rows
from extract.formats.table.reader import read_column, without_cut_row

_START = re.compile(r'^[ \t]*"?(?:setup ?title|dataname)"? *([,;\t|])', re.I | re.M)
_TAGS = ("testparameter", "dutparameter", "metadata", "analysissetup")
_ORDERS = {"var1": 1, "var1'": 1, "var2": 2}
_NOTES = ("setuptitle", "remarks", "testrecord.remarks")


@dataclass
class _Record:
    settings: dict[str, list[str]] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)  # which settings are an application test's own

    def note(self, cells: list[str], above: list[str]) -> None:
        """Takes in a row of settings. An application test lists its names in one row, and their values in the next."""
        if _key(cells[0]) == "value" and above and _key(above[0]) == "name":
            self.settings |= {_key(name): [value] for name, value in zip(above[1:], cells[1:], strict=False)}
            self.parameters += map(_key, above[1:100])
        self.settings[_key(cells[0])] = cells[1:]

    def text(self, key: str, index: int = 0) -> str:
        cells = self.settings.get(key, [])
        return cells[index] if 0 <= index < len(cells) else ""

    def number(self, key: str, index: int = 0) -> float | None:
        return single_number(self.text(key, index))


def is_easyexpert(rows: list[Row]) -> bool:
    return any(row.cells and _key(row.cells[0]) == "setuptitle" for row in rows[:10])


def _key(cell: str) -> str:
    return cell.lower().replace(" ", "")


def read(source: Source) -> list[Measurement]:
    found = _START.search(source.text)
    rows = split_rows(source, found[1] if found else ",")
    return read_rows(source, without_cut_row(source, rows), source.stem)


def read_rows(source: Source, rows: list[Row], name: str) -> list[Measurement]:
    records = [record for record in _records(source, rows) if record.names or record.rows]
    if not any(record.rows for record in records):
        raise source.fault("the file is cut short or empty: it has EasyEXPERT's settings but no data")
    if not all(record.rows for record in records):
        source.warn("one of its tests is empty: it has no data")
    return [_measurement(source, record, name) for record in records if record.rows]


def _records(source: Source, rows: list[Row]) -> list[_Record]:
    records, previous = [_Record()], list[str]()
    tagged = any(row.cells and _key(row.cells[0]) == "datavalue" for row in rows)
    for line, cells, _ in (row for row in rows if row.cells):
        key, record = _key(cells[0]), records[-1]
        if key == "setuptitle" or (key == "dataname" and record.names):
            records.append(record := _Record({} if key == "setuptitle" else dict(record.settings)))
            source.limit(len(records), min(MAX_TABLES, MAX_CELLS // (len(record.settings) + 1)), "tests")
        if key == "dataname":
            record.names = cells[1:]
        elif key == "datavalue":
            record.rows.append(Row(line, cells[1:]))
        elif key in _TAGS and len(cells) > 1:
            record.note(cells[1:], previous[1:])
        elif not tagged and (is_number(cells[0]) or is_missing(cells[0])) and any(map(is_number, cells)):
            record.names = record.names or previous
            record.rows.append(Row(line, cells))
        elif record.rows and not cells[0].startswith("#") and cells != record.names:
            source.warn(f"line {line} is not a row of data, and is passed over: '{' '.join(cells)[:40]}'")
        else:
            record.note(cells, previous)
        previous = cells if any(cell and not is_missing(cell) for cell in cells) else previous
    return records


def _measurement(source: Source, record: _Record, name: str) -> Measurement:
    rows, names = record.rows, [name.lower() for name in record.names]
    if not any(names):
        raise source.fault("these values have no DataName row above them", rows[0].line)
    source.limit(len(names), MAX_COLUMNS, "columns")
    source.limit(len(names) * len(rows), MAX_CELLS, "cells")
    if long := next((row for row in rows if len(row.cells) > len(names)), None):
        raise source.fault(f"this row has {len(long.cells)} values for {len(names)} columns", long.line)
    columns: dict[str, Column] = {}
    for k, key in enumerate(names):
        if found := read_column(source, rows, k, column_meaning(key) if key else Heading(f"column{k + 1}")):
            said, values = found
            columns.setdefault(said.name, Column(values, said.kind, said.terminal, said.reference))
    points, steps = _declared_size(record)
    if points and len(rows) != points * steps:
        cut = "; the sweep was cut short" if len(rows) < points * steps else ""
        source.warn(f"has {len(rows)} rows where it declares {points * steps}{cut}")
    curve = np.arange(len(rows)) // (points if points and steps > 1 else len(rows))
    conditions = Conditions(
        device=record.text("testrecord.testtarget") or record.text("deviceid"),
        instrument=record.text("context.mainframe"),
        time=record.text("testrecord.recordtime") or f"{record.text('testdate')} {record.text('testtime')}".strip(),
        notes={key.rpartition(".")[2]: ", ".join(record.settings[key]) for key in _NOTES if record.text(key)},
    )
    channels = _channels(record)
    source.limit(len(channels) * len(rows), MAX_CELLS, "cells")
    swept = [columns[c.forced_name].values for c in channels if c.order == 1 and c.forced_name in columns]
    if swept and steps > 1 and len(rows) != points * steps and (restarts := _restarts(swept[0])).any():
        curve = restarts  # if a row was lost, counting would put later points at the wrong step
    measurement = with_channels(Measurement(name, columns, curve, None, conditions), channels)
    measurement = _with_parameters(source, record, measurement) if not channels else measurement
    if steps > 1 and not source.given.bias and not _has_steps(measurement):
        advice = f"give a value for each in {source.description}: bias.vg = [1, 2, 3]"
        source.warn(f"it does not say what was stepped between its {steps} curves; {advice}")
    return measurement


def _with_parameters(source: Source, record: _Record, measurement: Measurement) -> Measurement:
    """The measurement with an application test's held voltages, temperature and size.

    People leave those at their defaults, so it warns.
    """
    stated = {key: value for key in record.parameters[:200] if (value := record.number(key)) is not None}
    columns, taken = dict(measurement.columns), []
    for key, value in stated.items():
        said = meaning(key)
        given = any(meaning(name).terminal == said.terminal for name in source.given.bias)
        if said.kind == "v" and said.terminal and len(key) > 1 and not (given or measurement.find("v", said.terminal)):
            level = -value if value and stated.get("polarity") == -1 else value
            columns[key] = Column(np.full(len(measurement), level), "v", said.terminal, said.reference)
            taken.append(f"{key} = {level:g}")
    sizes = {key[0]: stated[key] for key in ("wg", "lg") if 0 < stated.get(key, 0) < MICROMETRES_FROM}
    taken += [f"{key} = {value:g}" for key, value in (stated | sizes).items() if key == "temp" or key in sizes]
    if taken:
        source.warn(f"{', '.join(taken)}: taken from the test's parameters; if wrong, say so in {source.description}")
    conditions = replace(measurement.conditions, temperature=stated.get("temp"), geometry=sizes)
    return replace(measurement, columns=columns, conditions=conditions)


def _has_steps(measurement: Measurement) -> bool:
    """Whether some column is constant along the first curve, and not throughout."""
    first = measurement.curve == 0
    return any(c.order == 2 or np.ptp(c.values[first]) == 0 < np.ptp(c.values) for c in measurement.columns.values())


def _restarts(values: np.ndarray) -> np.ndarray:
    """Each point's curve, where a new one starts whenever the sweep jumps back over most of its range."""
    steps = np.diff(values)
    back = -steps * np.sign(steps[:1])
    return np.cumsum([0, *(back > 0.6 * (np.fmax.reduce(values) - np.fmin.reduce(values)))])


def _declared_size(record: _Record) -> tuple[int, int]:
    """The points of a sweep and the number of steps; 0 points if the file does not say."""
    points, steps = (
        max((single_number(cell) or 0 for cell in record.settings.get(key, [])), default=0)
        for key in ("dimension1", "dimension2")
    )
    if not steps and "var2" in map(_key, record.settings.get("channel.func", [])):
        steps = record.number("measurement.secondary.count") or 0
    if not points and steps > 1 and len(record.rows) % steps == 0:
        points = len(record.rows) / steps
    return int(min(max(points, 0), 1e12)), int(min(max(steps, 1), 1e12))


def _channels(record: _Record) -> list[Channel]:
    channels, meters = [], 0
    for k, voltage in enumerate(record.settings.get("channel.vname", [])[:100]):
        voltage, current = voltage.lower(), record.text("channel.iname", k).lower()
        mode, order = _key(record.text("channel.mode", k)), _ORDERS.get(_key(record.text("channel.func", k)), 0)
        is_meter = "cmu" in record.text("channel.unit", k).lower()  # it has no entry among the compliances
        meters += is_meter
        if not voltage or not (mode or is_meter) or not (order or _key(record.text("channel.func", k)) == "const"):
            continue
        start, step = record.number("measurement.bias.source", k), None
        compliance = None if is_meter else record.number("measurement.bias.compliance", k - meters)
        if order:
            follows = record.text("channel.func", k).endswith("'")
            part = "measurement." + ("secondary" if order == 2 else "subordinate" if follows else "primary")
            start, compliance = record.number(f"{part}.start"), record.number(f"{part}.compliance")
            plain = (
                _key(record.text(f"{part}.scale")) in ("", "linear") and _key(record.text(f"{part}.locus")) != "double"
            )
            step = record.number(f"{part}.step") if plain else None
        if mode == "common":
            start, compliance = 0.0, None
        said = column_meaning(voltage if column_meaning(voltage).terminal else current)
        terminal = said.terminal or voltage.removeprefix("v")
        kind, *names = ("i", current, voltage) if mode.startswith("i") else ("v", voltage, current)
        channels.append(Channel(terminal, kind, names[0], names[1], order, start, step, compliance))
    return channels


FORMAT = Format("EasyEXPERT CSV", "", lambda source: bool(_START.search(source.text[:3000])), read)
