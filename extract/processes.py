"""What all our worker processes have in common."""

import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def serve_until(wait_for_the_end: Callable[[], object]) -> None:
    """Makes this process a worker, which ends at once when that call does. Ctrl-C is the parent's to handle."""

    def watch() -> None:
        with suppress(OSError):
            wait_for_the_end()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
