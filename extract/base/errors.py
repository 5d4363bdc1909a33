"""Expected failures. Each message names the place, the cause and the way out."""

from collections.abc import Iterable


class InputError(Exception):
    """A file, recipe or argument cannot be used."""


class NotAMeasurement(InputError):
    """No reader knows the file. In a folder, such a file is passed over."""


class KeyFault(InputError):
    """A fault at one key of a recipe, for which the loader can then name the line."""

    def __init__(self, key: tuple[str, ...], cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{'.'.join(self.key)}: {self.cause}"


class SimulationError(Exception):
    """A circuit simulator is missing or failed."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    from difflib import get_close_matches

    names = sorted(known)
    if close := get_close_matches(word, names, n=1):
        return f"did you mean '{close[0]}'?"
    return f"choose from {', '.join(names)}" if names else "there are none to choose from"
