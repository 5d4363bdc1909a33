"""The current must rise with both voltages, without kinks, and no faster than physics allows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Plot, Trace
from extract.base.units import thermal_voltage
from extract.checks import jumps, trials
from extract.checks.outcome import Flaw, Outcome
from extract.checks.subject import Spot
from extract.checks.survey import LOW_OUTPUT, POINTS, Survey

NAME = "slopes"
FALL = 2e-3  # A loss of less than this part of the current is harmless.
FAINT = 1e-10  # A. Less may be leakage, which rightly falls as the device turns on.
WARM = 1e-3  # W. From here on a device may heat itself, which lowers a channel's current and raises a junction's.
GATE_SHARE = 0.002  # A gate that draws this part of the channel's current rightly bends the curve.
FAINT_GATE = 1e-7  # A. A gate that draws less does not.
LEAKING = 0.1  # A transfer curve may fall as leakage does until it first reaches this part of its highest current.
OVER_LEAKAGE = 100  # Steepness counts from this many times a leakage of the other sign.
COOL = WARM / 10  # W. It counts up to this power, at which heat cannot yet add to it.
EXPONENTIAL = 0.15  # V. In a junction it counts from this voltage, below which exp(x) - 1 is steeper than exp(x).
GENTLE = 0.5  # Heat cannot make a current fall faster than this power of the voltage.
STEEPEST = 1.1  # times q/kT; the excess is for emission coefficients a little under one
KINK = 0.25  # the part by which a slope may jump
FLAT = 0.03  # Below this part of a curve's steepest slope, a jump in the slope does not count.


@dataclass(frozen=True, eq=False)
class _Curve:
    spot: Spot
    pin: str
    volts: Floats
    currents: Floats  # NaN beyond the highest current of the range, and where a gate conducts
    watts: Floats


def check(survey: Survey) -> Outcome | None:
    anatomy = survey.subject.anatomy
    if not anatomy.conducts:
        return None
    transfer, output = _transfer_curves(survey), _output_curves(survey)
    with np.errstate(all="ignore"):
        rules = [
            _falls(survey, transfer, "gm" if anatomy.is_transistor else "the conductance"),
            _falls(survey, output, "gds" if anatomy.thresholds else "the output conductance"),
            _too_steep(survey, transfer if anatomy.thermionic else ()),
            _kinks(survey, transfer),
            _kinks(survey, output),
        ]
        flaws = [flaw for rule in rules if (flaw := next(rule, None))]
    count = len(transfer) + len(output)
    return Outcome(NAME, f"{count} curves rise, without kinks and no faster than physics allows", flaws)


def _devices(survey: Survey, spots: Sequence[Spot]) -> list[Spot]:
    """The spots at each corner of size, without and with a bias on the body."""
    subject = survey.subject
    bodies = [{}, {subject.anatomy.body: -subject.body}] if subject.body and not subject.is_slow else [{}]
    return [replace(spot, size=size).biased(body) for size in subject.corners for body in bodies for spot in spots]


def _swept(survey: Survey, spots: Sequence[Spot], pin: str, volts: Floats) -> list[_Curve]:
    subject, anatomy = survey.subject, survey.subject.anatomy
    swept, curves = trials.sweep(subject, spots, pin, volts), []
    for spot, currents, drawn in zip(spots, swept[anatomy.output], swept[anatomy.control], strict=True):
        watts = np.abs(currents * (volts if pin == anatomy.output else spot.bias[anatomy.output]))
        inside = currents <= subject.most_current
        if anatomy.thresholds:
            inside &= drawn < np.maximum(GATE_SHARE * np.abs(currents), FAINT_GATE)
        curves.append(_Curve(spot, pin, volts, np.where(inside, currents, np.nan), watts))
    return curves


def _transfer_curves(survey: Survey) -> list[_Curve]:
    """The current against the control voltage.

    Only a channel also gets a low output, since a saturated junction transistor rightly loses current as it is driven.
    """
    anatomy = survey.subject.anatomy
    low = [survey.at(0.0, max(survey.output[0], LOW_OUTPUT))] if anatomy.thresholds else []
    return _swept(survey, _devices(survey, [*low, survey.at(0.0)]), anatomy.control, survey.volts)


def _output_curves(survey: Survey) -> list[_Curve]:
    """The current against the output voltage, at a weak, a working and a strong drive."""
    anatomy = survey.subject.anatomy
    if not anatomy.is_transistor:
        return []
    drives = dict.fromkeys((survey.weak, survey.working, survey.strong))
    volts = np.linspace(max(survey.output[0], LOW_OUTPUT), survey.output[1], POINTS)
    return _swept(survey, _devices(survey, [survey.at(drive) for drive in drives]), anatomy.output, volts)


def _flaw(survey: Survey, text: str, curve: _Curve, volts: float, shown: Floats, unit: str) -> Flaw:
    subject, label = survey.subject, survey.subject.voltage(curve.pin)
    plot = Plot(text[0].upper() + text[1:], f"{label} (V)", unit, [Trace("the card", curve.volts, shown, "modelled")])
    trial = trials.sweep_trial(subject, [curve.spot], curve.pin, curve.volts)
    return trials.flaw(subject, text, curve.spot.biased({curve.pin: volts}), plot, trial)


def _falls(survey: Survey, curves: Sequence[_Curve], slope: str) -> Iterator[Flaw]:
    """Yields the curves that lose current, the worst first."""
    losses = [(_loss(survey, curve), curve) for curve in curves]
    for loss, curve in sorted(losses, key=lambda pair: -pair[0].max()):
        if loss.max() > FALL:
            k = int(np.diff(loss, prepend=0).argmax())
            text = f"{slope} is negative: the current falls by {min(100 * loss.max(), 100):.3g} %"
            yield _flaw(survey, text, curve, curve.volts[k], curve.currents, "A")


def _loss(survey: Survey, curve: _Curve) -> Floats:
    """At each point, the part of the highest current so far that has been lost."""
    currents, anatomy = curve.currents, survey.subject.anatomy
    drops = np.nan_to_num(-np.diff(currents, prepend=currents[0]))
    if curve.pin == anatomy.output and anatomy.thresholds:
        gentle = drops / currents < GENTLE * (curve.volts[1] - curve.volts[0]) / curve.volts
        drops = np.where(gentle & (currents > 0) & (curve.watts > WARM), np.minimum(drops, 0), drops)
    elif anatomy.is_transistor and curve.pin == anatomy.control:
        leaking = np.fmax.accumulate(currents) < LEAKING * np.fmax.reduce(currents)
        lowest = int(np.argmin(np.where(leaking, currents, np.inf)))
        drops[: lowest + 1] = 0  # Up to its lowest point, the curve is leakage.
    counted = currents[0] - np.cumsum(drops)
    peak = np.fmax.accumulate(np.abs(currents))
    return np.nan_to_num(np.where(peak > FAINT, (np.maximum.accumulate(counted) - counted) / peak, 0))


def _too_steep(survey: Survey, curves: Sequence[_Curve]) -> Iterator[Flaw]:
    """Yields a flaw for each curve that rises faster than a current across a barrier can."""
    for curve in curves:
        volts, currents = curve.volts, curve.currents
        steepness = np.diff(np.log(currents)) / np.diff(volts) * thermal_voltage(curve.spot.celsius)
        # Near where a leakage of the other sign cancels it, any current is steep.
        clear = currents[:-1] > max(FAINT, -OVER_LEAKAGE * np.fmin.reduce(currents[volts >= 0], initial=0))
        clear &= curve.watts[1:] < COOL
        if survey.subject.anatomy.is_junction:
            clear &= volts[:-1] > EXPONENTIAL
        steepness = np.nan_to_num(np.where(clear, steepness, 0))
        if steepness.max() > STEEPEST:
            text = f"the current rises {steepness.max():.3g} times as steeply as q/kT allows"
            yield _flaw(survey, text, curve, volts[steepness.argmax()], np.append(steepness, np.nan), "slope x kT/q")


def _kinks(survey: Survey, curves: Sequence[_Curve]) -> Iterator[Flaw]:
    """Yields a flaw if the slope jumps, on the curve where that is likeliest."""
    if not curves:
        return

    def levels(curve: _Curve, like: _Curve) -> Floats:
        """The slope on a scale that is logarithmic wherever it matters."""
        flat = FLAT * np.fmax.reduce(np.abs(np.gradient(like.currents, like.volts)), initial=FAINT)
        return np.arcsinh(np.gradient(curve.currents, curve.volts) / flat)

    worst = max(curves, key=lambda curve: jumps.abruptness(levels(curve, curve)).max())

    def closer(volts: Floats) -> Floats:
        return levels(_swept(survey, [worst.spot], worst.pin, volts)[0], worst)

    if kink := jumps.find_jump(worst.volts, levels(worst, worst), KINK, closer):
        text = f"the current has a kink against {survey.subject.voltage(worst.pin)}"
        yield _flaw(survey, text, worst, kink[0], np.gradient(worst.currents, worst.volts), "slope (S)")
