"""Ctrl-C, termination and a closed terminal all end a run in the same way, and none of them can cut its clean-up."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from station.bench.console import delaying_closure

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)
]


class Guard(threading.local):
    """Turns a request to stop into one `KeyboardInterrupt`. Another thread makes that request by setting `stop`.

    That event is all that threads share. Each has its own holds, and is stopped once.
    """

    def __init__(self, stop: threading.Event) -> None:
        self.stop, self._holds, self._asked, self._raised = stop, 0, False, False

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

    def heed(self) -> None:
        """Stops the calling thread if another has asked for that."""
        if self.stop.is_set():
            self.ask_to_stop()

    def listen_again(self) -> None:
        """Forgets a request to stop that has been raised, for a caller that caught it and goes on."""
        if self._raised:
            self._asked = self._raised = False

    def _stop_if_asked(self) -> None:
        if self._asked and not (self._holds or self._raised):
            self._raised = True  # once only: a second could land between the first and the clean-up
            raise KeyboardInterrupt


@contextmanager
def guarded(stop: threading.Event | None = None) -> Iterator[Guard]:
    """Gives a guard that the signals to stop are sent to.

    Signals reach only the main thread. One that is ignored, as under nohup, stays so.
    """
    guard = Guard(stop or threading.Event())
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            heeded = [number for number in _STOPS if signal.getsignal(number) not in (signal.SIG_IGN, None)]
            for number in heeded:
                stack.callback(signal.signal, number, signal.signal(number, guard.ask_to_stop))
            if heeded:
                stack.enter_context(delaying_closure(lambda: signal.raise_signal(heeded[0])))
        yield guard
