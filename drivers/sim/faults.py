"""The wire to a simulator, and what can go wrong on it."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, get_args

from drivers.sim.instrument import SimulatedInstrument

Kind = Literal["time-out", "dropped link", "garbled reply", "late reply", "instrument error"]
KINDS: tuple[Kind, ...] = get_args(Kind)
TICK = 0.005  # seconds between looks at a busy instrument


@dataclass(frozen=True)
class Fault:
    """Strikes once, at message number `at`; one that needs a reply strikes the first reply from there on."""

    kind: Kind
    at: int


@dataclass
class Traffic:
    """The messages and faults of all instruments together."""

    messages: int = 0
    pending: list[Fault] = field(default_factory=list)
    struck: list[Fault] = field(default_factory=list)
    unreachable: set[int] = field(default_factory=set)  # the addresses whose cable is pulled
    on_message: Callable[[int], None] | None = None  # gets each message's number, before the instrument does
    lock: threading.RLock = field(default_factory=threading.RLock)  # the simulators share one fixture

    def strikes(self, kind: Kind) -> bool:
        for fault in self.pending:
            if fault.kind == kind and fault.at <= self.messages:
                self.pending.remove(fault)
                self.struck.append(fault)
                return True
        return False


class Wire:
    """The way to one simulator. It raises ConnectionError to have the connection dropped."""

    def __init__(self, address: int, simulator: SimulatedInstrument, traffic: Traffic) -> None:
        self._address, self.simulator, self._traffic = address, simulator, traffic
        self._waiting: deque[bytes] = deque()  # messages that came while the instrument was busy

    def receive(self, message: bytes) -> None:
        traffic = self._traffic
        with traffic.lock:
            traffic.messages += 1
            if traffic.on_message:
                traffic.on_message(traffic.messages)
            if self._address in traffic.unreachable:
                raise ConnectionError
            dropped = traffic.strikes("dropped link")
            if not (dropped and traffic.messages % 2):  # every other drop comes after the instrument has obeyed
                (self.simulator.fail if traffic.strikes("instrument error") else self._deliver)(message)
            if dropped:
                raise ConnectionError

    def _deliver(self, message: bytes) -> None:
        if self.simulator.aborts(message, bool(self._waiting)):
            self.clear()
        self._waiting.append(message)
        self.catch_up()

    def catch_up(self) -> bool:
        """Lets the instrument obey the messages that waited, and says whether it is busy now."""
        with self._traffic.lock:
            while self._waiting and not self.simulator.busy:
                self.simulator.receive(self._waiting.popleft())
            return self.simulator.busy or bool(self._waiting)

    def reply(self, patience: float = 0) -> bytes | None:
        """The next whole message, now that the host reads. A late one waits for the read after this.

        An instrument that takes real time keeps the host waiting for up to `patience` seconds.
        """
        traffic, deadline = self._traffic, time.monotonic() + patience
        while self.catch_up():
            if time.monotonic() >= deadline:
                return None
            time.sleep(TICK)
        with traffic.lock:
            if not (reply := self.simulator.reply()) or traffic.strikes("time-out"):
                return None
            if traffic.strikes("late reply"):
                self.simulator.replies.appendleft(reply)
                return None
            if traffic.strikes("garbled reply"):
                return _garble(reply, self.simulator.termination, traffic.messages)
            return reply

    def clear(self) -> None:
        with self._traffic.lock:
            self._waiting.clear()
            self.simulator.clear()

    def drop_replies(self) -> None:
        """What a new connection to a plain socket does. Unlike a device clear, it ends no work."""
        with self._traffic.lock:
            self.simulator.replies.clear()

    def status_byte(self) -> int:
        with self._traffic.lock:
            return self.simulator.status_byte()


def _garble(reply: bytes, termination: bytes, turn: int) -> bytes:
    """Junk over the start; or, every other time, over the middle with the rest lost."""
    body = reply.removesuffix(termination)
    return (body[: len(body) // 2] + b"~" if turn % 2 else b"~\x7f" + body[2:]) + termination
