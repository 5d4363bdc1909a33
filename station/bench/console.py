"""Windows ends a process whose console is closed as soon as its handlers return, so ours waits for the clean-up."""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# The console's events. Ctrl-C and Ctrl-Break are 0 and 1, and arrive as signals.
CLOSE = 2
LOG_OFF = 5
SHUT_DOWN = 6

GRACE_SECONDS = 4.8  # Windows ends the process after 5 s whatever it does.


@contextmanager
def delaying_closure(stop: Callable[[], None]) -> Iterator[None]:
    """If the console is closed in the block, calls `stop` from another thread, and holds Windows up to the block's end.

    On other systems it does nothing.
    """
    if not (libraries := getattr(ctypes, "windll", None)):
        yield
        return
    finished = threading.Event()

    def on_event(event: int) -> bool:
        if ending := event in (CLOSE, LOG_OFF, SHUT_DOWN):
            stop()
            finished.wait(GRACE_SECONDS)
        return ending

    handler = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_int, ctypes.c_ulong)(on_event)
    libraries.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        finished.set()  # This comes first: removing a handler waits for one that is running.
        libraries.kernel32.SetConsoleCtrlHandler(handler, False)
