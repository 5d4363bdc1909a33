"""Runs many simulations side by side, and gives those that fail a second, more careful attempt."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import tee

from extract.engines.ngspice import pool
from extract.engines.ngspice.jobs import Job, Reply

SLOWER = 3  # A second attempt goes point by point, and may take this many times as long.


@dataclass(frozen=True)
class Attempt:
    """A job, what to do with its reply, and what to run in its place if the reply has gaps."""

    job: Job
    store: Callable[[Reply], bool]  # says whether that filled all that it should
    fallback: Callable[[], Iterable["Attempt"]] = tuple


def run_attempts(attempts: Iterable[Attempt], patience: pool.Patience) -> None:
    """Stores each reply, and runs the fallbacks of those with gaps."""
    attempts, kept = tee(attempts)
    replies = pool.shared().run((attempt.job for attempt in attempts), patience)
    after_failure: list[Attempt] = []
    after_hang: list[Attempt] = []
    for attempt, reply in zip(kept, replies, strict=True):
        if not attempt.store(reply):
            (after_hang if reply.lost else after_failure).extend(attempt.fallback())
    _run_again(after_failure, Job.lenient, SLOWER * patience.seconds)
    _run_again(after_hang, Job.unaided, patience.seconds)


def _run_again(attempts: list[Attempt], altered: Callable[[Job], Job], seconds: float) -> None:
    replies = pool.shared().run((altered(attempt.job) for attempt in attempts), pool.Patience(seconds, seconds))
    for attempt, reply in zip(attempts, replies, strict=True):
        attempt.store(reply)
