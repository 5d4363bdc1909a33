"""Waiting that a request to stop can end, even where it comes from another thread and no signal does."""

import time
from collections.abc import Callable

Heed = Callable[[], None]  # raises if the caller has been asked to stop
GLANCE = 0.05  # seconds between two calls of a `Heed`


def carry_on() -> None:
    """The `Heed` of a caller that nobody can ask to stop."""


def pause(seconds: float, heed: Heed) -> None:
    deadline = time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0:
        heed()
        time.sleep(min(left, GLANCE))
