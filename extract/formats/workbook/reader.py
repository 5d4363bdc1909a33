"""Excel workbooks, `.xls` and `.xlsx`: plain tables, EasyEXPERT's, or a Keithley 4200's."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from extract.base.errors import InputError
from extract.data.measurement import Measurement
from extract.formats.common.names import kind_of_unit
from extract.formats.common.source import MAX_UNPACKED_BYTES, Format, Source
from extract.formats.easyexpert import reader as easyexpert
from extract.formats.table import reader as table
from extract.formats.table.cells import MAX_CELLS, Row, row_of
from extract.formats.table.titles import die_in, if_several
from extract.formats.workbook import keithley

_ZIP = b"PK\x03\x04"  # how an .xlsx file starts
_COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"  # how an .xls file starts
_SHOWN_UNIT = re.compile(r'[0#?.E+-]+(?:\\? )?((?:"[^"]{1,5}"|\\.){1,4})')  # as in 0.00" mA"
Sheets = Iterator[tuple[str, Iterable[Iterable[Any]]]]


def _recognises(source: Source) -> bool:
    if source.data.startswith(_COMPOUND):  # Word files and Windows' thumbnails are such containers too
        return any(name.encode("utf-16-le") in source.data for name in ("Workbook", "Book"))
    return source.data.startswith(_ZIP) and b"xl/workbook.xml" in source.data


def read(source: Source) -> list[Measurement]:
    if not source.data.startswith((_ZIP, _COMPOUND)):  # many programs give that suffix to text
        if "\0" in source.text:
            raise source.fault("the workbook is damaged: it does not start as one")
        return table.read(source)
    return read_sheets(source, _load(source))


def read_sheets(source: Source, sheets: dict[str, list[Row]]) -> list[Measurement]:
    settings = {name: keithley.read_settings(rows) for name, rows in sheets.items() if name.lower() == "settings"}
    runs = next(iter(settings.values()), {})
    found: dict[str, list[Measurement]] = {}
    for name, rows in sheets.items():
        if settings.get(name) or not any(row.cells for row in rows):
            continue
        reader = easyexpert.read_rows if easyexpert.is_easyexpert(rows) else table.read_rows
        sheet = replace(source, sheet=name)
        found[name] = [keithley.with_settings(source, m, name, runs) for m in reader(sheet, rows, source.stem)]
    filled = [name for name, measurements in found.items() if measurements]
    if not filled:
        raise (source.fault if runs else source.foreign)("no sheet of the workbook holds a table of measurements")
    if others := [name for name in found if name not in filled]:
        source.warn(f"sheets passed over, as not measurements: {', '.join(others)}")
    if len(filled) == 1:
        return found[filled[0]]
    dies = zip(filled, if_several([die_in(name) for name in filled]), strict=True)
    return [table.on_site(replace(m, name=f"{m.name} {name}"), die) for name, die in dies for m in found[name]]


def _load(source: Source) -> dict[str, list[Row]]:
    sheets, count = dict[str, list[Row]](), 0
    try:
        with warnings.catch_warnings(action="ignore"):
            for name, rows in _xlsx(source) if source.data.startswith(_ZIP) else _xls(source):
                sheets[name] = []
                for number, values in enumerate(rows, 1):
                    cells = list(map(_text, values))
                    source.limit(count := count + max(len(cells), 8), MAX_CELLS, "cells")
                    if any(cells) or (sheets[name] and sheets[name][-1].cells):
                        sheets[name].append(row_of(number, cells))
    except InputError:
        raise
    except Exception as error:  # the libraries raise whatever a damaged file happens to cause
        cause = f"{type(error).__name__}: {str(error)[:80]}"
        raise source.fault(f"the workbook is damaged or has a password ({cause}); save it again") from None
    return sheets


def _text(value: Any) -> str:
    text = "" if value is None else str(value)
    if isinstance(value, float):  # a fourth decimal shows that the point does not group thousands
        return text + "0" if re.search(r"\.\d{3}$", text) else text.removesuffix(".0")
    return text


def _xlsx(source: Source) -> Sheets:
    import zipfile

    import openpyxl

    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        source.limit(sum(entry.file_size for entry in archive.infolist()), MAX_UNPACKED_BYTES, "bytes when unpacked")
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        source.limit(sum(archive.read(name).count(b"<c ") for name in sheets), MAX_CELLS, "cells")  # before parsing
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    has_text = re.search(rb'formatCode="[^"]{0,40}(?:&quot;|\\)', styles)  # cells with their formats are slower to read
    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # programs other than Excel often state them wrongly
        yield sheet.title, (map(_as_shown, row) for row in sheet.rows) if has_text else sheet.values


def _as_shown(cell: Any) -> Any:
    """The cell's value, with its unit where only the cell's format has that."""
    found = isinstance(cell.value, int | float) and _SHOWN_UNIT.fullmatch(cell.number_format)
    unit = re.sub(r'["\\ ]', "", found[1]) if found else ""
    return f"{_text(cell.value)} {unit}" if kind_of_unit(unit) else cell.value


def _xls(source: Source) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=source.data, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    not_numbers = (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BOOLEAN, xlrd.XL_CELL_DATE)  # xlrd gives their codes
    for sheet in map(book.sheet_by_index, range(book.nsheets)):
        yield sheet.name, ([None if c.ctype in not_numbers else c.value for c in row] for row in sheet.get_rows())


FORMAT = Format("an Excel workbook", "xls[xm]?", _recognises, read)
