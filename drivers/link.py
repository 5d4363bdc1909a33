"""A VISA session whose failures name the instrument, and which recovers from a transfer that was cut short."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from io import BytesIO
from typing import Any

from drivers.errors import InstrumentError, LinkError

Log = Callable[[str], None]
_NOT_TEXT = re.compile(r"[\0-\x08\x0e-\x1f\x7f]")
_PAUSE, _HURRIED = 0.3, 5.0  # seconds
_LOGGED = 2000  # characters of one message


class Link:
    """`log` gets a line for each message: `NAME > sent`, `NAME < received` or `NAME ! failure`."""

    def __init__(
        self, name: str, address: str, visa: str = "@py", timeout: float = 60.0, log: Log | None = None
    ) -> None:
        self.name, self.address, self.timeout = name, address, timeout
        self.termination = "\n"  # its last character ends a reply
        self.greet: Callable[[], None] | None = None  # what each new session must begin with
        self.session = 0  # how many have been opened
        self._visa, self._log = visa, log
        self._resource: Any = None
        self._in_step = False  # false while an answer may be on its way that nobody will read

    @property
    def is_socket(self) -> bool:
        return self.address.upper().endswith("::SOCKET")

    def fault(self, cause: str) -> InstrumentError:
        return InstrumentError(f"{self.name} at {self.address}: {cause}")

    def garbled(self, reply: str, command: str) -> LinkError:
        """After such a reply the rest of it may still come, so the session is not used again."""
        self._in_step = False
        return self._broken(f"cannot read {reply[:60]!a}, its reply to {command[:60]!a}; check the cable")

    def raise_reported(self, errors: Sequence[str], doing: str) -> None:
        if errors:
            raise self.fault(f"while {doing}, it reported {'; '.join(dict.fromkeys(errors))}")

    def write(self, command: str) -> None:
        with self._transfer(command):
            pass

    def query(self, command: str, busy: float = 0) -> str:
        """`busy` is how many seconds the instrument is known to need; the time-out comes on top."""
        with self._transfer(command, busy) as resource:
            reply = resource.read_raw()
        return self._text(reply, command)

    def query_packet(self, command: str, busy: float = 0) -> str:
        """For a socket whose replies may lack a line end: once a reply has begun, a pause ends it too."""
        from pyvisa import VisaIOError

        with self._transfer(command, busy) as resource:
            data = resource.read_bytes(1)
            while not data.strip():  # the line end of the last reply, which came after the pause
                data = resource.read_bytes(1)
            resource.timeout = 1000 * _PAUSE
            with suppress(VisaIOError):
                while not data.endswith(b"\n"):
                    data += resource.read_bytes(1)
            resource.timeout = 1000 * self.timeout
        return self._text(data, command)

    def again(self, transfer: Callable[[], str]) -> str:
        """Tries once more in a new session. Only for a query that changes nothing.

        Not while a source is on, since a device clear may reset it; nor for an error queue, which reading empties.
        """
        try:
            return transfer()
        except LinkError:
            return transfer()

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
        with self._binary(command) as resource:
            # A socket has no end signal, so there the header must be read first.
            read = resource.read_bytes if self.is_socket else BytesIO(resource.read_raw()).read
            head = read(2)
            if head[:1] != b"#" or not head[1:].isdigit():
                raise ValueError("the reply is not a binary block")
            size = int(read(int(head[1:])))
            if len(data := read(size + 1)[:-1]) != size:
                raise ValueError("the block is cut short")
        self._note("<", f"({len(data)} bytes)")
        return data

    def query_bytes(self, command: str) -> bytes:
        """A binary reply that only the bus's end signal ends."""
        with self._binary(command) as resource:
            data = resource.read_raw()
        self._note("<", f"({len(data)} bytes)")
        return data

    def identify(self, *models: str, command: str = "*IDN?") -> str:
        """The instrument's name for itself, if it holds one of the models."""
        identity = self.ask(command)
        if not any(model in identity.upper() for model in models):
            raise self.fault(f"it answers as {identity[:80]!a}; check the driver and the address in the bench file")
        return identity

    @contextmanager
    def hurried(self) -> Iterator[None]:
        """For quick commands that others wait for: a dead instrument is given up on after a few seconds."""
        usual = self.timeout
        self._set_timeout(min(usual, _HURRIED))
        try:
            yield
        finally:
            self._set_timeout(usual)

    def _set_timeout(self, seconds: float) -> None:
        self.timeout = seconds
        if self._in_step:
            self._resource.timeout = 1000 * seconds

    def close(self) -> None:
        resource, self._resource, self._in_step = self._resource, None, False
        if resource is not None:
            with suppress(Exception):
                resource.close()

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

    @contextmanager
    def _binary(self, command: str) -> Iterator[Any]:
        with self._transfer(command) as resource:
            resource.read_termination = None  # line feeds among the numbers would end each read early
            yield resource
            resource.read_termination = self.termination[-1]

    @contextmanager
    def _transfer(self, command: str, busy: float = 0) -> Iterator[Any]:
        if not self._in_step:
            self._reopen()
        self._in_step, resource = False, self._resource
        self._note(">", command)
        try:
            if busy:
                resource.timeout = 1000 * (self.timeout + busy)
            resource.write_raw((command + self.termination).encode("ascii"))
            yield resource
            if busy:
                resource.timeout = 1000 * self.timeout
        except Exception as error:  # VISA back ends raise anything, from OSError to plain Exception
            late = "VI_ERROR_TMO" in str(error) or isinstance(error, TimeoutError)
            cause = f"no answer within {self.timeout + busy:.3g} s" if late else f"the transfer failed ({error})"
            raise self._broken(f"{cause} after {command[:60]!a}; check the instrument and its cable") from None
        self._in_step = True

    def _broken(self, cause: str) -> LinkError:
        self._note("!", cause)
        return LinkError(str(self.fault(cause)))

    def _reopen(self) -> None:
        """A new session and a device clear: a late reply cannot be taken for the next answer, and a sweep stops."""
        import pyvisa

        self.close()
        try:
            manager = pyvisa.ResourceManager(self._visa)
            self._resource = manager.open_resource(self.address, open_timeout=int(1000 * min(self.timeout, 10)))
            self._resource.read_termination, self._resource.timeout = self.termination[-1], 1000 * self.timeout
            self._resource.chunk_size = 2**20
            if not self.is_socket:  # a socket has no device clear, and pyvisa-py's imitation of one can hang
                self._resource.clear()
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
