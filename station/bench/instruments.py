"""Opens a bench's instruments, and leaves them safe on every way out."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from drivers import registry
from drivers.errors import InstrumentError, LinkError
from drivers.link import Link, Log
from drivers.roles import Chuck, DcAnalyzer, LcrMeter, Matrix, NetworkAnalyzer, Prober
from station.bench.file import BenchFile
from station.bench.lock import exclusive
from station.bench.signals import Guard, guarded

SOURCES = ("lcr", "dc")
MOVERS = ("prober", "matrix")
T = TypeVar("T")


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


def twice(action: Callable[[], T], after: type[Exception] = InstrumentError) -> T:
    """Tries an action that is harmless to repeat. A first attempt may find the link dead; the second has a new one."""
    try:
        return action()
    except after:
        return action()


def make_safe(bench: BenchFile, drivers: Mapping[str, Any]) -> dict[str, str]:
    """Gives the failures by role. None stops the others, but nothing moves unless the outputs are known to be off."""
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


def _canonical(address: str) -> str:
    """The address in one spelling: `GPIB::17` and `GPIB0::17::INSTR` are one instrument."""
    from pyvisa import rname

    try:
        return rname.to_canonical_name(address.upper()).upper()
    except rname.InvalidResourceName:  # an alias
        return address.upper()


@contextmanager
def reserved(bench: BenchFile) -> Iterator[None]:
    with ExitStack() as stack:
        for address, role in {_canonical(e.address): role for role, e in bench.instruments.present().items()}.items():
            busy = InstrumentError(f"{role} at {address}: another run is using this bench; wait for it, or stop it")
            stack.enter_context(exclusive(address, busy))
        yield


def connect(bench: BenchFile, stack: ExitStack, drivers: dict[str, Any], log: Log | None = None) -> dict[str, str]:
    """Fills `drivers` with those that answer, and gives the failures by role. A chuck may share its prober's link."""
    links, failures = dict[str, Link](), {}
    for role, entry in bench.instruments.present().items():
        link = Link(f"{role} ({entry.driver})", entry.address, bench.visa, entry.timeout, log)
        link = stack.enter_context(closing(links.setdefault(_canonical(entry.address), link)))
        try:
            drivers[role] = twice(lambda: registry.load(role, entry.driver)(link), LinkError)  # noqa: B023
        except InstrumentError as error:
            failures[role] = str(error)
    return failures


@contextmanager
def opened(bench: BenchFile, log: Log | None = None) -> Iterator[Instruments]:
    """Opens the bench's instruments, and makes the bench safe on the way out.

    The bench must be `reserved`. It is made safe first as well, since a killed run could not.
    """
    drivers: dict[str, Any] = {}
    afterwards: list[Callable[[], None]] = []
    failures: dict[str, str] | None = None

    def clean_up() -> None:
        nonlocal failures
        with guard.holding():
            failures = make_safe(bench, drivers)
            for action in () if failures else afterwards:
                twice(action)

    with guarded() as guard, ExitStack() as stack:
        try:
            try:
                if absent := connect(bench, stack, drivers, log) or make_safe(bench, drivers):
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
