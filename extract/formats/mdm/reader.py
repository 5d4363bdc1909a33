"""IC-CAP MDM files."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract.base.arrays import Array, Floats, Ints
from extract.base.files import decode
from extract.data.measurement import RAW, UNITS, Column, Conditions, Measurement, Spectrum
from extract.data.size_table import MICROMETRES_FROM
from extract.formats.common.source import Source
from extract.formats.common.sweeps import with_curves
from extract.formats.mdm.blocks import Table, read_table
from extract.formats.mdm.header import Header, read_header

MAX_CONDITIONS = 1000

_ELEMENT = re.compile(r"([ri]):(.+)\((\d{1,2}),(\d{1,2})\)")
_HEADER_END = re.compile(r"\n[ \t]*END_HEADER")


def read(source: Source) -> list[Measurement]:
    start = decode(source.data[: source.data.find(b"END_HEADER") + 10])  # the rest may never be needed as text
    end = _HEADER_END.search(start) or _HEADER_END.search(source.text)
    if end is None:
        begun = "BEGIN_HEADER" in source.text
        raise source.fault("the file ends inside its header" if begun else "not an MDM file: no BEGIN_HEADER")
    header = read_header(source, end.string[: end.start()])
    table, block = read_table(source, header, end.start())
    declared = header.declared_rows()
    if declared is not None and len(block) != declared:
        cut = "; the file or the sweep was cut short" if len(block) < declared else ""
        source.warn(f"has {len(block)} rows where its header declares {declared}{cut}")
    for name, variable in header.variables.items():
        if variable.forced and variable.kind in ("v", "i") and name not in table and name not in source.given.bias:
            source.warn(f"its blocks have no values of {name}; give them in {source.description}: bias.{name} = [1, 2]")
    return [_measurement(source, header, *part) for part in _by_conditions(source, header, table, block)]


def _by_conditions(
    source: Source, header: Header, table: Table, block: Ints
) -> Iterator[tuple[Table, Ints, Conditions]]:
    """The rows of each temperature and size, where those are inputs."""
    common = header.conditions(source)
    inputs = {v.sets: table[name] for name, v in header.variables.items() if v.sets and name in table}
    if not inputs:
        yield table, block, common
        return
    levels, group = np.unique(np.column_stack(list(inputs.values())), axis=0, return_inverse=True)
    source.limit(len(levels), MAX_CONDITIONS, "temperatures and sizes")
    if not np.isfinite(levels).all():
        raise source.fault(f"a value of {' or '.join(inputs)} is missing")
    for k, level in enumerate(levels.tolist()):
        sizes, rows = dict(zip(inputs, level, strict=True)), group.ravel() == k
        celsius = sizes.pop("temperature", common.temperature)
        for name in ("w", "l"):
            if name in sizes and not 0 < sizes[name] < MICROMETRES_FROM:
                source.warn(f"its input {name} is not in metres, so it is not taken as a size")
                del sizes[name]
        conditions = replace(common, temperature=celsius, geometry=common.geometry | sizes)
        curve = np.unique(block[rows], return_inverse=True)[1]
        yield {name: values[rows] for name, values in table.items()}, curve, conditions


def _measurement(source: Source, header: Header, table: Table, block: Ints, conditions: Conditions) -> Measurement:
    frequency = next((name for name, v in header.variables.items() if v.kind == "f" and name in table), None)
    arrays = _take_matrices(source, table)
    spectrum = None
    if frequency and (arrays or len(np.unique(table[frequency])) > 1):
        table, block, spectrum = _split_by_frequency(source, header, frequency, table, block, arrays)
    else:
        table |= _flatten(arrays)
    columns = {name: _column(header, name, values, spectrum) for name, values in table.items()}
    measurement = Measurement(source.stem, columns, block, spectrum, conditions)
    listed = any(variable.listed for variable in header.variables.values())  # then a block may hold many curves
    return with_curves(measurement, keep_orders=True) if listed else measurement


def _flatten(arrays: dict[str, Array]) -> Iterator[tuple[str, Floats]]:
    """Yields a column for each element of the matrices, and one more for its imaginary part if it has any."""
    for name, array in arrays.items():
        for element in np.ndindex(array.shape[1:]):
            label, values = name + "".join(str(k + 1) for k in element), array[(..., *element)]
            yield label, values.real
            if values.imag.any():
                yield f"{label}_im", values.imag


def _column(header: Header, name: str, values: Floats, spectrum: Spectrum | None) -> Column:
    variable = header.variables.get(name)
    if variable is None:
        return Column(values)
    terminal, reference = (*header.terminals(name), "", "")[:2]
    order = 0 if variable.sets else header.order(name)
    if spectrum and order > min(v.order or 99 for v in header.variables.values() if v.kind == "f"):
        order -= 1  # frequency is an axis of its own
    kind = variable.kind if variable.kind in UNITS else ""
    return Column(values, kind, terminal, reference, variable.forced, order, variable.compliance)


def _take_matrices(source: Source, table: Table) -> dict[str, Array]:
    """Removes the `R:S(1,2)` columns from the table, and returns them as [row, port, port], or [row] if 1 x 1."""
    elements: dict[str, dict[tuple[str, int, int], Floats]] = {}
    for column in list(table):
        if found := _ELEMENT.fullmatch(column):
            elements.setdefault(found[2], {})[found[1], int(found[3]) - 1, int(found[4]) - 1] = table.pop(column)
    arrays = {}
    for name, parts in elements.items():
        size = max(max(row, column) for _, row, column in parts) + 1
        try:
            flat = [parts[part, j, k] for j, k in np.ndindex(size, size) for part in "ri"]
            matrix = np.stack(flat, axis=-1).view(complex).reshape(-1, size, size)
        except (KeyError, ValueError):
            raise source.fault(f"some columns of the matrix '{name}' are missing") from None
        arrays[name] = matrix[:, 0, 0] if size == 1 and name != RAW and "emb" not in name else matrix
    return arrays


def _split_by_frequency(
    source: Source, header: Header, frequency: str, table: Table, block: Ints, arrays: dict[str, Array]
) -> tuple[Table, Ints, Spectrum]:
    """Turns rows of bias and frequency into bias points, each with a spectrum."""
    column = table.pop(frequency)
    freq, counts = np.unique(column, return_counts=True)
    if counts.min() != counts.max() or not np.isfinite(freq).all():
        raise source.fault("the frequencies differ from one bias point to the next")
    grid = np.argsort(column, kind="stable").reshape(len(freq), -1).T
    arrays = {name: array[grid] for name, array in arrays.items()}
    points = {}
    for name, values in table.items():
        spread, variable = values[grid], header.variables.get(name)
        if variable and variable.kind in ("v", "i"):
            same = (spread == spread[:, :1]).all(axis=1)
            points[name] = spread[:, 0] if same.all() else np.where(same, spread[:, 0], np.median(spread, axis=1))
        elif variable and variable.forced:
            points[name] = spread[:, 0]
        else:
            arrays[name] = spread
    matrices = [name for name in arrays if name in header.variables and header.variables[name].kind == "s"]
    matrices = [name for name in matrices if arrays[name].ndim == 4]
    raw = [name for name in matrices if "emb" not in name]
    if raw and RAW not in arrays:
        arrays = {RAW if name == raw[0] else name: array for name, array in arrays.items()}
    curve = block[grid[:, 0]]
    if header.order(frequency) == 1:  # a block is one bias point; a curve ends where an outer sweep steps
        steps = [np.diff(values) != 0 for name, values in points.items() if _is_outer(header, name)]
        curve = np.concatenate([[0], np.cumsum(np.any([np.zeros(len(grid) - 1), *steps], axis=0))])
    ports = header.terminals(matrices[0]) if matrices else ()
    z0 = header.z0(source)
    if len(z0) > 1 and any(arrays[name].shape[-1] != len(z0) for name in matrices):
        raise source.fault("TWOPORT_Z0 must be one impedance, or one for each port")
    if RAW in arrays and arrays[RAW].ndim != 4:
        arrays["s_value"] = arrays.pop(RAW)
    return points, curve, Spectrum(freq, arrays, ports if all(ports) else (), z0)


def _is_outer(header: Header, name: str) -> bool:
    return name in header.variables and header.order(name) > 2
