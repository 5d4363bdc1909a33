"""A card must run at every temperature of its range, and change there as some real device could."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Plot, Trace
from extract.checks import trials
from extract.checks.outcome import Flaw, Outcome
from extract.checks.subject import Spot
from extract.checks.survey import Survey

NAME = "temperature"
STEPS = 4  # temperatures over the range
POINTS = 21
JUNCTION_DRIFT = -2e-3  # V/K. A hot junction is driven less by this much, so that it does not burn.
MOST_DRIFT = 15e-3  # V/K of the voltage for a given low current. Power MOSFETs reach two thirds of it.
MOST_RISE = 0.3e-3  # V/K. Across a barrier, that voltage falls with temperature.
MOST_CHANGE = 5.0  # the factor by which a channel's current, or a current gain, may change from the nominal


@dataclass(frozen=True, eq=False)
class _Curve:
    spot: Spot
    volts: Floats
    output: Floats
    input: Floats
    said: Sequence[str]


def check(survey: Survey) -> Outcome:
    subject = survey.subject
    others = [t for t in np.unique(np.linspace(*subject.temperatures, STEPS).round()) if t != subject.celsius]
    nominal, *rest = (_curves(survey, float(celsius)) for celsius in (subject.celsius, *others))
    # A size that fails at the nominal temperature too is a matter for the check of sizes.
    series = [own for own in zip(nominal, *rest, strict=True) if np.isfinite(own[0].output).all()]
    with np.errstate(all="ignore"):
        found = ([flaw for own in series for flaw in rule(survey, own)] for rule in (_failures, _trends))
        flaws = [own[0] for own in found if own]
    low, high = subject.temperatures
    return Outcome(NAME, f"it runs from {low:g} to {high:g} C, with trends that a real device could have", flaws)


def _curves(survey: Survey, celsius: float) -> list[_Curve]:
    """The transfer curve at that temperature, for each corner of size."""
    subject, anatomy = survey.subject, survey.subject.anatomy
    drift = JUNCTION_DRIFT * max(celsius - subject.celsius, 0) if anatomy.is_junction else 0.0
    low = max(survey.control[0], 0.0) if anatomy.is_junction else survey.control[0]
    volts = np.linspace(low, survey.strong, POINTS) + drift
    spots = [replace(survey.at(volts[-1]), size=size, celsius=celsius) for size in subject.corners]
    return _swept(survey, spots, volts)


def _swept(survey: Survey, spots: Sequence[Spot], volts: Floats) -> list[_Curve]:
    subject, anatomy = survey.subject, survey.subject.anatomy
    curves = trials.sweep(subject, spots, anatomy.control, volts)
    outputs, inputs = curves[anatomy.output], curves[anatomy.control]
    return [_Curve(spot, volts, outputs[k], inputs[k], curves.said[k]) for k, spot in enumerate(spots)]


def _flaw(survey: Survey, text: str, series: Sequence[_Curve], curve: _Curve) -> Flaw:
    subject, control = survey.subject, survey.subject.anatomy.control
    traces = [Trace(f"{c.spot.celsius:g} C", c.volts, np.abs(c.output), "modelled") for c in series]
    plot = Plot("Transfer curves over temperature", f"{subject.voltage(control)} (V)", "A", traces, "y")
    return trials.flaw(subject, text, curve.spot, plot, trials.sweep_trial(subject, [curve.spot], control, curve.volts))


def _failures(survey: Survey, series: Sequence[_Curve]) -> Iterator[Flaw]:
    for curve in series:
        if np.isnan(curve.output).any():
            yield _flaw(survey, f"ngspice cannot simulate the card ({trials.cause(curve.said)})", series, curve)


def _trends(survey: Survey, series: Sequence[_Curve]) -> Iterator[Flaw]:
    """Yields a flaw for each curve of one size that differs from the first, the nominal one, as no device's does."""
    anatomy, nominal = survey.subject.anatomy, series[0]
    if not anatomy.conducts:
        return
    weak, working = (np.interp(volts, nominal.volts, nominal.output) for volts in (survey.weak, survey.working))
    for curve in series[1:]:
        drift = (_voltage_at(curve, weak) - _voltage_at(nominal, weak)) / (curve.spot.celsius - nominal.spot.celsius)
        if not anatomy.passive and (abs(drift) > MOST_DRIFT or (anatomy.thermionic and drift > MOST_RISE)):
            yield _flaw(survey, f"the voltage that turns it on moves by {1e3 * drift:+.2g} mV/K", series, curve)
        if not anatomy.is_junction:
            what, ratio = "current", curve.output[-1] / nominal.output[-1]
        else:
            what, ratio = "current gain", _gain_ratio([curve, nominal], working) if anatomy.is_transistor else 1.0
            if _is_absurd(ratio):  # Near breakdown, avalanche rightly takes the input's current toward zero.
                curve, plain = (_without_avalanche(survey, own) for own in (curve, nominal))
                ratio = _gain_ratio([curve, plain], working)
        if _is_absurd(ratio):
            yield _flaw(survey, f"the {what} is {ratio:.2g} times that at {nominal.spot.celsius:g} C", series, curve)


def _is_absurd(ratio: float) -> bool:
    return ratio > MOST_CHANGE or ratio < 1 / MOST_CHANGE


def _gain_ratio(curves: Sequence[_Curve], current: float) -> float:
    """The first curve's current gain over the second's. It is 1 where avalanche has turned a current round."""
    first, second = (current / np.interp(_voltage_at(c, current), c.volts, c.input) for c in curves)
    return float(first / second) if min(first, second) > 0 else 1.0


def _without_avalanche(survey: Survey, curve: _Curve) -> _Curve:
    """The curve again, with the output no higher than the input gets."""
    anatomy = survey.subject.anatomy
    spot = curve.spot.biased({anatomy.output: min(survey.strong, survey.output[1])})
    return _swept(survey, [spot], curve.volts)[0]


def _voltage_at(curve: _Curve, current: float) -> float:
    """Where the curve last rises through that current. NaN if it does not."""
    below = np.flatnonzero(curve.output < current)
    if not len(below) or below[-1] == len(curve.volts) - 1:
        return np.nan
    pair = slice(below[-1], below[-1] + 2)
    return float(np.interp(np.log(current), np.log(np.maximum(curve.output[pair], 1e-30)), curve.volts[pair]))
