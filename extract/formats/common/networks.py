"""Network data: other parameters as S, and a long table's columns as matrices over frequency."""

import re
from dataclasses import replace

import numpy as np

from extract.base.arrays import Array, Complexes, Floats
from extract.data.measurement import RAW, Measurement, Spectrum
from extract.formats.common.source import Source

MAX_PORTS = 64
LOWEST_SWEEP = 1e5  # Hz; 100 GHz in MHz

_PART = re.compile(r"([a-z][a-z_]*?)(?:(\d)(\d)|(\d\d?)_(\d\d?))_(re|im|mag|db|deg)")


def to_complex(first: Floats, second: Floats, form: str) -> Complexes:
    """Complex numbers from pairs in the form `ri`, `ma` or `db`. Angles are in degrees."""
    if form == "ri":
        values = np.array(first, np.complex128)
        values.imag = second  # adding 1j times it would spread a missing part to the other
        return values
    size = 10 ** (first / 20) if form == "db" else first
    return np.asarray(size * np.exp(1j * np.radians(second)), np.complex128)


def to_s(source: Source, matrix: Complexes, parameter: str, z0: Floats) -> Complexes:
    """S-parameters from network parameters of another kind.

    `z0` is all ones where the file's values are already normalised.
    """
    if parameter == "s":
        return matrix
    if parameter in "hg" and len(z0) != 2:
        raise source.fault("H and G parameters need exactly two ports")
    # +1 at a port where the matrix gives the voltage, -1 where it gives the current
    sign = np.resize({"z": [1.0], "y": [-1.0], "h": [1.0, -1.0], "g": [-1.0, 1.0]}[parameter], len(z0))
    scale, identity = z0 ** (-sign / 2), np.eye(len(z0))
    normalised = matrix * np.outer(scale, scale)
    try:
        return sign[:, None] * np.linalg.solve(normalised + identity, normalised - identity)
    except np.linalg.LinAlgError:
        raise source.fault(f"its {parameter.upper()}-parameters have no S-parameter form") from None


def square(elements: dict[tuple[int, int], Complexes]) -> Complexes:
    """The matrix in the last two axes, from elements numbered from 1. Those that were not measured are NaN."""
    size, shape = max(map(max, elements)), next(iter(elements.values())).shape
    matrix = np.full((*shape, size, size), complex(np.nan, np.nan))
    for (row, column), values in elements.items():
        matrix[..., row - 1, column - 1] = values
    return matrix


def with_s(source: Source, spectrum: Spectrum) -> Spectrum:
    """Adds S-parameters where there are only Y, Z, H or G."""
    others = [name for name in "yzhg" if name in spectrum.arrays and spectrum.arrays[name].ndim == 4]
    if spectrum.device is not None or not others:
        return spectrum
    matrix = spectrum.arrays[others[0]]
    s = to_s(source, matrix, others[0], np.resize(spectrum.z0, matrix.shape[-1]))
    return replace(spectrum, arrays={RAW: s} | spectrum.arrays)


def with_spectrum(source: Source, measurement: Measurement) -> Measurement:
    """Turns a table with a frequency and columns such as `s11_re` into bias points that each have a spectrum."""
    if measurement.spectrum:
        if source.given.z0 and {*source.given.z0} != {*measurement.spectrum.z0}:
            source.warn("its format gives the reference impedance, so the z0 of its description is not used")
        return replace(measurement, spectrum=with_s(source, measurement.spectrum))
    columns = dict(measurement.columns)
    frequency = next((n for n, c in columns.items() if c.kind == "f" and not (c.forced or _PART.fullmatch(n))), None)
    parts: dict[tuple[str, int, int], dict[str, str]] = {}
    for name in columns if frequency else ():
        if found := _PART.fullmatch(name):
            element = found[1], int(found[2] or found[4]), int(found[3] or found[5])
            parts.setdefault(element, {})[found[6]] = name
    matrices: dict[str, dict[tuple[int, int], Complexes]] = {}
    for (name, row, column), named in parts.items():
        for first, second, form in (("re", "im", "ri"), ("mag", "deg", "ma"), ("db", "deg", "db")):
            if {first, second} == set(named) and 0 < min(row, column) <= max(row, column) <= MAX_PORTS:
                pair = columns.pop(named[first]).values, columns.pop(named[second]).values
                matrices.setdefault(name, {})[row, column] = to_complex(*pair, form)
    if frequency is None or not matrices:
        return measurement
    rows = columns.pop(frequency).values
    count = int(next(iter(np.flatnonzero(rows == rows[0])[1:]), len(rows)))
    if len(rows) % count or not (rows.reshape(-1, count) == rows[:count]).all():
        raise source.fault("each bias point must have the same frequencies, in the same order")
    grid = np.arange(len(rows)).reshape(-1, count)[:, np.argsort(rows[:count])]
    source.limit(sum(max(map(max, m)) ** 2 for m in matrices.values()) * len(rows))
    arrays: dict[str, Array] = {name: square(elements)[grid] for name, elements in matrices.items()}
    points = {}
    for name, one in columns.items():
        spread = one.values[grid]
        if one.kind in ("v", "i") or np.array_equal(spread, spread[:, :1].repeat(count, 1), equal_nan=True):
            points[name] = replace(one, values=np.sort(spread)[:, (count - 1) // 2], status=None)
        else:
            arrays[name] = spread
    ports = next(iter(arrays.values())).shape[-1]
    if len(z0 := source.given.z0 or (50.0,)) not in (1, ports):
        raise source.fault(f"its description must give one z0, or {ports}")
    if not source.given.z0:
        source.warn(f"it states no reference impedance, so 50 ohm is assumed; set z0 in {source.description}")
    if rows.max() < LOWEST_SWEEP:
        source.warn(
            f"its frequencies end at {rows.max():g} Hz; if not, give '{frequency}' its unit, as in 'freq (GHz)'"
        )
    spectrum = with_s(source, Spectrum(rows[grid[0]], arrays, z0=z0))
    return replace(measurement, columns=points, curve=np.zeros(len(grid), np.intp), spectrum=spectrum)
