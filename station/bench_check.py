"""`bench check`: finds out who answers at each address of a bench file."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from station.bench.instruments import connect, make_safe
from station.bench.signals import guarded
from station.connection import reach


@dataclass(frozen=True)
class Checked:
    """What the instrument of one role answered."""

    role: str
    driver: str
    address: str
    identity: str  # empty if it did not answer
    errors: tuple[str, ...]  # those that were in its queue
    failure: str


def check_bench(bench: str | Path) -> list[Checked]:
    """Opens each instrument, and leaves the bench safe, as the start of a run does."""
    drivers: dict[str, Any] = {}
    with reach(bench) as reached, reached.reserved(), guarded() as guard, ExitStack() as stack:
        failures = connect(reached.file, stack, drivers)
        with guard.holding():
            failures |= make_safe(reached.file, drivers)
    each = reached.file.instruments.each()
    return [
        Checked(
            role,
            " + ".join(entry.driver for own, entry in each if own == role),
            " + ".join(entry.address for own, entry in each if own == role),
            getattr(drivers.get(role), "identity", ""),
            tuple(getattr(drivers.get(role), "found_errors", ())),
            failures.get(role, ""),
        )
        for role in reached.file.instruments.present()
    ]
