"""A VISA session whose failures name the instrument, and which recovers from a transfer that was cut short."""

import math
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from io import BytesIO
from typing import Any

from drivers import visa
from drivers.errors import InstrumentError, LinkError, twice
from drivers.waiting import Heed, carry_on

Log = Callable[[str], None]
_Rest = Callable[[Any, bytes], bytes]  # reads a reply from a VISA resource, given its first byte
_NOT_TEXT = re.compile(r"[\0-\x08\x0e-\x1f\x7f]")
_PAUSE = 0.3  # seconds of silence that end a packet
_HURRIED = 5.0  # seconds after which a hurried transfer is given up
_LONG = 5.0  # A transfer that may take more seconds than this gets a thread of its own.
_LOGGED = 2000  # characters of one message


class Link:
    """The connection to one instrument.

    `log` gets a line for each message: `NAME > sent`, `NAME < received` or `NAME ! failure`.
    """

    def __init__(
        self, name: str, address: str, visa: str = "@py", timeout: float = 60.0, log: Log | None = None
    ) -> None:
        self.name, self.address, self.timeout = name, address, timeout
        self.termination = "\n"  # its last character ends a reply
        self.greet: Callable[[], None] | None = None  # what each new session must begin with
        self.baud: int | None = None  # of a serial port; by default VISA's
        self.heed: Heed = carry_on  # is called before each transfer, and while one waits
        self.session = 0  # how many have been opened
        self._visa, self._log = visa, log
        self._resource: Any = None
        self._in_step = False  # false while an answer may be on its way that nobody will read
        self._abandoned = threading.Event()  # set once Ctrl-C has left the session to the thread that waits on it

    @property
    def is_socket(self) -> bool:
        return self.address.upper().endswith("::SOCKET")

    @property
    def has_end_signal(self) -> bool:
        return not (self.is_socket or self.address.upper().startswith("ASRL"))

    def fault(self, cause: str) -> InstrumentError:
        return InstrumentError(f"{self.name} at {self.address}: {cause}")

    def garbled(self, reply: str, command: str) -> LinkError:
        """The error for a reply that cannot be read. The rest may still come, so the session is not used again."""
        self._in_step = False
        return self._broken(f"cannot read {reply[:60]!a}, its reply to {command[:60]!a}; check the cable")

    def raise_reported(self, errors: Sequence[str], doing: str) -> None:
        if errors:
            raise self.fault(f"while {doing}, it reported {'; '.join(dict.fromkeys(errors))}")

    def write(self, command: str) -> None:
        self._transfer(command)

    def query(self, command: str, busy: float = 0) -> str:
        """Sends a command, and gives its reply.

        `busy` is how many seconds the instrument may need at worst; the time-out comes on top.
        """
        return self._text(self._transfer(command, self._rest_of_line, busy), command)

    def read(self, after: str) -> str:
        """One more reply to the command `after`, which has been sent."""
        if not self._in_step:
            raise self._broken(f"the reply to {after[:60]!a} was lost")
        return self._text(self._transfer(after, self._rest_of_line, sent=True), after)

    def query_packet(self, command: str, busy: float = 0) -> str:
        """Queries over a socket whose replies may lack a line end: once a reply has begun, a pause ends it too."""
        from pyvisa import VisaIOError

        def rest(resource: Any, data: bytes) -> bytes:
            while not data.strip():  # the line end of the last reply, which came after the pause
                data = visa.first_byte(resource, self.timeout + busy, self._abandoned)
            resource.timeout = 1000 * _PAUSE
            with suppress(VisaIOError):
                while not data.endswith(b"\n"):
                    data += resource.read_bytes(1)
            return data

        return self._text(self._transfer(command, rest, busy), command)

    def again(self, transfer: Callable[[], str]) -> str:
        """Tries once more in a new session. Only for a query that changes nothing.

        Not while a source is on, since a device clear may reset it; nor for an error queue, which reading empties.
        """
        return twice(transfer, LinkError)

    def ask(self, command: str) -> str:
        return self.again(lambda: self.query(command))

    def ask_number(self, command: str) -> float:
        return self.numbers(self.ask(command), command, 1)[0]

    def numbers(self, reply: str, command: str, count: int) -> list[float]:
        with suppress(ValueError):
            values = [float(word) for word in reply.replace(",", " ").split()]
            if len(values) == count and not any(map(math.isnan, values)):
                return values
        raise self.garbled(reply, command)

    def query_block(self, command: str) -> bytes:
        """The bytes of an IEEE 488.2 definite-length block."""

        def rest(resource: Any, first: bytes) -> bytes:
            # Without an end signal, the header must be read first.
            read = BytesIO(resource.read_raw()).read if self.has_end_signal else resource.read_bytes
            if first != b"#" or not (digits := read(1)).isdigit():
                raise ValueError("the reply is not a binary block")
            size = int(read(int(digits)))
            if len(data := read(size + 1)[:-1]) != size:
                raise ValueError("the block is cut short")
            return data

        return self._binary(command, rest)

    def query_bytes(self, command: str) -> bytes:
        """A binary reply that only the bus's end signal ends."""
        return self._binary(command, lambda resource, first: first + resource.read_raw())

    def identify(self, *models: str, command: str = "*IDN?") -> str:
        """The instrument's name for itself, if it holds one of the models."""
        identity = self.ask(command)
        if not any(model in identity.upper() for model in models):
            raise self.fault(f"it answers as {identity[:80]!a}; check the driver and the address in the bench file")
        return identity

    @contextmanager
    def hurried(self) -> Iterator[None]:
        """Gives up on a dead instrument after a few seconds, for quick commands that others wait for."""
        usual = self.timeout
        self.timeout = min(usual, _HURRIED)
        try:
            yield
        finally:
            self.timeout = usual

    def close(self) -> None:
        resource, self._resource, self._in_step = self._resource, None, False
        if resource is not None and not self._abandoned.is_set():  # Otherwise the thread that still uses it closes it.
            _close(resource)
        self._abandoned = threading.Event()

    def _rest_of_line(self, resource: Any, first: bytes) -> bytes:
        return first if first == self.termination[-1].encode() else first + resource.read_raw()

    def _text(self, data: bytes, command: str) -> str:
        self._note("<", reply := data.decode("latin-1").strip("\0\r\n\t "))
        if _NOT_TEXT.search(reply):
            raise self.garbled(reply, command)
        return reply

    def _note(self, direction: str, text: str) -> None:
        if self._log:
            with suppress(OSError):  # a full disk must not keep the outputs on
                self._log(
                    f"{self.name} {direction} {ascii(text[:_LOGGED])[1:-1]}{'...' if len(text) > _LOGGED else ''}"
                )

    def _binary(self, command: str, rest: _Rest) -> bytes:
        def unterminated(resource: Any, first: bytes) -> bytes:
            resource.read_termination = None  # line feeds among the numbers would end each read early
            data = rest(resource, first)
            resource.read_termination = self.termination[-1]
            return data

        data = self._transfer(command, unterminated)
        self._note("<", f"({len(data)} bytes)")
        return data

    def _transfer(self, command: str, rest: _Rest | None = None, busy: float = 0, sent: bool = False) -> bytes:
        """Sends the command. With `rest`, it waits for the first byte of a reply, and lets that read the others."""
        self.heed()
        if not self._in_step:
            self._reopen()
        self._in_step, resource, abandoned = False, self._resource, self._abandoned

        def exchange(heed: Heed = carry_on) -> bytes:
            resource.timeout = 1000 * (self.timeout + busy)
            if not sent:
                resource.write_raw((command + self.termination).encode("ascii"))
            return rest(resource, visa.first_byte(resource, self.timeout + busy, abandoned, heed)) if rest else b""

        if not sent:
            self._note(">", command)
        try:
            if busy > _LONG:
                data = visa.in_background(exchange, abandoned, lambda: _close(resource), self.heed)
            else:
                data = exchange(self.heed)
        except Exception as error:  # VISA back ends raise anything, from OSError to plain Exception
            late = visa.is_time_out(error)
            cause = f"no answer within {self.timeout + busy:.3g} s" if late else f"the transfer failed ({error})"
            raise self._broken(f"{cause} after {command[:60]!a}; check the instrument and its cable") from None
        self._in_step = True
        return data

    def _broken(self, cause: str) -> LinkError:
        self._note("!", cause)
        return LinkError(str(self.fault(cause)))

    def _reopen(self) -> None:
        """A new session and a device clear: a late reply cannot be taken for the next answer, and a sweep stops."""
        self.close()
        try:
            self._resource = visa.open_resource(self._visa, self.address, self.timeout)
            self._resource.read_termination, self._resource.timeout = self.termination[-1], 1000 * self.timeout
            self._resource.chunk_size = 2**20
            if self.baud:
                self._resource.baud_rate = self.baud
            if not self.is_socket:  # a socket has no device clear, and pyvisa-py's imitation of one can hang
                visa.clear(self._resource, stale=self.session > 0)
        except visa.MissingBackend as error:
            raise self._broken(str(error)) from None
        except Exception as error:
            self.close()
            cause = " ".join(str(error).split()) or type(error).__name__
            raise self._broken(f"cannot connect ({cause}); check that it is switched on, and its address") from None
        self._in_step, self.session = True, self.session + 1
        if self.greet:
            try:
                self.greet()
            except BaseException:
                self._in_step = False
                raise


def _close(resource: Any) -> None:
    with suppress(Exception):
        resource.close()
