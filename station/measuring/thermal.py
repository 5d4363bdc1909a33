"""Brings the chuck to a temperature, and lets the wafer soak."""

from collections.abc import Callable

from drivers.errors import InstrumentError, LinkError, twice
from drivers.roles import Chuck
from station.bench.file import ChuckEntry
from station.measuring.clock import Clock, duration

POLL_SECONDS = 5.0
KELVIN_PER_SECOND = 0.1  # a guess, for estimates


def as_found(chuck: Chuck | None) -> float | None:
    """The temperature that the chuck has now, to a tenth of a degree; None if there is no chuck."""
    return round(twice(chuck.read, LinkError).celsius, 1) if chuck else None


def settle(chuck: Chuck, entry: ChuckEntry, celsius: float, clock: Clock, tell: Callable[[str], None]) -> None:
    """Waits until the chuck has soaked at the temperature.

    The probes must be up. The soak starts again whenever the chuck leaves the window.
    """
    twice(lambda: chuck.set_temperature(celsius), LinkError)
    start, steady_since = clock.now(), None
    while True:
        state = twice(chuck.read, LinkError)
        if state.settled and abs(state.celsius - celsius) <= entry.window:
            steady_since = steady_since or clock.now()
            if (left := steady_since + entry.soak - clock.now()) <= 0:
                return
            tell(f"Soaking at {celsius:g} C for another {duration(left)}")
        elif clock.now() - start > entry.patience:
            raise InstrumentError(
                f"chuck ({entry.driver}) at {entry.address}: it is at {state.celsius:.1f} C after "
                f"{duration(entry.patience)}, and has not settled at {celsius:g} C; check it, or raise 'patience'"
            )
        else:
            steady_since = None
            tell(f"The chuck is at {state.celsius:.1f} C, on its way to {celsius:g} C")
        clock.wait(POLL_SECONDS)


def seconds_to_settle(entry: ChuckEntry, start: float, celsius: float) -> float:
    return abs(celsius - start) / KELVIN_PER_SECOND + entry.soak
