"""MDIF files: blocks of S-parameters or of DC readings, each after the variables that it was measured at."""

import math
import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from extract.base.arrays import Array, Floats
from extract.base.grouping import grouped
from extract.base.units import parse_number
from extract.data.measurement import RAW, Column, Conditions, Measurement, Spectrum
from extract.formats.common.names import meaning
from extract.formats.common.networks import MAX_PORTS, to_complex, to_s
from extract.formats.common.source import Format, Source
from extract.formats.touchstone.reader import read_options

MAX_VARIABLES = 200

_ASSIGNMENT = re.compile(r"([^\s=(]+)\s*(?:\((\w*)\)\s*)?=(.*)")
_COLUMN = re.compile(r"((?:\[[^\]\[]{0,20}\]|[^\s(])+)(?:\((\w*)\))?")
_ELEMENT = re.compile(r"([a-z_]+)(?:\[(\d{1,3}),(\d{1,3})\]|([1-9])([1-9]))")
_BLOCK = re.compile(r"^[ \t]*begin[ \t]+\S[^%]{0,2000}^[ \t]*%", re.I | re.M)
_NAME = re.compile(r"(?!nan$|inf(?:inity)?$)[a-z_]")
_NOISE_BLOCK = "ndata"  # Noise parameters are passed over.
_COMPLEX = ("complex", "3")
_TEXT = ("string", "2")
_FREQUENCY = ("f", "freq", "frequency")
_TEMPERATURE = ("temp", "temperature")


@dataclass
class _Block:
    name: str
    line: int
    variables: dict[str, float | str]
    readings: dict[str, float | str] = field(default_factory=dict)  # the lines `# name = value`
    options: list[str] = field(default_factory=list)
    header: str = ""
    rows: list[tuple[int, str]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Sweep:
    """A block's numbers: a spectrum at one bias, or else the columns of one curve."""

    block: _Block
    spectrum: Spectrum | None
    columns: dict[str, Floats]

    @property
    def stated(self) -> dict[str, float | str]:
        return self.block.variables | self.block.readings

    @property
    def conditions(self) -> dict[str, float | str]:
        return {name: v for name, v in self.block.variables.items() if isinstance(v, str) or name in _TEMPERATURE}

    @property
    def layout(self) -> Hashable:
        """A key that is the same for the sweeps that make one measurement."""
        s = self.spectrum
        grid = s and (s.freq.tobytes(), s.z0, tuple((name, a.shape) for name, a in s.arrays.items()))
        return self.block.name, tuple(self.block.variables), tuple(self.conditions.items()), tuple(self.columns), grid


def read(source: Source) -> list[Measurement]:
    found = (_sweep(source, block) for block in _blocks(source) if block.name != _NOISE_BLOCK)
    groups = grouped(found, lambda sweep: sweep.layout)
    if not groups:
        raise source.fault("not an MDIF file: it needs data between 'BEGIN name' and 'END'")
    names = [source.stem + (f"_{k}" if len(groups) > 1 else "") for k in range(1, len(groups) + 1)]
    return [_measurement(source, name, sweeps) for name, sweeps in zip(names, groups.values(), strict=True)]


def _blocks(source: Source) -> Iterator[_Block]:
    variables: dict[str, float | str] = {}
    block = None
    for number, raw in enumerate(source.text.split("\n"), 1):
        line = raw.partition("!")[0].strip()
        word = line.split(None, 1)[0].lower() if line else "rem"
        rest = line[len(word) :].strip()
        if word == "rem":
            continue
        if block is None:
            if word == "var":
                variables.update([_assignment(source, rest, number)])
            elif word == "begin":
                source.limit(len(variables), MAX_VARIABLES, "variables")
                block = _Block(rest.lower(), number, dict(variables))
            elif not line.startswith("#"):
                raise source.fault(f"expected VAR or BEGIN, but found '{line[:40]}'", number)
        elif word == "end":
            yield block
            block = None
        elif word in ("begin", "var"):
            raise source.fault(f"the block that begins at line {block.line} has no END", number)
        elif line.startswith("%"):
            block.header += " " + line[1:].lower()
        elif line.startswith("#") and "=" in line:
            block.readings.update([_assignment(source, line[1:].strip(), number)])
        elif line.startswith("#"):  # ADS writes `# AC( GHz S MA R 50 FC 1 0 )`
            block.options = re.sub(r"^\s*ac\b|[()]|\bfc\b.*", " ", line[1:].lower()).split()
        elif block.header and not block.rows and _NAME.match(word):  # The names run on, without their mark.
            block.header += " " + line.lower()
        else:
            block.rows.append((number, line))
    if block:
        raise source.fault("the file is cut short: this block has no END", block.line)


def _assignment(source: Source, text: str, line: int) -> tuple[str, float | str]:
    found = _ASSIGNMENT.fullmatch(text)
    if not found:
        raise source.fault(f"expected 'name = value', but found '{text[:40]}'", line)
    name, kind, value = found[1].lower(), (found[2] or "").lower(), found[3].strip()
    if kind in (*_TEXT, *_COMPLEX):
        return name, value.strip('"')
    if value.lower() == "nan":
        return name, math.nan
    try:
        return name, parse_number(re.sub(r"\s(?=[^\d\s]+$)", "", value.strip('"')))
    except ValueError:
        if kind or name in _TEMPERATURE or _meaning(name)[0]:
            raise source.fault(f"{name} is '{value[:40]}'; it must be a number, with a decimal point", line) from None
        return name, value.strip('"')


def _table(source: Source, block: _Block) -> dict[str, Array]:
    """The block's readings by column. A row may run over several lines."""
    declared = [(name.replace(" ", ""), kind in _COMPLEX) for name, kind in _COLUMN.findall(block.header)]
    if not declared or not block.rows:
        raise source.fault("the block needs a '%' line that names its columns, and rows of numbers", block.line)
    if len(dict(declared)) < len(declared):
        raise source.fault("two of the block's columns have the same name", block.line)
    width, numbers = sum(1 + is_complex for _, is_complex in declared), list[float]()
    for number, line in block.rows:
        words = line.split()
        if len(numbers) % width + len(words) > width:
            raise source.fault(
                f"a row needs {width} numbers, and this one or the one before does not have them", number
            )
        try:
            numbers += map(float, words)
        except ValueError:
            raise source.fault(f"expected numbers, but found '{line[:40]}'", number) from None
    if len(numbers) % width:
        raise source.fault(f"a row needs {width} numbers, and the block's last has fewer", block.rows[-1][0])
    values = iter(np.reshape(numbers, (-1, width)).T)
    with np.errstate(invalid="ignore"):
        return {name: next(values) + 1j * next(values) if is_complex else next(values) for name, is_complex in declared}


def _sweep(source: Source, block: _Block) -> _Sweep:
    table = _table(source, block)
    axis = next((name for name in table if name in _FREQUENCY), None)
    if axis is None:
        if any(map(np.iscomplexobj, table.values())):
            raise source.fault("the block has complex columns, but none named freq", block.line)
        return _Sweep(block, None, table)
    paired = {name[:-1] for name in table if re.fullmatch(r"n\d\dx", name) and f"{name[:-1]}y" in table}
    unit, parameter, form, resistances = read_options(source, block.options or ([] if paired else ["hz"]))
    freq = table.pop(axis).real * unit
    if not (np.isfinite(freq) & (freq >= 0)).all():
        raise source.fault("a frequency of the block is missing or negative", block.line)
    for name in paired:
        table[parameter + name[1:]] = to_complex(table.pop(f"{name}x"), table.pop(f"{name}y"), form)
    impedances = [table.pop(name) for name in sorted(table, key=lambda n: (len(n), n)) if name.startswith("portz[")]
    z0 = tuple(float(z[0].real) for z in impedances) or tuple(resistances)
    if not all(0 < z < math.inf for z in z0) or any((z != z[0].real).any() for z in impedances):
        raise source.fault(
            "a port's reference impedance is complex, varies or is not positive; renormalize to 50 ohm", block.line
        )
    arrays = _matrices(source, block, table)
    if RAW not in arrays and (other := next((name for name in "yzhg" if name in arrays), None)):
        ports = arrays[other].shape[-1]  # the option line's form is normalised, as in Touchstone 1
        arrays[RAW] = to_s(source, arrays.pop(other), other, np.ones(ports) if paired else np.resize(z0, ports))
    if RAW in arrays and (arrays[RAW].ndim != 3 or len(z0) not in (1, arrays[RAW].shape[-1])):
        raise source.fault("S must be a matrix, with one impedance for all ports or one for each", block.line)
    order = np.argsort(freq, kind="stable")
    return _Sweep(block, Spectrum(freq[order], {name: a[None, order] for name, a in arrays.items()}, z0=z0), {})


def _matrices(source: Source, block: _Block, table: dict[str, Array]) -> dict[str, Array]:
    """Complex columns such as `S[1,2]` become matrices, whatever their order; the others stay as they are."""
    arrays, elements = {}, dict[str, dict[tuple[int, ...], Array]]()
    for name, values in table.items():
        if np.iscomplexobj(values) and (found := _ELEMENT.fullmatch(name)):
            elements.setdefault(found[1], {})[tuple(int(k) - 1 for k in found.groups()[1:] if k)] = values
        else:
            arrays[name] = values
    for name, given in elements.items():
        ports = math.isqrt(len(given))
        places = list(np.ndindex(ports, ports))
        if set(given) != set(places) or ports > MAX_PORTS:
            raise source.fault(f"{name.upper()} must be a full matrix of up to {MAX_PORTS} ports", block.line)
        arrays[name] = np.stack([given[place] for place in places], axis=-1).reshape(-1, ports, ports)
    return arrays


def _measurement(source: Source, title: str, sweeps: list[_Sweep]) -> Measurement:
    first, notes = sweeps[0], sweeps[0].conditions
    sizes = [len(next(iter(sweep.columns.values()))) if sweep.columns else 1 for sweep in sweeps]
    stated = [sweep.stated for sweep in sweeps]
    names = dict.fromkeys(name for own in stated for name, v in own.items() if not isinstance(v, str))
    source.limit(len(names) * sum(sizes))
    values = {name: np.repeat([_number(own.get(name)) for own in stated], sizes) for name in names}
    values |= {name: np.concatenate([sweep.columns[name] for sweep in sweeps]) for name in first.columns}
    forced = _sources([*list(first.columns)[:1], *(name for name in first.block.variables if name in values)])
    changes = {name: np.diff(values[name]) != 0 for name in forced}
    moving = sorted((name for name in forced if changes[name].any()), key=lambda name: -changes[name].sum())
    outer = [name for name in moving if changes[name].sum() < changes[moving[0]].sum()]
    orders = dict.fromkeys(moving, 1) | {name: k for k, name in enumerate(outer, 2)}
    columns = {name: Column(v, *_meaning(name), name in forced, orders.get(name, 0)) for name, v in values.items()}
    if first.spectrum:
        spectra = [sweep.spectrum.arrays for sweep in sweeps if sweep.spectrum]
        arrays = {name: np.concatenate([own[name] for own in spectra]) for name in first.spectrum.arrays}
        spectrum = Spectrum(first.spectrum.freq, arrays, z0=first.spectrum.z0)
        curve = np.cumsum([0, *np.any([np.zeros(len(sweeps) - 1), *(changes[name] for name in outer)], axis=0)])
    else:
        spectrum, curve = None, np.repeat(np.arange(len(sweeps)), sizes)
    temperature = next((_number(notes[name]) for name in _TEMPERATURE if math.isfinite(_number(notes.get(name)))), None)
    conditions = Conditions(temperature=temperature, notes={name: str(text) for name, text in notes.items()})
    return Measurement(title, columns, curve.astype(np.intp), spectrum, conditions)


def _number(value: float | str | None) -> float:
    return value if isinstance(value, float) else math.nan


def _meaning(name: str) -> tuple[str, str, str]:
    """The kind, terminal and reference in a name such as `vgs`, `ids`, `vdd` or `v1_set`."""
    said = meaning(name)
    return (said.kind, said.terminal, said.reference) if said.terminal else ("", "", "")


def _sources(names: list[str]) -> list[str]:
    """The variables that were forced. Of several at one terminal, it is that named as set, or else the voltage."""
    chosen: dict[str, str] = {}
    for name in sorted(names, key=lambda name: (not name.endswith("set"), not name.startswith("v"))):
        chosen.setdefault(_meaning(name)[1] or f"({name})", name)
    return [name for name in names if name in chosen.values()]


def _recognises(source: Source) -> bool:
    return source.first_line.lower().startswith(("var", "begin", "rem")) and bool(_BLOCK.search(source.text, 0, 50000))


FORMAT = Format("MDIF", "mdi?f", _recognises, read)
