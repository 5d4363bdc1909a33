"""Touchstone files, versions 1 and 2, always read as S-parameters at the file's reference impedance."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from extract.base.arrays import Complexes, Floats
from extract.data.measurement import RAW, Measurement, Spectrum
from extract.formats.common.networks import MAX_PORTS, to_complex, to_s
from extract.formats.common.source import Source
from extract.formats.touchstone import comments

NOISE = "noise parameters"  # a note, with rows of Hz, NFmin in dB, the best source's magnitude and angle, and ohms

_FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_OPTION = r"\s*\b(?:[kmg]?hz|[munp]s|[syzhgr]|ri|ma|db|\d[-+.e\d]*)(?!\S)"
_OPENING = re.compile(rf"\[version\].*|#(?=.*\b(?:ri|ma|db)\b)(?:{_OPTION})+", re.IGNORECASE)
_TIME_UNIT = re.compile(r"[munp]s|sec(?:onds?)?|time")
_COMPLEX = re.compile(r"[\d.][ij](?![a-z])|[-+] ?[ij] ?[\d.]")
_CHOICES = {"matrix format": ("full", "lower", "upper"), "two-port data order": ("21_12", "12_21")}

Line = tuple[int, list[float]]


@dataclass
class _Contents:
    options: list[str] | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)
    noise: list[Line] = field(default_factory=list)


def read(source: Source) -> list[Measurement]:
    contents = _scan(source)
    if contents.options is None or not contents.lines:
        raise source.fault("not a Touchstone file: it needs a '#' option line and rows of numbers")
    if _lost_its_exponent(source.text):
        raise source.fault("the file is cut short: it ends in the middle of a number", contents.lines[-1][0])
    _require_a_plain_sweep(source, contents)
    unit, parameter, form, resistances = read_options(source, contents.options)
    keywords, ports = contents.keywords, _port_count(source, contents)
    _check_keywords(source, keywords, ports)
    shape = keywords.get("matrix format", "full")
    rows = _rows(source, contents, ports, 1 + (2 * ports**2 if shape == "full" else ports * (ports + 1)))
    values = to_complex(rows[:, 1::2], rows[:, 2::2], form)
    matrix = _matrix(values, ports, shape, keywords.get("two-port data order", "21_12"))
    z0 = _numbers(source, keywords["reference"], None) if "reference" in keywords else resistances
    if len(z0) not in (1, ports) or not all(0 < z < math.inf for z in z0):
        raise source.fault(f"the reference impedance must be one positive number, or {ports} of them")
    s = to_s(source, matrix, parameter, np.ones(ports) if "version" not in keywords else np.resize(z0, ports))
    order = np.argsort(rows[:, 0], kind="stable")
    freq = rows[order, 0] * unit
    if not (np.isfinite(freq) & (freq >= 0)).all():
        raise source.fault("a frequency is negative or missing")
    if (np.diff(freq) == 0).any():
        source.warn("a frequency occurs more than once")
    if re.search(r"(?im)^!\s{0,9}data is not renormalized", source.text[:5000]):  # as field solvers write
        source.warn(f"its data are not renormalized, but are taken to be at {z0[0]:g} ohm; export them renormalized")
    notes = _noise(source, contents.noise, unit, 1.0 if "version" in keywords else z0[0])
    spectrum = Spectrum(freq, {RAW: s[None, order]}, z0=tuple(z0))
    columns, conditions = comments.stated(source, contents.lines[0][0])
    return [Measurement(source.stem, columns, np.zeros(1, np.intp), spectrum, replace(conditions, notes=notes))]


def _require_a_plain_sweep(source: Source, contents: _Contents) -> None:
    """Refuses what analyzers and field solvers write in this form, though Touchstone cannot hold it."""
    options = contents.options or []
    in_seconds = options.count("s") > 1 or any(map(_TIME_UNIT.fullmatch, options))
    if in_seconds or (not _FREQUENCY_UNITS.keys() & options and comments.say_fixed_frequency(source)):
        raise source.fault("its first column is time or power at one frequency, not frequency; save a frequency sweep")
    written = " ".join([*options, contents.keywords.get("reference", "")])
    if _COMPLEX.search(written) or comments.give_complex_impedances(source):
        raise source.fault("its reference impedance is complex; export it renormalized to a real one, such as 50 ohm")


def _lost_its_exponent(text: str) -> bool:
    """Whether the file is cut off in its last number.

    No line end follows that number, and its exponent is shorter than those at the ends of the lines above.
    """
    lines = [line.lower().split() for line in text[-2000:].split("\n")[-4:]]
    if len(lines) < 4 or not all(lines) or not text[-1].isdigit() or any("!" in "".join(line) for line in lines):
        return False
    *before, last = (word.partition("e") for word in (line[-1] for line in lines))
    fixed = len({(len(digits.lstrip("+-")), len(power)) for digits, _, power in before}) == 1 and "." in before[0][0]
    return fixed and len(last[2]) < len(before[0][2]) and len(last[0].lstrip("+-")) <= len(before[0][0].lstrip("+-"))


def _check_keywords(source: Source, keywords: dict[str, str], ports: int) -> None:
    for keyword, choices in _CHOICES.items():
        if keywords.get(keyword, choices[0]) not in choices:
            raise source.fault(f"[{keyword.title()}] must be {' or '.join(choices)}")
    if "mixed-mode order" in keywords:
        raise source.fault("it holds mixed-mode parameters; save them as single-ended ones")
    if "version" in keywords and ports == 2 and "two-port data order" not in keywords:
        source.warn("it has no [Two-Port Data Order]; S21 is taken to come before S12")


def _noise(source: Source, lines: list[Line], unit: float, ohms: float) -> dict[str, str]:
    """The noise parameters as a note, since no recipe fits them and they have their own frequencies."""
    if bad := next((number for number, numbers in lines if len(numbers) != 5), None):
        raise source.fault("a row of noise parameters needs 5 numbers; the row above the first may be cut short", bad)
    rows = [f"{f * unit!r} {nf!r} {size!r} {angle!r} {rn * ohms!r}" for _, (f, nf, size, angle, rn) in lines]
    return {NOISE: "\n".join(rows)} if rows else {}


def _numbers(source: Source, text: str, line: int | None) -> list[float]:
    try:
        return [float(word) for word in text.replace(",", " " if "." in text else ".").split()]
    except ValueError:
        raise source.fault(f"expected numbers, but found '{text[:40]}'", line) from None


def _scan(source: Source) -> _Contents:
    contents, keyword = _Contents(), ""
    for number, raw in enumerate(source.text.lower().split("\n"), 1):
        line = raw.partition("!")[0].strip()
        if line.startswith("#"):
            if contents.lines and _OPENING.fullmatch(line[:200]):
                raise source.fault("a second option line follows data; give each network a file of its own", number)
            contents.options = line[1:].split() if contents.options is None else contents.options
        elif line.startswith("["):
            keyword, _, argument = line[1:].partition("]")
            keyword = " ".join(keyword.split())
            contents.keywords[keyword] = argument.strip()
            source.limit(len(contents.keywords), 1000, "keywords")
        elif line and keyword == "reference" and _references_missing(contents):
            contents.keywords[keyword] += " " + line
        elif line and contents.options is not None and keyword not in ("begin information", "end"):
            (contents.noise if keyword == "noise data" else contents.lines).append(
                (number, _numbers(source, line, number))
            )
    return contents


def _references_missing(contents: _Contents) -> bool:
    count = len(contents.keywords["reference"].split())
    return count < MAX_PORTS and str(count) != contents.keywords.get("number of ports")


def read_options(source: Source, words: list[str]) -> tuple[float, str, str, list[float]]:
    """The frequency unit, the parameter, the form of its numbers, and one resistance or one for each port."""
    unit, parameter, form, resistances = 1e9, "s", "ma", list[float]()
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word in _FREQUENCY_UNITS:
            unit = _FREQUENCY_UNITS[word]
        elif word in ("s", "y", "z", "h", "g"):
            parameter = word
        elif word in ("ri", "ma", "db"):
            form = word
        elif re.match(r"r?[-+.\d]", word) and (word[0] == "r" or resistances or "r" in words[:8]):
            resistances += _numbers(source, word.removeprefix("r"), None)
        elif word != "r" or not re.match(r"[-+.\d]", following):
            raise source.fault(f"the option line has '{word[:20]}', which Touchstone does not define")
    return unit, parameter, form, resistances or [50.0]


def _port_count(source: Source, contents: _Contents) -> int:
    suffix = re.fullmatch(r"\.[syzhg](\d+)p", source.suffix)
    stated = contents.keywords.get("number of ports") or (suffix[1] if suffix else "")
    if not stated:  # a frequency's first line has an odd count of numbers, and those that continue it an even one
        counts = [len(numbers) for _, numbers in contents.lines]
        end = next((k for k, count in enumerate(counts) if k and count % 2), len(counts))
        stated = str(math.isqrt(sum(counts[:end]) // 2))
    if not re.fullmatch("[0-9]{1,3}", stated) or not 1 <= int(stated) <= MAX_PORTS:
        raise source.fault(f"the number of ports is '{stated[:20]}'; it must be 1 to {MAX_PORTS}")
    return int(stated)


def _rows(source: Source, contents: _Contents, ports: int, width: int) -> Floats:
    rows: list[list[float]] = []
    row: list[float] = []
    for k, (number, numbers) in enumerate(contents.lines):
        if ports == 2 and rows and not row and len(numbers) == 5 and rows[0][0] <= rows[-1][0] >= numbers[0]:
            contents.noise += contents.lines[k:]  # in version 1 they start where the frequency falls back
            break
        if row and len(numbers) % 2 and "version" not in contents.keywords:
            cause = f"a frequency of a {ports}-port needs {width} numbers, and this one has {len(row)}"
            raise source.fault(cause, contents.lines[k - 1][0])
        row += numbers
        if len(row) > width:
            raise source.fault(f"a frequency of a {ports}-port needs {width} numbers, and this one does not", number)
        if len(row) == width:
            rows.append(row)
            row = []
    if row:
        raise source.fault("the file is cut short: it ends in the middle of a row", contents.lines[-1][0])
    declared = contents.keywords.get("number of frequencies", str(len(rows)))
    if declared.lstrip("0") != str(len(rows)):
        raise source.fault(f"it declares {declared[:20]} frequencies but has {len(rows)}")
    return np.array(rows)


def _matrix(values: Complexes, ports: int, shape: str, two_port_order: str) -> Complexes:
    if shape == "full":
        matrix = values.reshape(-1, ports, ports)
        return matrix.swapaxes(1, 2) if ports == 2 and two_port_order == "21_12" else matrix
    rows, columns = np.triu_indices(ports) if shape == "upper" else np.tril_indices(ports)
    matrix = np.empty((len(values), ports, ports), complex)
    matrix[:, rows, columns] = matrix[:, columns, rows] = values
    return matrix


def recognises(source: Source) -> bool:
    """Whether the first line that is no comment is the option line or the version."""
    found = re.compile(r"^[ \t]*([^\s!].*)", re.MULTILINE).search(source.text, 0, 200_000)
    return bool(found and _OPENING.fullmatch(found[1].partition("!")[0][:200].strip()))
