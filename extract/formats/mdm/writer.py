"""An IC-CAP MDM file for each measurement."""

from collections.abc import Iterator

import numpy as np

from extract.base.arrays import Array, Floats
from extract.data.measurement import DEVICE, Column, Measurement, Spectrum
from extract.formats.common.writing import lines_of, number, one_line, word
from extract.formats.mdm.header import GEOMETRY

_KEYWORDS = ("ICCAP_", "BEGIN_", "END_", "USER_")
Axis = dict[str, Floats]  # the inputs that step together, each with its list of values


def write(measurement: Measurement, stem: str) -> dict[str, str]:
    spectrum, count = measurement.spectrum, len(measurement)
    columns: dict[str, Column] = {}
    for name, column in measurement.columns.items():
        key = word(name).lower()
        columns[f"{key}_{len(columns)}" if key in columns or (spectrum and key == "freq") else key] = column
    inputs = {name: column.values for name, column in columns.items() if column.forced}
    constants = {name: values[0] for name, values in inputs.items() if (values == values[0]).all()}
    if len(constants) == len(inputs) and (count > 1 or not spectrum):  # the rows need something that is swept
        inputs = inputs or {"point": np.arange(1.0, count + 1)}
        constants.pop(next(iter(inputs)), None)
    swept = {name: values for name, values in inputs.items() if name not in constants}
    axes = ([{"freq": spectrum.freq}] if spectrum else []) + (_axes(swept, count) if swept else [])
    outputs = {name: column for name, column in columns.items() if not column.forced}
    lines = ["! VERSION = 6.00", "BEGIN_HEADER", " ICCAP_INPUTS"]
    sweeps = {name: f"CON {number(value)}" for name, value in constants.items()} | dict(_sweeps(axes))
    lines += [f"  {name} {_input(name, columns.get(name))} {sweep}" for name, sweep in sweeps.items()]
    lines += [" ICCAP_OUTPUTS", *(f"  {name} {_output(column)}" for name, column in outputs.items())]
    lines += [f"  {_array(name, a, spectrum)}" for name, a in spectrum.arrays.items()] if spectrum else []
    lines += [" ICCAP_VALUES", *(f'  {key} "{text}"' for key, text in _values(measurement).items()), "END_HEADER"]
    lines += _blocks(axes, constants, outputs, spectrum)
    return {f"{stem}.mdm": "\n".join(lines) + "\n"}


def _axes(inputs: dict[str, Floats], count: int) -> list[Axis]:
    """The nested sweeps that make up the points, innermost first, since MDM holds nothing else.

    At worst, all points are one list.
    """
    for length in (n for n in range(2, count) if count % n == 0):
        grids = {name: values.reshape(-1, length) for name, values in inputs.items()}
        inner = {name: grid[0] for name, grid in grids.items() if (grid == grid[0]).all()}
        outer = {name: grid[:, 0] for name, grid in grids.items() if (grid == grid[:, :1]).all()}
        if inner and outer and len(inner) + len(outer) == len(inputs):
            return [inner, *_axes(outer, count // length)]
    return [inputs]


def _sweeps(axes: list[Axis]) -> Iterator[tuple[str, str]]:
    for order, axis in enumerate(axes, 1):
        (master, leading), *followers = axis.items()
        yield master, f"LIST {order} {len(leading)} {' '.join(map(number, leading))}"
        for name, values in followers:
            offset = values - leading
            if np.ptp(offset) < 1e-12 * np.abs(values).max():
                yield name, f"SYNC 1 {offset[0]:.12g} {master}"
            else:
                yield name, f"LSYNC {master} {' '.join(map(number, values))}"


def _nodes(*terminals: str) -> str:
    return " ".join(word(terminal).upper() if terminal else "GROUND" for terminal in terminals)


def _input(name: str, column: Column | None) -> str:
    if column and column.kind in ("v", "i"):
        nodes = _nodes(column.terminal, column.reference)
        return f"{column.kind.upper()} {nodes} DEFAULT {number(column.compliance or 0)}"
    return "F" if name == "freq" else "T" if column and column.kind == "t" else f"P {name}_value DEFAULT"


def _output(column: Column) -> str:
    if column.kind in ("v", "i", "c", "g", "r"):
        return f"{column.kind.upper()} {_nodes(column.terminal, column.reference)} DEFAULT M"
    return "U"


def _array(name: str, array: Array, spectrum: Spectrum) -> str:
    if array.ndim != 4:
        return f"{word(name)} U"
    kind = name.upper() if name in tuple("yzhg") else "S" if name == "s" or "emb" in name else "U"
    return f"{word(name)} {kind}" + (f" {_nodes(*(*spectrum.ports, '', '')[:2], '')} DEFAULT M" if kind != "U" else "")


def _values(measurement: Measurement) -> dict[str, str]:
    c, spectrum = measurement.conditions, measurement.spectrum
    own = {"DEV_NAME": c.device, "TIMEDATE": c.time, "STRUCTURE": c.structure.removeprefix(DEVICE)}
    own["TEMP"] = "" if c.temperature is None else number(c.temperature)
    own["TWOPORT_Z0"] = " ".join(map(number, spectrum.z0)) if spectrum else ""
    own |= {key.upper(): number(c.geometry[name]) for key, name in GEOMETRY.items() if name in c.geometry}
    notes = {word(key).upper(): text for key, text in c.notes.items() if not word(key).upper().startswith(_KEYWORDS)}
    if c.site != "/".join(notes[key] for key in ("LOT", "WAFER", "CHIP") if notes.get(key)):
        own |= {"LOT": "", "WAFER": "", "CHIP": c.site}
    return {key: one_line(text).replace('"', "'") for key, text in (notes | own).items() if text}


def _blocks(
    axes: list[Axis], constants: dict[str, float], outputs: dict[str, Column], spectrum: Spectrum | None
) -> Iterator[str]:
    shape = [len(next(iter(axis.values()))) for axis in reversed(axes)]
    repeats = len(spectrum.freq) if spectrum else 1
    table = {name: np.tile(values, int(np.prod(shape[:-1]))) for name, values in axes[0].items()}
    table |= {name: np.repeat(column.values, repeats) for name, column in outputs.items()}
    for name, array in spectrum.arrays.items() if spectrum else ():
        for element in np.ndindex(array.shape[2:]):
            values = array[(..., *element)].ravel()
            label = f"{word(name)}({','.join(str(k + 1) for k in element) or '1,1'})"
            table |= (
                {f"R:{label}": values.real, f"I:{label}": values.imag}
                if np.iscomplexobj(values)
                else {word(name): values}
            )
    rows = lines_of(np.column_stack(list(table.values())), " ")
    for block, place in enumerate(np.ndindex(*shape[:-1])):
        outer = {name: v[k] for axis, k in zip(axes[1:], reversed(place), strict=True) for name, v in axis.items()}
        yield from ("", "BEGIN_DB", *(f" ICCAP_VAR {name} {number(x)}" for name, x in (constants | outer).items()))
        yield from ("", " #" + " ".join(table))
        yield from ("  " + row for row in rows[block * shape[-1] : (block + 1) * shape[-1]])
        yield "END_DB"
