"""What a program that listens to a run is told."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from extract.data.events import Event
from extract.data.measurement import Measurement


@dataclass(frozen=True)
class Update:
    """The state of a run just after a step began, a curve was stored, or something happened."""

    what: str  # the step, in words
    done: int  # sweeps
    total: int
    seconds_left: float
    site: str  # the die under the probes
    temperature: float | None
    measurement: Measurement | None = None  # a curve, or a bias point of S-parameters, that is now on the disk
    event: Event | None = None  # such as the end of a visit to a device, whose `kind` says how it went


Listener = Callable[[Update], object]


def shielded(listener: Listener) -> Listener:
    """The listener, unable to end a run by a fault of its own. Its first fault is logged."""
    failed = False

    def tell(update: Update) -> None:
        nonlocal failed
        try:
            listener(update)
        except Exception:
            if not failed:
                logging.getLogger(__name__).exception("The listener failed, and the run goes on")
            failed = True

    return tell
