"""The process's ngspice workers. They start when first needed, and each job has a time limit."""

import atexit
import os
import threading
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from extract.base.processes import cores
from extract.engines.ngspice.jobs import Job, Reply
from extract.engines.ngspice.runners import Runner, find_runner

MAX_WORKERS = 16


@dataclass
class Patience:
    """A time limit for jobs of one kind, learnt from those that finished."""

    first: float = 60.0
    least: float = 3.0
    slowest: float = 0.0

    @property
    def seconds(self) -> float:
        return max(self.least, 30 * self.slowest) if self.slowest else self.first


class Pool:
    def __init__(self, size: int) -> None:
        self.size, self.owner = size, os.getpid()
        self.runners: list[Runner] = []
        self._idle: list[Runner] = []
        self._threads = ThreadPoolExecutor(size, "ngspice")

    def start(self) -> None:
        """Starts the first worker.

        It raises if ngspice is missing, which a fit would otherwise take for a run of failed evaluations.
        """
        if not self.runners:
            self.runners.append(runner := find_runner())
            self._idle.append(runner)

    def run(self, jobs: Iterable[Job], patience: Patience) -> list[Reply]:
        """Runs the jobs side by side, and gives their replies in order.

        Jobs from a generator start while the later ones are still being written. All get the same time limit: a quick
        DC job must not shorten that of the long transient after it.
        """
        abandoned, seconds = threading.Event(), patience.seconds
        try:
            return list(self._threads.map(lambda job: self._run(job, seconds, patience, abandoned), jobs))
        except BaseException:  # Ctrl-C must not wait for a simulation that hangs
            abandoned.set()
            for runner in set(self.runners) - set(self._idle):
                runner.interrupt()
            raise

    def _run(self, job: Job, seconds: float, patience: Patience, abandoned: threading.Event) -> Reply:
        if abandoned.is_set():
            return Reply([None] * len(job.analyses), lost=True)
        try:
            runner = self._idle.pop()
        except IndexError:
            self.runners.append(runner := find_runner())
        try:
            start = time.perf_counter()
            reply = runner.run(job, seconds)
            if not reply.lost:
                patience.slowest = max(patience.slowest, time.perf_counter() - start)
            elif job.second_attempt and not abandoned.is_set():
                reply = runner.run(job.lenient(), seconds)
            return reply
        finally:
            self._idle.append(runner)

    def close(self) -> None:
        if self.owner == os.getpid():
            self._threads.shutdown(cancel_futures=True)
            while self.runners:
                self.runners.pop().close()


_shared: Pool | None = None
_lock = threading.Lock()


def shared() -> Pool:
    global _shared
    with _lock:
        if _shared is None or _shared.owner != os.getpid():  # a forked process cannot use its parent's pipes
            _shared = Pool(_shared.size if _shared else min(cores(), MAX_WORKERS))
            atexit.register(_shared.close)
        return _shared


def use_workers(count: int | None = None) -> None:
    """Ends the workers. From now on there are at most `count`; by default one for each core."""
    global _shared
    shared().close()
    _shared = Pool(count or min(cores(), MAX_WORKERS))
    atexit.register(_shared.close)
