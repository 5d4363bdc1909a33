"""How far a run is, for whoever watches it."""

import time
from collections.abc import Callable

from extract.base.units import ROOM_CELSIUS
from extract.data.events import Event
from extract.data.measurement import Measurement
from station.bench.wafer_map import Die, site_name
from station.measuring.job import Job, Round
from station.measuring.plan import Plan
from station.measuring.thermal import seconds_to_settle
from station.measuring.updates import Listener, Update, shielded

LANDING_SECONDS = 4.0  # a guess, with the contact check and its repetition


def device_seconds(plan: Plan) -> float:
    return LANDING_SECONDS + sum(sweep.seconds for sweep in plan.sweeps)


def probing_seconds(job: Job, one: Round) -> float:
    dummies = sum(sweep.seconds for dummy_set in one.dummies for sweep in dummy_set.sweeps)
    return dummies + len(job.dies) * sum(map(device_seconds, one.plans.values()))


def settling_seconds(job: Job) -> list[float]:
    """An estimate of how long the chuck takes to settle, for each round."""
    chuck, targets = job.bench.instruments.chuck, [one.temperature for one in job.rounds]
    return [
        seconds_to_settle(chuck, ROOM_CELSIUS if start is None else start, target)
        if chuck and target is not None
        else 0
        for start, target in zip([None, *targets], targets, strict=False)
    ]


class Status:
    """The progress of a run.

    `watch` gets this same object after each change. `listener` gets an `Update`, which it may keep.
    """

    def __init__(self, job: Job, watch: Callable[["Status"], None], listener: Listener | None = None) -> None:
        self.job, self._watch, self._listener = job, watch, listener and shielded(listener)
        self.what = ""
        self.news: Event | None = None  # something that the user should be told now
        self.die: Die | None = None
        self.temperature: float | None = None
        self.marks: dict[Die | None, str] = {}  # at this temperature: the worst kind of event on each finished die
        self.done, self.total = 0, len(job.dies) * sum(len(plan.sweeps) for plan in job.plans)  # sweeps
        self._settling = [0.0] if job.bench.simulated else settling_seconds(job)
        self._guessed = sum(probing_seconds(job, one) for one in job.rounds) / self.total
        self._timed, self._spent, self._since = 0, 0.0, time.monotonic()

    @property
    def seconds_left(self) -> float:
        """The time to the end, at the pace so far once a whole device has shown it."""
        shown = self._timed >= len(self.job.plans[0].sweeps)
        return (self.total - self.done) * (self._spent / self._timed if shown else self._guessed) + sum(self._settling)

    def begin(self, what: str) -> None:
        self.what = what
        self._watch(self)
        self.publish()

    def publish(self, measurement: Measurement | None = None, event: Event | None = None) -> None:
        if self._listener:
            progress = self.what, self.done, self.total, self.seconds_left
            self._listener(Update(*progress, site_name(self.die), self.temperature, measurement, event))

    def tell(self, event: Event) -> None:
        self.news = event
        self._watch(self)
        self.news = None

    def advance(self, sweeps: int = 1, measured: bool = True) -> None:
        self.done += sweeps
        if measured:
            self._timed, self._spent = self._timed + sweeps, self._spent + time.monotonic() - self._since
        self.resume_timing()

    def resume_timing(self) -> None:
        """Starts the clock afresh.

        The time since the last sweep says nothing about those to come.
        """
        self._since = time.monotonic()

    def start_round(self, temperature: float | None) -> None:
        self.temperature, self.marks, self.die = temperature, {}, None

    def settled(self) -> None:
        del self._settling[:1]
        self.resume_timing()
