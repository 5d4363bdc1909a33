"""Runs work on the bench in a process of its own.

There neither a fit nor a page can hold it up, and it outlives a killed server for long enough to turn the outputs off.
"""

import multiprocessing
import os
import queue
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from drivers.waiting import GLANCE
from extract.base.confinement import confined_to
from station.workbench.failures import in_words, log_if_unexpected

_STOP = "stop"


@dataclass(frozen=True)
class Ended:
    """The last message of any work. After "lost", nobody knows whether the outputs are off."""

    how: Literal["finished", "stopped", "failed", "lost"]
    text: str = ""


class Line:
    """The work's end of the pipe to the server. `stop` is set when the server asks for that, or is gone."""

    def __init__(self, pipe: Any) -> None:
        self.stop, self._pipe = threading.Event(), pipe
        self._orders, self._news = queue.SimpleQueue[object](), queue.SimpleQueue[object]()
        self._sender = threading.Thread(target=self._send, daemon=True)
        self._sender.start()
        threading.Thread(target=self._listen, daemon=True).start()

    def tell(self, message: object) -> None:
        """Sends a message. It returns at once, even if the server does not read."""
        self._news.put(message)

    def next_order(self, patience: float = float("inf")) -> Any:
        """What the server sends next, or None after that many seconds. A stop raises `KeyboardInterrupt`."""
        deadline = time.monotonic() + patience
        while not self.stop.is_set():
            with suppress(queue.Empty):
                return self._orders.get(timeout=GLANCE)
            if time.monotonic() > deadline:
                return None
        raise KeyboardInterrupt

    def end(self, ended: Ended) -> None:
        self.tell(ended)
        self._sender.join()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while (order := self._pipe.recv()) != _STOP:
                self._orders.put(order)
        self.stop.set()

    def _send(self) -> None:
        message = None
        with suppress(OSError):
            while not isinstance(message, Ended):
                self._pipe.send(message := self._news.get())


Work = Callable[[Line], str]  # It returns what to tell the user at its end.


class BenchProcess:
    """The server's end of the pipe. `told` gets each message in a thread of its own, and last of all an `Ended`."""

    def __init__(self, work: Work, readable: tuple[Path, ...], told: Callable[[Any], None]) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._sending = threading.Lock()
        with theirs:
            self._process = context.Process(target=_serve, args=(readable, theirs))
            self._process.start()
        self.send(work)  # As an argument, it would hold the process up with its imports while Ctrl-C can still end it.
        self._reader = threading.Thread(target=self._read, args=[told])
        self._reader.start()

    def send(self, order: object) -> None:
        with self._sending, suppress(OSError):  # Work that has ended needs no more orders.
            self._pipe.send(order)

    def stop(self) -> None:
        self.send(_STOP)

    def wait(self) -> None:
        self._reader.join()

    def _read(self, told: Callable[[Any], None]) -> None:
        ended = Ended("lost")
        with suppress(EOFError, OSError):
            while not isinstance(message := self._pipe.recv(), Ended):
                try:
                    told(message)
                except Exception as error:  # The end must be heard, whatever happens to the display.
                    log_if_unexpected(error)
            ended = message
        self._process.join()
        with self._sending:
            self._pipe.close()
        told(ended)


def _serve(readable: tuple[Path, ...], pipe: Any) -> None:
    """The life of the bench's process: it does one piece of work, and tells how that ended."""
    if hasattr(os, "setsid"):  # Ctrl-Z at the server's terminal would otherwise freeze this too, with the outputs on.
        os.setsid()
    work: Work = pipe.recv()
    line = Line(pipe)
    for number in (signal.SIGINT, signal.SIGTERM):  # While instruments are open, their guard takes these over.
        signal.signal(number, lambda *_: line.stop.set())
    try:
        with confined_to(readable):
            ended = Ended("finished", work(line))
    except KeyboardInterrupt as interrupt:
        ended = Ended("stopped", f"Stopped, and the outputs are off. {interrupt}".strip())
    except Exception as error:
        ended = Ended("failed", in_words(error))
    line.end(ended)
