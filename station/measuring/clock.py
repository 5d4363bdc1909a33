"""Time, which on a simulated bench passes without anyone waiting for it."""

import time

from drivers.waiting import Heed, carry_on, pause


class Clock:
    def __init__(self, simulated: bool, heed: Heed = carry_on) -> None:
        self._simulated, self._heed, self._skipped = simulated, heed, 0.0

    def now(self) -> float:
        return time.monotonic() + self._skipped

    def wait(self, seconds: float) -> None:
        if self._simulated:
            self._skipped += seconds
        else:
            pause(seconds, self._heed)


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    return f"{seconds:.0f} s" if seconds < 90 else f"{minutes} min" if minutes < 90 else f"{seconds / 3600:.1f} h"
