"""What the simulators share: queues of replies and errors, and a table of commands."""

import re
import time
from collections import deque
from collections.abc import Callable, Container
from functools import cache
from typing import Any, ClassVar, TypeVar

Handler = TypeVar("Handler", bound=Callable[..., Any])
MESSAGE_AVAILABLE = 16  # a bit of the status byte

# Errors that SCPI defines.
CONFLICT = (-221, "Settings conflict")
OUT_OF_RANGE = (-222, "Data out of range")
STALE = (-230, "Data corrupt or stale")


class Refusal(Exception):
    """An error of a command, which goes into the instrument's error queue."""

    def __init__(self, code: int, text: str) -> None:
        self.code, self.text = code, text


def command(*headers: str) -> Callable[[Handler], Handler]:
    """Marks a method as a command; it gets the arguments as text.

    In a header such as `[:ROUTe]:CLOSe?` lower-case letters and brackets may be left out, and `#` is any number.
    """

    def mark(handler: Handler) -> Handler:
        handler.headers = headers  # type: ignore[attr-defined]
        return handler

    return mark


def one_of(choices: Container[str], word: str) -> str:
    """The word, if it is among the choices. Otherwise the command is refused for a bad argument."""
    if word not in choices:
        raise ValueError(word)
    return word


def is_on(word: str) -> bool:
    return {"1": True, "ON": True, "0": False, "OFF": False}[word.upper()]


def header_pattern(header: str) -> str:
    escaped = re.escape(header if header[0] in "[:" else ":" + header)
    pattern = re.sub("[a-z]+", lambda rest: f"(?:{rest[0].upper()})?", escaped)
    return pattern.replace(r"\[", "(?:").replace(r"\]", ")?").replace(r"\#", r"\d*")


@cache
def _find_handler(kind: type, header: str) -> str | None:
    for name in dir(kind):
        for known in getattr(getattr(kind, name), "headers", ()):
            if re.fullmatch(header_pattern(known), ":" + header.lstrip(":")):
                return name
    return None


@cache
def _find_setting(kind: type["ScpiInstrument"], header: str) -> str | None:
    return next((key for key in kind.defaults if re.fullmatch(header_pattern(key), ":" + header)), None)


class SimulatedInstrument:
    """Speaks SCPI unless a subclass says otherwise."""

    identity = ""
    termination = b"\n"
    on_socket = False  # the real one is reached by a plain socket
    syntax = re.compile(r"(\S+)\s*(.*)", re.DOTALL)
    unknown_command = (-113, "Undefined header")
    bad_argument = (-220, "Parameter error")

    def __init__(self) -> None:
        self.replies: deque[bytes] = deque()
        self.errors: deque[Refusal] = deque(maxlen=30)
        self.received: deque[str] = deque(maxlen=1000)  # the last messages, for tests to read
        self.pace = 0.0  # Real seconds that pass for each second of work; with 0, nothing takes any time.
        self._busy_until = 0.0

    def work(self, seconds: float) -> None:
        """Keeps the instrument busy for that much longer."""
        if self.pace:
            self._busy_until = max(self._busy_until, time.monotonic()) + self.pace * seconds

    @property
    def busy(self) -> bool:
        """Whether it is still measuring or moving. Until then it neither replies nor obeys."""
        return time.monotonic() < self._busy_until

    def aborts(self, message: bytes, queued: bool) -> bool:
        """Whether the message ends the work at once, as a device clear does. Others may be `queued` before it."""
        return False

    def receive(self, message: bytes) -> None:
        self.received.append(text := message.decode("latin-1").strip())
        answers = []
        for part in filter(None, map(str.strip, re.split("[;\n]", text))):
            try:
                answers.append(self.answer(part))
            except Refusal as refusal:
                answers.append(self.refuse(refusal))
        self.send(answers)

    def fail(self, message: bytes) -> None:
        """Takes the place of `receive` when a fault is injected: the message has no effect but an error."""
        self.send([self.refuse(Refusal(300, "Internal error"))])

    def send(self, answers: list[str | bytes | None]) -> None:
        if parts := [a if isinstance(a, bytes) else a.encode() for a in answers if a is not None]:
            self.replies.append(b";".join(parts) + self.termination)

    def answer(self, text: str) -> str | bytes | None:
        """The reply to one command."""
        return self.execute(text)

    def refuse(self, refusal: Refusal) -> str | None:
        """The reply to a command that failed, if the instrument has no queue for that."""
        self.errors.append(refusal)
        return None

    def execute(self, text: str) -> str | bytes | None:
        parsed = self.syntax.fullmatch(text)
        if not parsed:
            raise Refusal(*self.unknown_command)
        arguments = [a.strip().strip("'\"") for a in re.findall(r"(?:\([^)]*\)|'[^']*'|[^,])+", parsed[2])]
        name = _find_handler(type(self), parsed[1].upper())  # type: ignore[arg-type]
        try:
            return getattr(self, name)(*arguments) if name else self.other(parsed[1].upper(), arguments)
        except (TypeError, ValueError, KeyError, IndexError):
            raise Refusal(*self.bad_argument) from None

    def other(self, header: str, arguments: list[str]) -> str | None:
        """A command that no method is marked for."""
        raise Refusal(*self.unknown_command)

    def reply(self) -> bytes | None:
        return self.replies.popleft() if self.replies else None

    def clear(self) -> None:
        """What a device clear does: the work ends, and the replies are dropped."""
        self._busy_until = 0.0
        self.replies.clear()

    def status_byte(self) -> int:
        return MESSAGE_AVAILABLE if self.replies else 0

    def next_error(self, none: str) -> str:
        error = self.errors.popleft() if self.errors else Refusal(0, none)
        return f'{error.code:+d},"{error.text}"'

    @command("*IDN?")
    def _identify(self) -> str:
        return self.identity

    @command("*OPC?")
    def _complete(self) -> str:
        return "1"


class ScpiInstrument(SimulatedInstrument):
    defaults: ClassVar[dict[str, str]] = {}  # plain settings by header, with the values that the user left them at

    def __init__(self) -> None:
        super().__init__()
        self.settings = dict(self.defaults)

    def other(self, header: str, arguments: list[str]) -> str | None:
        if not (key := _find_setting(type(self), header.strip(":?"))):  # type: ignore[arg-type]
            return super().other(header, arguments)
        if header.endswith("?"):
            return self.settings[key]
        value = ",".join([arguments[0], *arguments[1:]]).upper()
        value = {"ON": "1", "OFF": "0"}.get(value, value)
        if not self.defaults[key][0].isalpha():
            float(value)
        self.settings[key] = value
        return None

    @command("SYSTem:ERRor?")
    def _error(self) -> str:
        return self.next_error("No error")

    @command("*CLS")
    def _clear_status(self) -> None:
        self.errors.clear()

    @command("*ESR?")
    def _event_status(self) -> str:
        return "32" if self.errors else "0"
