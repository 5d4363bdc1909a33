"""How warnings, notes and verdicts appear in a terminal."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:  # It imports numpy, which --help must not wait for.
    from extract.base.findings import Remarked

MOST_WARNINGS = 5
WIDEST = 280  # A longer text goes on in another line.


def wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, WIDEST, initial_indent=indent, subsequent_indent=f"{indent}  ", break_on_hyphens=False)


def notes(result: "Remarked") -> Iterator[str]:
    yield from (wrapped(note, "  ") for note in result.notes)


def ranges(opening: str, texts: Mapping[str, str]) -> str:
    """A line with the range of each bias, size and temperature."""
    return wrapped(f"{opening} " + "; ".join(f"{name} {text}" for name, text in texts.items()), "  ")


def warn_of_reading(texts: Iterable[str]) -> None:
    """Prints what was noticed in reading the inputs, on the standard error."""
    from station.listing import printable

    for text in texts:
        click.echo(f"Warning: {printable(text)}", err=True)


def warnings(result: "Remarked") -> Iterator[str]:
    """Yields the few warnings that most need action, and how many others there are."""
    from extract.base.findings import counted

    pressing = result.pressing_warnings
    yield from (click.style(wrapped(f"Warning: {text}"), fg="yellow") for text in pressing[:MOST_WARNINGS])
    others = [f"{len(pressing) - MOST_WARNINGS} more of these"] if len(pressing) > MOST_WARNINGS else []
    others += [f"{counted(len(routine), 'remark')} on uncertainty"] if (routine := result.routine_warnings) else []
    if others:
        yield f"  The report has {' and '.join(others)}."


def verdict(text: str, passed: bool) -> str:
    return click.style(wrapped(text), fg="green" if passed else "red", bold=True)
