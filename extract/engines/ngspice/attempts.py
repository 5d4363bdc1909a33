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
    """Stores each reply. What crashed or hung gets no fallback, since the pool has already tried it twice."""
    attempts, kept = tee(attempts)
    replies = pool.shared().run((attempt.job for attempt in attempts), patience)
    again: list[Attempt] = []
    for attempt, reply in zip(kept, replies, strict=True):
        if not attempt.store(reply) and not reply.lost:
            again += attempt.fallback()
    slower = pool.Patience(first=SLOWER * patience.seconds, least=SLOWER * patience.seconds)
    for attempt, reply in zip(again, pool.shared().run((a.job.lenient() for a in again), slower), strict=True):
        attempt.store(reply)
