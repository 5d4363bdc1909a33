"""What the comments of a Touchstone file say. No standard rules them, so the user is told what is taken from them."""

import re

import numpy as np

from extract.data.measurement import Column, Conditions
from extract.formats.common.names import meaning
from extract.formats.common.source import Source
from extract.formats.table.cells import Row
from extract.formats.table.titles import read_titles

HEAD = 20_000  # characters that are searched
REAL_WITHIN = 0.01  # A field solver's port impedance always has a small imaginary part.

_FIXED_FREQUENCY = re.compile(r"^[ \t]{0,9}!.{0,80}\b(?:cw[ _]?(?:freq|time)|(?:time|power) sweep)", re.I | re.M)
_PORT_IMPEDANCES = re.compile(r"^![ \t]{0,9}port impedance(.*)", re.I | re.M)


def stated(source: Source, first_data_line: int) -> tuple[dict[str, Column], Conditions]:
    """The bias and the temperature in the comments above the data, unless the description gives them."""
    lines = source.text[:HEAD].split("\n")[: first_data_line - 1]
    said = read_titles(source, [Row(k, [line.partition("!")[2].strip()]) for k, line in enumerate(lines, 1)])
    given = source.given
    bias = {} if given.bias or given.dummy else said.bias
    temperature = said.temperature if given.temperature is None else None
    with_voltage = {meaning(name).terminal for name in bias if meaning(name).kind == "v"}
    columns = {}
    for name, level in bias.items():
        own = meaning(name)
        forced = own.kind == "v" or own.terminal not in with_voltage
        columns[name] = Column(np.array([level]), own.kind, own.terminal, own.reference, forced)
    taken = [f"{name} = {level:g}" for name, level in bias.items()]
    taken += [] if temperature is None else [f"{temperature:g} C"]
    if taken:
        source.warn(f"{', '.join(taken[:8])}: taken from its comments; if wrong, say so in {source.description}")
    return columns, Conditions(temperature=temperature)


def say_fixed_frequency(source: Source) -> bool:
    return bool(_FIXED_FREQUENCY.search(source.text, 0, HEAD))


def give_complex_impedances(source: Source) -> bool:
    """Whether a field solver has listed port impedances, as pairs of real and imaginary parts, that are not real."""
    found = _PORT_IMPEDANCES.search(source.text, 0, HEAD)
    try:
        parts = np.abs(np.array(found[1].split() if found else [], float)).reshape(-1, 2)
    except ValueError:
        return False
    return bool((parts[:, 1] > REAL_WITHIN * parts[:, 0]).any())
