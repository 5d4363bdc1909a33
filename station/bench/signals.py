"""Ctrl-C, termination and a closed terminal all end a run in the same way, and none of them can cut its clean-up."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)
]


@dataclass
class Guard:
    _holds: int = 0
    _asked: bool = False
    _raised: bool = False

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Makes a request to stop wait until the block is done. If the block fails, its error matters more."""
        self._holds += 1
        try:
            yield
        finally:
            self._holds -= 1
        self._stop_if_asked()

    def ask_to_stop(self, *_: object) -> None:
        self._asked = True
        self._stop_if_asked()

    def _stop_if_asked(self) -> None:
        if self._asked and not (self._holds or self._raised):
            self._raised = True  # once only: a second could land between the first and the clean-up
            raise KeyboardInterrupt


@contextmanager
def guarded() -> Iterator[Guard]:
    """Signals reach only the main thread. One that is ignored, as under nohup, stays so."""
    guard = Guard()
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in _STOPS:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    stack.callback(signal.signal, number, signal.signal(number, guard.ask_to_stop))
        yield guard
