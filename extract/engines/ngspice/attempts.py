"""Runs many simulations side by side, and gives those that fail a second, more careful attempt."""

from collections.abc import Callable, Iterable, Sequence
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
    after_hangs: list[list[Attempt]] = []
    for attempt, reply in zip(kept, replies, strict=True):
        if attempt.store(reply):
            continue
        if not reply.lost:
            after_failure += attempt.fallback()
        elif fallbacks := list(attempt.fallback()):
            after_hangs.append(fallbacks)
    _run_again(after_failure, Job.lenient, SLOWER * patience.seconds)
    # If a job's first fallback hangs too, the card itself does, and each of the others would only cost as long again.
    firsts = _run_again([fallbacks[0] for fallbacks in after_hangs], Job.unaided, patience.seconds)
    hopeful = [fallbacks for fallbacks, first in zip(after_hangs, firsts, strict=True) if not first.lost]
    _run_again([attempt for fallbacks in hopeful for attempt in fallbacks[1:]], Job.unaided, patience.seconds)


def _run_again(attempts: Sequence[Attempt], altered: Callable[[Job], Job], seconds: float) -> list[Reply]:
    replies = pool.shared().run((altered(attempt.job) for attempt in attempts), pool.Patience(seconds, seconds))
    for attempt, reply in zip(attempts, replies, strict=True):
        attempt.store(reply)
    return replies
