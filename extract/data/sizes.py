"""How a measurement gets its geometry: from settings, a user's table or pattern, its header, or a known name."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, listing
from extract.base.settings import Value
from extract.base.units import engineering
from extract.data import size_table
from extract.data.kinds import DC
from extract.data.measurement import DEVICE, Measurement, Run
from extract.data.points import Points

Size = dict[str, float]

COUNTS = ("nf", "ng", "nx", "nfin", "mult")  # what foundries call the number of fingers, stripes or copies

_DIMENSIONS = {"w": 1, "l": 1, "pj": 1, "area": 2, "m": 0, "nf": 0}
_LENGTHS = {"": 1e-6, "nm": 1e-9, "n": 1e-9, "mm": 1e-3}
_NUMBER = r"(?<![\d.])(?P<{0}>\d{{1,9}}(?:[.,pu]\d{{1,9}})?)(?!\d)(?=(?P<{0}_unit>(?:nm?|mm)(?![a-km-vx-z]))?)"
_UNIT = r"(?:[nu\u00b5]m?|mm)?"
_LONGEST_PATTERN = 200  # characters
_MOST_WILDCARDS = 3  # With more, a user's pattern could take minutes to match.


def power_of_length(name: str) -> int:
    """Whether an instance parameter is a length, an area, or neither."""
    return {**_DIMENSIONS, "ad": 2, "as": 2, "pd": 1, "ps": 1, "sa": 1, "sb": 1}.get(name, 0)


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """The regular expression for a pattern such as `W{w}_L{l}`.

    Text stands for itself, `*` for anything, and each name in braces for a number.
    """
    parts = re.split(r"\{(\w*)\}", pattern)
    names = [name.lower() for name in parts[1::2]]
    if not names or len(set(names)) < len(names) or not set(names) <= set(_DIMENSIONS):
        known = ", ".join(f"{{{name}}}" for name in _DIMENSIONS)
        raise InputError(f"setting name_pattern: '{pattern}' must hold some of {known}, each once, as in W{{w}}_L{{l}}")
    if len(pattern) > _LONGEST_PATTERN or pattern.count("*") > _MOST_WILDCARDS:
        raise InputError(f"setting name_pattern: at most {_LONGEST_PATTERN} characters and {_MOST_WILDCARDS} of *")
    parts[0::2] = [".*?".join(map(re.escape, text.split("*"))) for text in parts[0::2]]
    parts[1::2] = [_NUMBER.format(name) + _UNIT for name in names]
    return re.compile("".join(parts), re.IGNORECASE)


def from_name(measurement: Measurement, pattern: re.Pattern[str]) -> Size:
    """The size that the pattern finds in the measurement's names.

    Lengths are in micrometres unless the name says otherwise. `p` or `u` may stand for the decimal point.
    """
    path = PureWindowsPath(measurement.conditions.source)
    texts = (path.name, measurement.name, measurement.conditions.device, path.parent.name)
    found = next(filter(None, map(pattern.search, texts)), None)
    groups = found.groupdict("") if found else {}
    return {
        name: rounded(float(re.sub(r"\D", ".", groups[name])) * _LENGTHS[groups[f"{name}_unit"].lower()] ** power)
        for name, power in _DIMENSIONS.items()
        if name in groups
    }


def rounded(value: float) -> float:
    """The value to nine digits, so that one size is one number, however it was written."""
    return float(f"{value:.9g}")


def with_sizes(
    measurements: Sequence[Measurement],
    settings: Mapping[str, Value],
    keys: tuple[str, ...],
    known_patterns: Sequence[str],
) -> tuple[list[Measurement], list[Finding]]:
    """The measurements with their geometry, from the known patterns of names, the files, and then the user.

    `keys` are the settings that give a size. They do not overrule files that hold several sizes.
    """
    findings: list[Finding] = []
    own = compile_pattern(text) if (text := str(settings.get("name_pattern", ""))) else None
    known = [compile_pattern(pattern) for pattern in known_patterns]
    users = [from_name(m, own) if own else {} for m in measurements]
    if own and not any(users):
        names = listing([m.name for m in measurements], 3)
        raise InputError(f"setting name_pattern: '{text}' matches none of the names ({names})")
    if table := str(settings.get("sizes", "")):
        users = [user | row for user, row in zip(users, size_table.look_up(Path(table), measurements), strict=True)]
    sizes = [
        next(filter(None, (from_name(m, pattern) for pattern in known)), {}) | m.conditions.geometry | user
        for m, user in zip(measurements, users, strict=True)
    ]
    for key in keys:
        if not isinstance(value := settings.get(key), float):
            continue
        stated = {size[key] for size in sizes if size.get(key)}
        if len(stated) > 1:
            text = f"the files hold several values of {key}; the setting counts only where a file has none"
            findings.append(Caveat("several-sizes", text))
        elif stated - {value}:
            text = f"The setting {key} = {value:g} replaces the files' {stated.pop():g}"
            findings.append(Note("size-replaced", text))
        sizes = [size if len(stated) > 1 and size.get(key) else size | {key: value} for size in sizes]
    return [resized(m, size) for m, size in zip(measurements, sizes, strict=True)], findings


def sized(run: Run, settings: Mapping[str, Value], known_patterns: Sequence[str]) -> Run:
    """The run with the sizes that names and tables give, so that folders of different sizes are not taken for dies."""
    return replace(run, measurements=tuple(with_sizes(run.measurements, settings, (), known_patterns)[0]))


def resized(measurement: Measurement, size: Mapping[str, float]) -> Measurement:
    geometry = {name: rounded(value) for name, value in size.items()}
    return replace(measurement, conditions=replace(measurement.conditions, geometry=geometry))


def require(points: Points, key: str, way_out: str) -> None:
    """Raises `InputError` unless every point has this dimension, above zero."""
    lacking = ~(points.geometry.get(key, np.zeros(len(points))) > 0)
    if lacking.any():
        names = listing([points.measurements[source].name for source in np.unique(points.source[lacking])], 3)
        raise InputError(f"{key} is not known for {names}. {way_out}")


def require_a_length(points: Points, key: str) -> None:
    """Raises `InputError` unless every point has this width or length, in metres."""
    require(points, key, "Give the size, as in --set w=10u --set l=1u or --set 'name_pattern=W{w}_L{l}'")
    if (most := points.geometry[key].max()) >= (1.0 if key == "w" else 0.01):
        raise InputError(f"{key} is {most:g} metres; for micrometres write {most:g}u")


def without_the_unsized(
    measurements: Sequence[Measurement], keys: Sequence[str]
) -> tuple[list[Measurement], list[Finding]]:
    """The measurements but for those of a device that lack these dimensions, as long as most have them."""
    own = [m for m in measurements if m.conditions.structure == DEVICE]
    unsized = [m for m in own if not all(m.conditions.geometry.get(key, 0) > 0 for key in keys)]
    if not unsized or 2 * len(unsized) >= len(own):
        return list(measurements), []
    text = (
        f"{listing([m.name for m in unsized], 3)}: passed over, since {' or '.join(keys)} is not known. "
        "To use such a file, give its geometry in a waferstation.toml beside it"
    )
    return [m for m in measurements if m not in unsized], [Caveat("no-size", text)]


def split(points: Points, keys: Sequence[str]) -> list[tuple[Size, np.ndarray]]:
    """Each size, with the mask of its points."""
    table = np.column_stack([points.geometry[key] for key in keys])
    begins = np.ones(len(table), bool)  # Sorting is slow, so it gets only the first point of each run of one size.
    begins[1:] = (table[1:] != table[:-1]).any(axis=1)
    rows, of_runs = np.unique(table[begins], axis=0, return_inverse=True)
    which = of_runs.ravel()[np.cumsum(begins) - 1]
    return [(dict(zip(keys, row.tolist(), strict=True)), which == k) for k, row in enumerate(rows)][::-1]


def largest(points: Points, keys: Sequence[str], bulk: Callable[[Size], float]) -> Size:
    """The size with the most `bulk`, among those whose currents were measured, if any were."""
    points = DC.only(points) if DC.among(points).any() else points
    return max((size for size, _ in split(points, keys)), key=bulk)


def show(key: str, value: float) -> str:
    if key == "area" and value < 1e-2:  # a larger one is a plain factor
        return f"{value * 1e12:.6g} um2"
    return engineering(value, "m") if key in ("w", "l", "pj") else f"{value:g}"


def describe(size: Mapping[str, float]) -> str:
    return ", ".join(f"{key} = {show(key, value)}" for key, value in size.items() if value)
