"""The Settings sheet of a Keithley 4200 (KITE or Clarius) workbook: what each terminal's source did."""

import re
from dataclasses import replace

from extract.data.measurement import OTHER_KIND, Measurement
from extract.formats.common.channels import Channel, with_channels
from extract.formats.common.names import terminal_of
from extract.formats.common.source import Source
from extract.formats.table.cells import MAX_CELLS, Row, single_number

Settings = dict[str, list[str]]


def read_settings(rows: list[Row]) -> dict[str, Settings]:
    """Each run's settings, by the name of its sheet; empty if this is not such a sheet."""
    runs: dict[str, Settings] = {"": {}}
    current = runs[""]
    for cells in (row.cells for row in rows if row.cells):
        key = sheet_key(cells[0])
        if len(cells) == 1 and re.fullmatch(r"latestrun|initialrun|data|(?:run|append)\d+", key):
            current = runs.setdefault("data" if key.endswith("run") else key, {})
        else:
            current.setdefault(key, cells[1:])
    return {name: settings for name, settings in runs.items() if "deviceterminal" in settings}


def sheet_key(name: str) -> str:
    return name.lower().replace(" ", "")


def with_settings(source: Source, measurement: Measurement, sheet: str, runs: dict[str, Settings]) -> Measurement:
    only = len(runs) == 1 and re.fullmatch(r"data|run\d+", sheet_key(sheet))
    settings = runs.get(sheet_key(sheet)) or (next(iter(runs.values())) if only else None)
    if settings is None:
        return measurement

    def cell(k: int, *keys: str) -> str:
        entries = (settings[key][k] for key in keys if k < len(settings.get(key, [])))
        return next((entry for entry in entries if entry.upper() not in ("", "N/A")), "")

    channels, declared = [], dict[int, float]()
    for k, label in enumerate(settings["deviceterminal"][:100]):
        function = cell(k, "forcingfunction", "operationmode").lower()
        if not label or not re.match("voltage|current|common|open", function):
            continue
        kind = "i" if function.startswith(("current", "open")) else "v"
        order = 1 if "sweep" in function else 2 if "step" in function else 0
        name = (cell(k, "name") or label + kind).lower()
        other = (name[:-1] if name.endswith(kind) else label.lower()) + OTHER_KIND[kind]
        level = cell(k, "start/level", "start/bias", "start", "bias", "level")
        start = 0.0 if function in ("common", "open") else single_number(level)
        twice = cell(k, "dualsweepmode", "dualsweep").lower() == "enabled"
        step = None if twice or re.search("log|list", function) else single_number(cell(k, "step"))
        compliance = single_number(cell(k, "compliance"))
        channels.append(Channel(terminal_of(label), kind, name, other, order, start, step, compliance))
        declared[order] = single_number(cell(k, "numberofpoints")) or 0
    expected = declared.get(1, 0) * declared.get(2, 1)
    if len(measurement) < expected:
        source.warn(f"sheet {sheet} has {len(measurement)} points where it declares {expected:g}; it was cut short")
    source.limit(len(channels) * len(measurement), MAX_CELLS, "cells")
    notes = {"test": cell(0, "testname"), "site coordinate": cell(0, "sitecoordinate")}
    conditions = replace(measurement.conditions, instrument="Keithley 4200", time=cell(0, "lastexecuted"), notes=notes)
    return with_channels(replace(measurement, conditions=conditions), channels)
