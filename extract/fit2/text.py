"""What FIT-2's files and commands have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from extract.base.errors import InputError, SimulationError
from extract.base.files import decode, read_bytes
from extract.base.units import parse_number, with_e_exponents
from extract.cards.sources import Line, split

MAX_BYTES = 16 * 2**20


def read_lines(path: Path) -> list[Line]:
    return split(decode(read_bytes(path, MAX_BYTES)), str(path))


def number(text: str) -> float:
    """Reads a number, which may have a SPICE suffix, or a D exponent as Fortran writes it."""
    try:
        return parse_number(with_e_exponents(text.replace("\u2212", "-")))
    except ValueError:
        raise InputError(f"'{text[:40]}' is not a number") from None


def items(text: str) -> list[str]:
    """The parts of a text between the commas that are outside parentheses."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts] if text.strip() else []


def pairs(text: str) -> list[tuple[str, str]]:
    found = [item.partition("=") for item in items(text)]
    for name, equals, value in found:
        if not (name and value):
            raise InputError(f"'{name}{equals}{value}' should be name=value")
    return [(name.strip(), value.strip()) for name, _, value in found]


@contextmanager
def at(place: str) -> Iterator[None]:
    """Puts the place before the message of an expected failure."""
    try:
        yield
    except (InputError, SimulationError) as error:
        raise type(error)(f"{place}: {error}" if place else str(error)) from None
