"""Worker processes, each with a pipe of its own.

The standard library's pools share one pipe, and wait for ever if a worker is killed while it writes to that.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from functools import cache
from itertools import islice
from multiprocessing.connection import wait
from typing import Any, TypeVar

from extract.base.processes import ONE_THREAD

TRIES = 2  # An item may have lost its worker by bad luck, so it is tried again.
PATIENCE = 5  # seconds for a worker to clean up

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def in_processes(
    function: Callable[[Item], Outcome], items: Iterable[Item], jobs: int
) -> Generator[tuple[Item, Outcome | None], None, None]:
    """Yields each item with the function's outcome, in the order in which they finish.

    The outcome is None for an item whose worker died each time. Closing the generator ends the workers.
    """
    fresh = ((item, 1) for item in items)
    waiting: deque[tuple[Item, int]] = deque()  # each item with the number of its try
    processes: dict[Any, Any] = {}  # by their pipes
    busy: dict[Any, tuple[Item, int]] = {}  # what was sent down each pipe

    def hand_out() -> None:
        """Gives every idle worker an item, and starts more workers while there are too few."""
        waiting.extend(islice(fresh, max(jobs - len(busy) - len(waiting), 0)))
        while len(processes) < min(jobs, len(busy) + len(waiting)):
            processes.update(_start(function))
        for pipe in [pipe for pipe in processes if pipe not in busy][: len(waiting)]:
            busy[pipe] = waiting.popleft()
            with suppress(OSError):  # If the worker is dead, reading from it will show that.
                pipe.send(busy[pipe][0])

    try:
        hand_out()
        while busy:
            if not waiting:  # The next item is made ready while the workers work.
                waiting.extend(islice(fresh, 1))
            pipe: Any = wait(list(busy))[0]
            item, tries = busy.pop(pipe)
            try:
                outcome, error = pipe.recv()
            except (EOFError, OSError):
                _end({pipe: processes.pop(pipe)})
                if tries < TRIES:
                    waiting.append((item, tries + 1))
                    hand_out()
                    continue
                outcome = error = None
            if error:
                raise error
            hand_out()
            yield item, outcome
    finally:
        _end(processes)


@cache
def keep_to_one_core() -> None:
    """Limits a worker to one thread. Two workers whose matrix libraries each spin on all cores are slower than one."""
    import numpy  # noqa: F401  # Only libraries that are loaded can be limited.
    from threadpoolctl import threadpool_limits

    from extract.engines.ngspice.pool import use_workers

    os.environ.update(ONE_THREAD)
    threadpool_limits(1)
    use_workers(1)


def _start(function: Callable[[Any], Any]) -> dict[Any, Any]:
    """Starts a worker, and gives its process under our end of its pipe."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with theirs:
        process = context.Process(target=_serve, args=(function, theirs), daemon=True)
        process.start()
    return {ours: process}


def _end(processes: dict[Any, Any]) -> None:
    for pipe, process in processes.items():
        process.terminate()
        pipe.close()
    for process in processes.values():
        process.join(PATIENCE)
        process.kill()
        process.join()


def _serve(function: Callable[[Any], Any], pipe: Any) -> None:
    """The life of a worker: it answers each item with an outcome or an error, until its pipe is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    keep_to_one_core()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(function, pipe.recv()))


def _attempt(function: Callable[[Any], Any], item: Any) -> tuple[Any, Exception | None]:
    try:
        return function(item), None
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return None, error


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
