"""Finds families, models, formats and the like by name, among the entry points of all installed packages.

Ours are declared in pyproject.toml, just as another package declares its own. docs/extending.md is the contract.
"""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from typing import Any, Generic, TypeVar

from extract.base.errors import InputError, suggest

T = TypeVar("T")


@dataclass(frozen=True)
class Registry(Generic[T]):
    """All that is offered of one sort. Nothing is imported before it is asked for."""

    group: str  # The entry points' group is this after "waferstation.".
    what: str  # What a message calls one of them.

    def names(self) -> list[str]:
        return sorted({entry.name for entry in self._entries()})

    def load(self, name: str) -> T:
        """The one of that name. Two packages may not both offer it: either choice could be the wrong one."""
        entries = [entry for entry in self._entries() if entry.name == name]
        if not entries:
            raise InputError(f"there is no {self.what} '{name}'; {suggest(name, self.names())}")
        if len(entries) > 1:
            packages = " and ".join(sorted(map(_package, entries)))
            raise InputError(f"the packages {packages} both offer the {self.what} '{name}'; uninstall one of them")
        return _imported(entries[0], self.what)

    def load_all(self) -> dict[str, T]:
        """Each that can be loaded, by its name, in alphabetical order. `faults` tells of the others."""
        return {name: found for name in self.names() if not isinstance(found := self._tried(name), InputError)}

    def faults(self) -> list[str]:
        """Why each of those that cannot be loaded cannot."""
        return [str(found) for found in map(self._tried, self.names()) if isinstance(found, InputError)]

    def _tried(self, name: str) -> T | InputError:
        try:
            return self.load(name)
        except InputError as error:
            return error

    def _entries(self) -> EntryPoints:
        if not (entries := _group(f"waferstation.{self.group}")):
            raise InputError(f"no {self.what} is installed, not even ours; install waferstation again, with pip")
        return entries


@cache
def _installed() -> Any:
    """Every entry point. Listing them reads a file of each installed package, so it is done once."""
    return entry_points()


@cache
def _group(name: str) -> EntryPoints:
    return _installed().select(group=name)


@cache
def _imported(entry: EntryPoint, what: str) -> Any:
    try:
        return entry.load()
    except Exception as error:  # Another package's code can fail in any way.
        raise InputError(f"the {what} '{entry.name}' of {_package(entry)} cannot be loaded: {error!r}") from error


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module
