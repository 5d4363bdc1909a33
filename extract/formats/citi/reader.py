"""CITIfiles, as network analyzers and ADS write them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from extract.base.arrays import Array, Complexes, Floats
from extract.data.measurement import Column, Measurement, Spectrum
from extract.formats.common.names import meaning
from extract.formats.common.networks import MAX_PORTS, square, to_complex
from extract.formats.common.source import Format, Source

MAX_VARIABLES = 16

_FORMS = {"ri": "ri", "magangle": "ma", "ma": "ma", "dbangle": "db", "db": "db", "mag": ""}
_ELEMENT = re.compile(r"([a-z]\w*?)(?:\[(\d\d?),(\d\d?)\]|(?<=^[syzhg])(\d)(\d))")
_ENDS = {"begin": "end", "var_list_begin": "var_list_end", "seg_list_begin": "seg_list_end"}
Lines = Iterator[tuple[int, list[str]]]


@dataclass
class _Package:
    name: str = ""
    counts: dict[str, int] = field(default_factory=dict)  # by variable, the slowest first
    lists: list[Floats] = field(default_factory=list)
    declared: list[tuple[str, str]] = field(default_factory=list)
    data: list[Array] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)


def read(source: Source) -> list[Measurement]:
    packages: list[_Package] = []
    split = ((number, line.lower().split()) for number, line in enumerate(source.text.split("\n"), 1))
    lines = ((number, words) for number, words in split if words and words[0][0] not in "#!")
    total = 0
    for number, (keyword, *words) in lines:
        if keyword == "citifile":
            packages.append(_Package())
        elif packages:
            try:
                _read_statement(source, packages[-1], keyword, words, lines, number)
            except (ValueError, IndexError, KeyError):
                raise source.fault(f"cannot read this {keyword.upper()} statement", number) from None
            total += len(packages[-1].lists[-1]) if keyword == "seg_list_begin" else 0
            source.limit(total, len(source.data), "points in its segments")
    if not packages:
        raise source.fault("not a CITIfile: it has no CITIFILE line")
    return [_measurement(source, package, len(packages) > 1) for package in packages]


def _read_statement(source: Source, package: _Package, keyword: str, words: list[str], lines: Lines, at: int) -> None:
    if keyword == "name":
        package.name = " ".join(words)
    elif keyword == "var":
        if int(words[2]) < 1 or words[0] in package.counts:
            raise ValueError
        package.counts[words[0]] = int(words[2])
        source.limit(len(package.counts), MAX_VARIABLES, "variables")
        source.limit(math.prod(package.counts.values()), what="declared points")
    elif keyword == "data":
        package.declared.append(("".join(words[:-1]), _FORMS[words[-1]]))
    elif keyword == "constant":
        package.constants[words[0]] = " ".join(words[1:])
    elif keyword == "var_list_begin":
        package.lists.append(np.array([x for _, row in _rows(source, lines, keyword, at) for x in row]))
    elif keyword == "seg_list_begin":
        segments = [row for _, row in _rows(source, lines, keyword, at)]
        source.limit(sum(abs(row[2]) for row in segments), len(source.data), "points in its segments")
        package.lists.append(np.concatenate([np.linspace(start, stop, int(n)) for start, stop, n in segments]))
    elif keyword == "begin":
        if len(package.data) == len(package.declared):
            raise source.fault("this block of values has no DATA line", at)
        form, rows = package.declared[len(package.data)][1], _rows(source, lines, keyword, at)
        if bad := next((line for line, row in rows if len(row) != (2 if form else 1)), None):
            raise source.fault(f"this row must have {'two numbers' if form else 'one number'}", bad)
        values = np.array([row for _, row in rows]).reshape(-1, 2 if form else 1)
        package.data.append(to_complex(values[:, 0], values[:, 1], form) if form else values[:, 0])


def _rows(source: Source, lines: Lines, keyword: str, at: int) -> list[tuple[int, list[float]]]:
    rows: list[tuple[int, list[float]]] = []
    for number, words in lines:
        if words[0] in ("end", _ENDS[keyword]):
            return rows
        try:
            rows.append((number, [float(w) for w in " ".join(words).removeprefix("seg").replace(",", " ").split()]))
        except ValueError:
            raise source.fault(f"expected numbers, but found '{' '.join(words)[:40]}'", number) from None
    raise source.fault(f"the file is cut short: this block has no {_ENDS[keyword].upper()}", at)


def _measurement(source: Source, package: _Package, one_of_many: bool) -> Measurement:
    shape = tuple(package.counts.values())
    if not shape or not package.data or len(package.data) < len(package.declared):
        raise source.fault(f"the file is cut short: it has {len(package.data)} of {len(package.declared)} data blocks")
    if len(package.lists) != len(shape):
        raise source.fault(f"it needs a VAR_LIST or SEG_LIST with the values of each of {', '.join(package.counts)}")
    counted = [*zip(package.counts, package.lists, shape, strict=True)]
    counted += [(name, data, math.prod(shape)) for (name, _), data in zip(package.declared, package.data, strict=True)]
    for name, values, count in counted:
        if len(values) != count:
            raise source.fault(f"{name} has {len(values)} values where {count} are declared")
    axes = dict(zip(package.counts, package.lists, strict=True))
    data = {name: values.reshape(shape) for (name, _), values in zip(package.declared, package.data, strict=True)}
    spectrum = None
    if frequency := next((name for name in axes if meaning(name).kind == "f"), None):
        at, freq = list(axes).index(frequency), axes.pop(frequency)
        order = np.argsort(freq, kind="stable")
        spectra = {name: np.moveaxis(v, at, -1).reshape(-1, len(freq))[:, order] for name, v in data.items()}
        spectrum, data = _spectrum(source, freq[order], spectra), {}
    columns = {}
    for k, (name, values) in enumerate(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)):
        said = meaning(name)
        columns[name] = Column(values.ravel(), said.kind, said.terminal, said.reference, True, len(axes) - k)
    for name, values in data.items():
        said = meaning(name)
        columns[name] = Column(values.real.ravel(), said.kind, said.terminal, said.reference)
        if values.imag.any():
            columns[f"{name}_im"] = Column(values.imag.ravel())
    sizes = [len(values) for values in axes.values()] or [1]
    name = f"{source.stem} {package.name}".strip() if one_of_many else source.stem
    return Measurement(name, columns, np.arange(math.prod(sizes)) // sizes[-1], spectrum)


def _spectrum(source: Source, freq: Floats, data: dict[str, Array]) -> Spectrum:
    matrices: dict[str, dict[tuple[int, int], Complexes]] = {}
    arrays = {}
    for name, values in data.items():
        found = _ELEMENT.fullmatch(f"{name}[1,1]" if name in tuple("syz") else name)
        place = tuple(int(index) for index in found.groups()[1:] if index) if found else ()
        if found and 0 < min(place) <= max(place) <= MAX_PORTS:
            matrices.setdefault(found[1], {})[place[0], place[1]] = values
        else:
            arrays[re.sub(r"[\[\]]", "", name)] = values
    source.limit(sum(max(map(max, m)) ** 2 for m in matrices.values()) * next(iter(data.values())).size)
    squares = {name: square(elements) for name, elements in matrices.items()}
    ports = next(iter(squares.values())).shape[-1] if squares else 0
    stated = [arrays.get(f"portz{k + 1}") for k in range(ports)]
    z0 = tuple(float(z.flat[0].real) for z in stated if z is not None)
    if len(z0) != ports or not all(0 < z < math.inf for z in z0):
        z0 = ()
    elif any(np.any(z != level) for z, level in zip(stated, z0, strict=True)):
        source.warn("PortZ is complex or varies; the S-parameters are given as they are, but fits take its first value")
    return Spectrum(freq, squares | arrays, z0=z0 or (50.0,))


FORMAT = Format("CITI", "ci?ti", lambda source: source.first_line.lower().startswith("citifile"), read)
