"""Opens VISA sessions and waits on them, in ways that work with any VISA library and that Ctrl-C can end.

Python runs a signal's handler only between calls into C, and a vendor's library reads in one such call.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from drivers.waiting import GLANCE, Heed, carry_on

T = TypeVar("T")
PURE_PYTHON = "@py"
SLICE = 0.25  # No read waits more seconds than this for a reply to begin.
_LONGEST_OPENING = 10  # seconds
_MOST_STALE_REPLIES = 20
_BACKENDS = {
    "ASRL": "pyvisa-py needs pyserial for a serial port: pip install pyserial",
    "USB": "pyvisa-py needs PyUSB and libusb for USB: pip install pyusb libusb-package",
    "GPIB": "GPIB needs the card's own driver. Install its maker's VISA, and write visa = \"@ivi\" in the bench file; "
    "or to use that driver from pyvisa-py: pip install gpib-ctypes",
}


class MissingBackend(Exception):
    """The software for a kind of bus is not installed. The text says how to install it."""


def manager(library: str) -> Any:
    """PyVISA's resource manager for a library such as `@py` or `@ivi`."""
    import pyvisa

    try:
        return pyvisa.ResourceManager(library)
    except (OSError, ValueError):
        raise MissingBackend(
            f"the VISA library '{library}' cannot be loaded; install NI-VISA or Keysight's IO Libraries, for as many "
            f'bits as this Python has, or write visa = "{PURE_PYTHON}" in the bench file (pip install pyvisa-py)'
        ) from None


def open_resource(library: str, address: str, timeout: float) -> Any:
    resources = manager(library)
    try:
        return resources.open_resource(address, open_timeout=int(1000 * min(timeout, _LONGEST_OPENING)))
    except ValueError:  # This is how pyvisa-py says that it has no class for the bus.
        bus = next((bus for bus in _BACKENDS if address.upper().startswith(bus)), None)
        if bus and library == PURE_PYTHON and not _has_backend(bus):
            raise MissingBackend(_BACKENDS[bus]) from None
        raise


def _has_backend(bus: str) -> bool:
    """Whether pyvisa-py reaches that bus. Its class for GPIB exists even without a driver, to raise this error."""
    from pyvisa_py.sessions import Session

    usable = {interface.name.upper() for (interface, _), _ in Session.iter_valid_session_classes()}
    return bus in usable and bus != "GPIB"


def canonical(address: str) -> str:
    """The address in one spelling: `GPIB::17` and `GPIB0::17::INSTR` are one instrument."""
    from pyvisa import rname

    try:
        return rname.to_canonical_name(address.upper()).upper()
    except rname.InvalidResourceName:  # an alias
        return address.upper()


def is_time_out(error: BaseException) -> bool:
    from pyvisa.constants import StatusCode

    return isinstance(error, TimeoutError) or getattr(error, "error_code", None) == StatusCode.error_timeout


def clear(resource: Any, stale: bool) -> None:
    """Sends a device clear. Where the library has none for the bus, reads away the replies that may be `stale`."""
    from pyvisa import VisaIOError
    from pyvisa.constants import StatusCode

    try:
        resource.clear()
    except (VisaIOError, NotImplementedError) as error:
        if isinstance(error, VisaIOError) and error.error_code != StatusCode.error_nonsupported_operation:
            raise
        usual, resource.timeout = resource.timeout, 1000 * SLICE
        with suppress(VisaIOError):
            for _ in range(_MOST_STALE_REPLIES if stale else 0):
                resource.read_raw()
        resource.timeout = usual


def first_byte(resource: Any, seconds: float, abandoned: threading.Event, heed: Heed = carry_on) -> bytes:
    """Waits for a reply to begin, in short reads. A read of one byte loses nothing when it times out."""
    usual, deadline = resource.timeout, time.monotonic() + seconds
    resource.timeout = 1000 * (span := min(SLICE, seconds))
    while True:
        started = time.monotonic()
        try:
            byte = resource.read_bytes(1)
        except Exception as error:
            now = time.monotonic()
            refused_to_wait = now - started < span / 4
            if not is_time_out(error) or refused_to_wait or now >= deadline or abandoned.is_set():
                raise
            heed()
        else:
            resource.timeout = usual
            return byte


def in_background(exchange: Callable[[], T], abandoned: threading.Event, release: Callable[[], None], heed: Heed) -> T:
    """Runs a long exchange in a thread of its own, since even a write can be held up for as long as a sweep takes.

    After Ctrl-C, or when `heed` raises, this sets `abandoned` and ends soon. The thread calls `release` once the
    library lets it go.
    """
    results, failures, done = list[T](), list[Exception](), threading.Event()

    def work() -> None:
        try:
            results.append(exchange())
        except Exception as error:
            failures.append(error)
        if abandoned.is_set():
            release()
        done.set()

    try:
        threading.Thread(target=work, daemon=True).start()
        while not done.wait(GLANCE):  # On Windows, Ctrl-C does not end a wait for a lock.
            heed()
    except BaseException:
        abandoned.set()
        if done.wait(2 * SLICE):  # A GPIB card does one thing at a time, so let its read end.
            release()
        raise
    if failures:
        raise failures[0]
    return results[0]
