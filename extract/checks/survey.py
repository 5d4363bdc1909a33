"""Finds where a card turns on, and the biases at which the checks look at it."""

from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError, SimulationError
from extract.checks import trials
from extract.checks.anatomy import Anatomy, Span
from extract.checks.subject import Spot, Subject
from extract.engines.ngspice.jobs import Analysis

POINTS = 61  # of a sweep. Over a volt or so, that is finer than kT/q.
LOW_OUTPUT = 0.05  # V. With this across it, a channel is in its linear region.
WEAK, WORKING = 1e-3, 0.1  # A device is weakly on, and at its working point, at these parts of its highest current.
JUNCTION_CURRENTS = np.logspace(-9, -2, 15)  # A
LEAKING = 0.1  # V. Below this, a junction's current is leakage.
NO_JUNCTION = 5  # V. No forward junction takes so much at the least of those currents.
BENT = 4.0  # A junction's range ends where a decade of current takes this many times the least voltage for one.
STEEP = 0.9  # A channel's threshold is extrapolated from where its slope first reaches this part of its peak.
OVERDRIVE = 2.5  # A process's supply is about this many thresholds.
BELOW_THRESHOLD = 0.4  # V. A channel's range starts at least this far below its threshold.


@dataclass(frozen=True, eq=False)
class Survey:
    """A card with its ranges settled, and its transfer curve at the usual size and the highest output voltage."""

    subject: Subject
    control: Span
    output: Span
    volts: Floats
    currents: Floats

    def at(self, control: float, output: float | None = None) -> Spot:
        """The usual device at that bias. By default the output voltage is the highest."""
        subject, anatomy = self.subject, self.subject.anatomy
        bias = {anatomy.control: control}
        if anatomy.is_transistor:
            bias[anatomy.output] = self.output[1] if output is None else output
        return Spot(bias, subject.size, subject.celsius)

    def passing(self, part: float) -> float:
        """The control voltage for that part of the highest current; the highest voltage, if no current flows."""
        if not self.subject.anatomy.conducts:
            return float(self.volts[-1])
        top = int(np.argmax(np.where(self.currents <= self.subject.most_current, self.currents, -np.inf)))
        below = np.flatnonzero(self.currents[:top] < part * self.currents[top])
        return float(self.volts[below[-1] + 1 if len(below) else 0])

    @property
    def weak(self) -> float:
        return self.passing(WEAK)

    @property
    def working(self) -> float:
        return self.passing(WORKING)

    @property
    def strong(self) -> float:
        return self.passing(1.0)


def survey(subject: Subject) -> Survey:
    """Surveys the card at its usual size or, where that is one of its faults, at another."""
    failure: SimulationError | None = None
    for size in subject.corners:
        try:
            return _survey(replace(subject, size=size))
        except SimulationError as error:
            failure = failure or error
    assert failure
    raise failure


def _survey(subject: Subject) -> Survey:
    anatomy = subject.anatomy
    control = subject.control or _control_range(subject)
    output = (subject.output or _output_range(anatomy, control)) if anatomy.is_transistor else control
    unread = Survey(subject, control, output, np.linspace(*control, POINTS), np.empty(0))
    return replace(unread, currents=_transfer(subject, unread.at(0.0), unread.volts))


def _output_range(anatomy: Anatomy, control: Span) -> Span:
    """From zero to the usual supply, or as much further as a channel needs to saturate."""
    if anatomy.thresholds is None:
        return 0.0, anatomy.supply
    return 0.0, max(anatomy.supply, control[1] - min(control[0] + BELOW_THRESHOLD, 0))


def _transfer(subject: Subject, spot: Spot, volts: Floats) -> Floats:
    curves = trials.sweep(subject, [spot], subject.anatomy.control, volts)
    if curves.unsolved:
        raise SimulationError(
            f"ngspice cannot sweep the card at {subject.describe(spot)}: {trials.cause(curves.said[0])}"
        )
    return curves[subject.anatomy.output][0]


def _control_range(subject: Subject) -> Span:
    anatomy = subject.anatomy
    if anatomy.passive:
        return 0.0, anatomy.supply
    return _junction_range(subject) if anatomy.thresholds is None else _channel_range(subject, anatomy.thresholds)


def _channel_range(subject: Subject, thresholds: Span) -> Span:
    """From below the threshold to a supply that suits it."""
    anatomy = subject.anatomy
    volts = np.linspace(*thresholds, 4 * POINTS)
    currents = _transfer(subject, Spot({anatomy.output: LOW_OUTPUT}, subject.size, subject.celsius), volts)
    slopes = np.gradient(currents, volts)
    # The first steep place counts, since the slope of a simple model stays at its peak from there on.
    k = int(np.argmax(slopes >= STEEP * slopes.max()))
    if currents[k] <= 0 or slopes[k] * np.ptp(volts) < currents.max() / 2:
        raise _never_on(subject)
    threshold = volts[k] - currents[k] / slopes[k]
    high = min(max(anatomy.supply, OVERDRIVE * threshold), thresholds[1])
    return round(min(0.0, threshold - BELOW_THRESHOLD), 1), round(high, 1)


def _junction_range(subject: Subject) -> Span:
    """From a nanoamp to where the curve has bent over. The current is forced, so that nothing can run away."""
    anatomy, spot = subject.anatomy, Spot({}, subject.size, subject.celsius)
    tied = (anatomy.control, anatomy.output)
    nodes = ["in" if anatomy.follows.get(pin, pin) in tied else "0" for pin in subject.pins]
    circuit = [f".temp {spot.celsius:.6g}", "iin 0 in dc 0", trials.instance(subject, "0", nodes, spot)]
    analyses = [Analysis((f"alter iin dc={subject.polarity * i:.6g}", "op"), ("in",)) for i in JUNCTION_CURRENTS]
    (reply,) = trials.run(subject, [trials.Trial(circuit, analyses)])
    volts = np.array([subject.polarity * table[0, 0] for table in reply.tables if table is not None])
    if len(volts) < len(analyses) / 2:
        raise SimulationError(
            f"ngspice cannot bias the card at {subject.describe(spot)}: {trials.cause(reply.complaints)}"
        )
    volts = volts[volts > LEAKING]
    if len(volts) < 3 or volts[0] > NO_JUNCTION:
        raise _never_on(subject)
    steps = np.diff(volts)
    bent = (steps > BENT * steps.min()) & (np.arange(len(steps)) > steps.argmin())
    return round(volts[0], 2), round(volts[bent.argmax() if bent.any() else -1], 2)


def _never_on(subject: Subject) -> InputError:
    name = subject.anatomy.voltage(subject.anatomy.control)
    return InputError(
        f"the card does not turn on as {subject.type_name} with the pins {' '.join(subject.pins)}. "
        f"Give --set polarity=... or --set pins=... if those are wrong, or the range as --set {name}=LOW:HIGH"
    )
