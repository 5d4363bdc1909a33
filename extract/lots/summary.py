"""Sums up the fitted devices of one kind, in statistics, corners and trends."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.findings import Caveat, Note, Remark, listing
from extract.lots import screening
from extract.lots.corner_cards import with_checks, with_corners
from extract.lots.lot import GOOD, Group, LotDevice, Statistic
from extract.lots.merits import Gauge
from extract.lots.screening import table_of
from extract.lots.spread import Population, correlations, on_log_scale
from extract.lots.trends import trend_plots
from extract.lots.typical import free_parameters
from extract.models import Model, Values
from extract.workflow.preparation import Prepared
from extract.workflow.results.result import Result
from extract.workflow.state import unset_value

ENOUGH = 30  # With fewer devices, a sigma is uncertain by more than 13 %.
MOSTLY_NOISE = 0.6  # A standard error of this part of the sigma widens it by a quarter.


def summarise(prepared: Prepared, typical: Result, group: Group) -> Group:
    """Completes a group that has only its devices so far. `prepared` is of the typical device."""
    gauge, free = Gauge(prepared), free_parameters(typical)
    model, limits = prepared.specimen.model, prepared.strategy.limits
    devices = screening.reject_misfits(group.devices, typical.judged)
    devices = [replace(d, values=gauge.added_to(d.values)) if d.values else d for d in devices]
    # These are the values that spread, each with whether it does so by factors.
    log = dict.fromkeys(gauge.merits, True) | {name: model.by_name[name].log for name in _varying(devices, free)}
    devices, remarks = screening.mark_outliers(devices, log, gauge.merits)
    devices = screening.mark_strays(devices, next(iter(gauge.merits), ""))
    devices = [screening.apply_limits(device, limits) for device in devices]
    good = [device for device in devices if device.status == GOOD]
    if not good:
        text = "no device is good, so there are no statistics and no corners"
        return replace(group, devices=devices, remarks=[Caveat("no-good-device", text)])
    if failing := sum(bool(device.failed) for device in good):
        text = f"{failing} of the {len(good)} cards behind the statistics and corners fail the recipe's criteria"
        remarks.append(Caveat("cards-fail", text))
    names = list(dict.fromkeys([*log, *limits]))
    statistics = _statistics(prepared, gauge, good, list(dict.fromkeys([*gauge.described, *names])))
    remarks += _doubts(statistics, names, len(good))
    if held := ", ".join(name.upper() for name, p in typical.parameters.items() if p.extracted and name not in free):
        remarks.append(Note("held-in-lot", f"The data leave {held} open, so all devices have the typical one's values"))
    scaled, _ = on_log_scale(table_of(good, list(log)), list(log.values()))
    group = replace(
        group,
        devices=devices,
        statistics=statistics,
        correlations=correlations(scaled, list(log)),
        trends=trend_plots(prepared, typical, good),
        remarks=remarks,
    )
    population = Population.of(model, free, _shared_values(model, typical.values, free), table_of(good, free))
    group = with_corners(prepared, gauge, population, group)
    return with_checks(prepared, typical, group) if prepared.strategy.cross_check else group


def _varying(devices: Sequence[LotDevice], names: Sequence[str]) -> list[str]:
    """The names, without those that only follow held parameters or were kept from one earlier result."""
    fitted = [device.values for device in devices if device.values]
    return [name for name in names if len(fitted) < 2 or len({values[name] for values in fitted}) > 1]


def _shared_values(model: Model, typical: Values, free: Sequence[str]) -> dict[str, float]:
    """The typical values that every device has. Those that follow other parameters are left out, to go on doing so."""

    def follows_others(name: str) -> bool:
        return bool(model.by_name[name].follows) and unset_value(model, typical, name) == typical[name]

    return {name: value for name, value in typical.items() if name not in free and not follows_others(name)}


def _statistics(
    prepared: Prepared, gauge: Gauge, good: Sequence[LotDevice], names: Sequence[str]
) -> dict[str, Statistic]:
    """The statistic of each of the names that some device has a value of."""
    statistics = {}
    for name, values, errors in zip(names, table_of(good, names).T, table_of(good, names, "stderr").T, strict=True):
        values, errors = values[np.isfinite(values)], errors[np.isfinite(errors)]
        if len(values):
            about = gauge.described.get(name) or prepared.specimen.model.by_name[name]
            stderr = float(np.median(errors)) if len(errors) else None
            statistics[name] = Statistic.of(
                about.unit, about.meaning, values, prepared.strategy.limits.get(name), stderr
            )
    return statistics


def _doubts(statistics: Mapping[str, Statistic], wanted: Sequence[str], count: int) -> Iterator[Remark]:
    """Yields what weakens the statistics of `count` devices."""
    for name in wanted:
        if name not in statistics:
            yield Caveat("unread", f"{name} could not be read from these data")
    if count < ENOUGH:
        doubt = f"each sigma is uncertain by {100 / np.sqrt(2 * count - 2):.0f} %" if count > 1 else "there is no sigma"
        text = f"too few good devices for statistics: with {count}, {doubt}. Measure {ENOUGH} or more"
        yield Caveat("few-devices", text)
    if noisy := [name.upper() for name, s in statistics.items() if (s.stderr or 0) > MOSTLY_NOISE * s.sigma]:
        yield Note("spread-is-noise", f"Much of the spread of {listing(noisy, 20)} may be the fit's own uncertainty")
