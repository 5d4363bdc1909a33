"""Reads the name of a die, as a user types it on the command line or in the workbench."""

from extract.base.errors import InputError
from station.bench.wafer_map import Die, die_of


def die_named(name: str) -> Die:
    """The column and the row of a die such as `x2y1`, in either case."""
    if not (die := die_of(name.strip().lower())):
        raise InputError(f"'{name}' is not the name of a die; give its column and row, such as x2y1")
    return die
