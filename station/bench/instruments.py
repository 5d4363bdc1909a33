"""Opens a bench's instruments, and leaves them safe on every way out."""

import threading
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from drivers import registry
from drivers.combined import Combined
from drivers.errors import InstrumentError, LinkError, twice
from drivers.link import Link, Log
from drivers.roles import Chuck, DcAnalyzer, LcrMeter, Matrix, NetworkAnalyzer, Prober
from drivers.visa import canonical
from drivers.waiting import Heed, carry_on
from station.bench.file import AnalyzerEntry, BenchFile, Entry
from station.bench.lock import exclusive
from station.bench.signals import Guard, guarded

SOURCES = ("lcr", "dc")
MOVERS = ("prober", "matrix")


@dataclass(frozen=True)
class Instruments:
    guard: Guard
    dc: DcAnalyzer
    vna: NetworkAnalyzer | None = None
    matrix: Matrix | None = None
    lcr: LcrMeter | None = None
    prober: Prober | None = None
    chuck: Chuck | None = None
    afterwards: list[Callable[[], None]] = field(default_factory=list)  # run at the end, if all has been made safe


def make_safe(bench: BenchFile, drivers: Mapping[str, Any]) -> dict[str, str]:
    """Makes each instrument safe, and gives the failures by role.

    No failure stops the others, but nothing moves unless the outputs are known to be off.
    """
    failures, off = {}, True
    for role in bench.instruments.present():
        if role not in drivers:
            off = off and role not in SOURCES
        elif off or role not in MOVERS:
            try:
                twice(drivers[role].make_safe)
            except Exception as error:  # another package's driver may raise anything
                failures[role], off = str(error), off and role not in SOURCES
    return failures


def _not_safe(failures: Mapping[str, str], told: str = "") -> str:
    """What `make_safe` could not do, with the first cause that is not `told` already."""
    text = f"{', '.join(failures)} could not be made safe"
    if live := [role for role in failures if role in SOURCES]:
        text += f": the outputs of {' and '.join(live)} may STILL BE ON, and probes and relays were not moved"
    cause = next((cause for cause in failures.values() if cause != told), None)
    return f"{text} ({cause})" if cause else text


def reserving(address: str, role: str) -> AbstractContextManager[None]:
    """Keeps other runs on this computer off the instrument."""
    busy = InstrumentError(f"{role} at {address}: another run is using this bench; wait for it, or stop it")
    return exclusive(canonical(address), busy)


@contextmanager
def reserved(bench: BenchFile) -> Iterator[None]:
    with ExitStack() as stack:
        for address, role in {canonical(entry.address): role for role, entry in bench.instruments.each()}.items():
            stack.enter_context(reserving(address, role))
        yield


def connect(
    bench: BenchFile, stack: ExitStack, drivers: dict[str, Any], log: Log | None = None, heed: Heed = carry_on
) -> dict[str, str]:
    """Fills `drivers` with those that answer, and gives the failures by role. A chuck may share its prober's link."""
    links, failures = dict[str, Link](), {}

    def driver(role: str, entry: Entry, name: str) -> Any:
        link = Link(f"{name} ({entry.driver})", entry.address, bench.visa, entry.timeout, log)
        link.baud, link.heed = entry.baud, heed
        link = stack.enter_context(closing(links.setdefault(canonical(entry.address), link)))
        return twice(lambda: registry.load(role, entry.driver)(link), LinkError)

    for role, entry in bench.instruments.present().items():
        try:
            if isinstance(entry, AnalyzerEntry) and entry.more:
                _combine(entry, partial(driver, role), drivers, heed)
            else:
                drivers[role] = driver(role, entry, role)
        except InstrumentError as error:
            failures[role] = str(error)
    return failures


def _combine(
    entry: AnalyzerEntry, connect_to: Callable[[Entry, str], Any], drivers: dict[str, Any], heed: Heed
) -> None:
    """Makes one analyzer of the instruments that answer, so that they can be turned off even if another does not."""
    parts, absent = {}, []
    for offset, unit in entry.units.items():
        try:
            parts[offset] = connect_to(unit, f"dc from channel {offset + 1}")
        except InstrumentError as error:
            absent.append(str(error))
    drivers["dc"] = Combined(parts, absent, heed)
    if absent:
        raise InstrumentError("; ".join(absent))


@contextmanager
def opened(
    bench: BenchFile, log: Log | None = None, spared: Container[str] = (), stop: threading.Event | None = None
) -> Iterator[Instruments]:
    """Opens the bench's instruments, and makes the bench safe on the way out.

    The bench must be `reserved`. It is made safe first as well, since a killed run could not. A role is left as it
    is for as long as it is in `spared`. Setting `stop` has the effect of Ctrl-C.
    """
    drivers: dict[str, Any] = {}
    afterwards: list[Callable[[], None]] = []
    failures: dict[str, str] | None = None

    def tended() -> dict[str, Any]:
        return {role: driver for role, driver in drivers.items() if role not in spared}

    def clean_up() -> None:
        nonlocal failures
        with guard.holding():
            failures = make_safe(bench, tended())
            for action in () if failures else afterwards:
                twice(action)

    with guarded(stop) as guard, ExitStack() as stack:
        try:
            try:
                if absent := connect(bench, stack, drivers, log, guard.heed) or make_safe(bench, tended()):
                    raise InstrumentError(next(iter(absent.values())))
                yield Instruments(guard, **drivers, afterwards=afterwards)
            finally:
                clean_up()
        except BaseException as error:
            if failures is None:  # the one signal came just as the clean-up began
                clean_up()
            if not failures:
                raise
            first = str(error) or "interrupted"
            raise InstrumentError(f"{first}. Then {_not_safe(failures, first)}") from error
        if failures:
            raise InstrumentError(f"at the end, {_not_safe(failures)}")
