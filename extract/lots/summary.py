"""From the fitted devices of one kind to their statistics, corners and trends."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats, even_sample
from extract.base.findings import Caveat, Fault, Note, Plot, Remark, Trace, listing
from extract.base.units import NOMINAL_WITHIN
from extract.cards.card import definition, identifier
from extract.checks.outcome import Examination
from extract.lots import corners, screening
from extract.lots.lot import GOOD, Group, LotDevice, Statistic
from extract.lots.merits import Gauge
from extract.lots.screening import table_of
from extract.lots.spread import Population, correlations, on_log_scale
from extract.lots.typical import free_parameters
from extract.models import Model
from extract.models.netlist import Comment
from extract.workflow.card_checks import examine
from extract.workflow.preparation import Prepared
from extract.workflow.results.result import Result
from extract.workflow.strategy import Merit

ENOUGH = 30  # devices; with fewer, a sigma is uncertain by more than 13 %
MOSTLY_NOISE = 0.6  # a standard error of this part of the sigma widens it by a quarter
TREND_DEVICES = 100
WIDEST_SPREAD = 0.35  # sigma of the logarithm of a current. Corners three of these out would lie a factor of 8 apart.


def summarise(prepared: Prepared, typical: Result, group: Group) -> Group:
    """The group, which has only its devices so far, completed. `prepared` is of the typical device."""
    gauge, free, model, limits = (
        Gauge(prepared),
        free_parameters(typical),
        prepared.specimen.model,
        prepared.strategy.limits,
    )
    judged = [check.name for check in typical.checks if check.value is not None]
    devices = screening.reject_misfits(group.devices, list(dict.fromkeys(judged)))
    devices = [replace(d, values=gauge.added_to(d.values)) if d.values else d for d in devices]
    varying = _varying(devices, free)
    log = dict.fromkeys(gauge.merits, True) | {name: model.by_name[name].log for name in varying}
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
    matrix = correlations(on_log_scale(table_of(good, list(log)), list(log.values()))[0]).tolist()
    if held := ", ".join(name.upper() for name, p in typical.parameters.items() if p.extracted and name not in free):
        remarks.append(Note("held-in-lot", f"The data leave {held} open, so all devices have the typical one's values"))
    group = replace(
        group,
        devices=devices,
        statistics=statistics,
        correlations={name: dict(zip(log, row, strict=True)) for name, row in zip(log, matrix, strict=True)},
        trends=_trends(prepared, typical, good),
        remarks=remarks,
    )
    fixed = {name: value for name, value in typical.values.items() if name not in free and _own(model, typical, name)}
    group = _with_corners(prepared, gauge, Population.of(model, free, fixed, table_of(good, free)), group)
    return _with_checks(prepared, typical, group) if prepared.strategy.cross_check else group


def _varying(devices: Sequence[LotDevice], names: Sequence[str]) -> list[str]:
    """The names, without those that only follow held parameters or were kept from one earlier result."""
    fitted = [device.values for device in devices if device.values]
    return [name for name in names if len(fitted) < 2 or len({values[name] for values in fitted}) > 1]


def _own(model: Model, typical: Result, name: str) -> bool:
    """Whether the parameter has a value of its own, rather than following others."""
    if not model.by_name[name].follows:
        return True
    others = {key: value for key, value in typical.values.items() if key != name}
    return model.complete(others)[name] != typical.values[name]


def _statistics(
    prepared: Prepared, gauge: Gauge, good: Sequence[LotDevice], names: Sequence[str]
) -> dict[str, Statistic]:
    """The statistic of each of the names that some device has a value of."""
    statistics = {}
    for name, values, errors in zip(names, table_of(good, names).T, table_of(good, names, "stderr").T, strict=True):
        values, errors = values[np.isfinite(values)], errors[np.isfinite(errors)]
        if len(values):
            about = gauge.described.get(name) or prepared.specimen.model.by_name[name]
            limit = prepared.strategy.limits.get(name)
            statistics[name] = Statistic(
                unit=about.unit,
                meaning=about.meaning,
                mean=float(values.mean()),
                sigma=float(values.std(ddof=1)) if len(values) > 1 else np.nan,
                min=float(values.min()),
                max=float(values.max()),
                stderr=float(np.median(errors)) if len(errors) else None,
                limits=(limit.min, limit.max) if limit else None,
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


def _with_corners(prepared: Prepared, gauge: Gauge, population: Population, group: Group) -> Group:
    model, instance, remarks = prepared.specimen.model, prepared.specimen.instance, list(group.remarks)
    if group.kind:
        instance = replace(instance, name=identifier(group.kind))
    wanted, sigmas = prepared.strategy.corners.merit, prepared.strategy.corners.sigmas
    basis = wanted if wanted in gauge.merits else next(iter(gauge.merits), "")
    figures = table_of([device for device in group.devices if device.status == GOOD], [basis])[:, 0]
    placed, cards, said = {"tt": population.values()}, {}, ""
    known = figures[np.isfinite(figures)]
    if model.scaling and not model.geometry and (ratio := _ratio_of_sizes(known, gauge.merits.get(basis))):
        text = (
            f"{basis} differs {ratio:.2g}-fold among the devices, as if they were of several sizes, so there are no "
            "corners. Give each device's w and l, in a waferstation.toml or with --set sizes=FILE.csv"
        )
        remarks.append(Fault("sizes-as-spread", text))
    elif len(known) > 1 and np.ptp(known) > 0 and np.ptp(population.offsets, axis=0).any():
        placed = corners.place_corners(population, figures, lambda values: gauge(values)[basis], sigmas)
        sides, current = "above and below", next((name for name, m in gauge.merits.items() if m.unit == "A"), basis)
        is_lower = gauge(placed["ff"])[current] < gauge(placed["ss"])[current]  # as with a threshold
        if is_lower != (prepared.strategy.corners.fast == "low"):
            placed, sides = placed | {"ff": placed["ss"], "ss": placed["ff"]}, "below and above"
        said = f"ff and ss lie {sigmas:g} sigma {sides} the mean of {basis}, over {len(known)} devices"
        try:
            cards["mc"] = corners.monte_carlo(population, instance)
        except ValueError as error:
            remarks.append(Caveat("no-monte-carlo", f"there is no section mc: {error}"))
    else:
        text = f"there is only the section tt: the devices give no spread of {basis or 'a figure of merit'}"
        remarks.append(Caveat("no-corners", text))
    for name, values in placed.items():
        cards[name] = [Comment(said), *definition(model, values, instance)]
        for text, _ in model.broken_constraints(model.complete(values)):
            remarks.append(Fault("unphysical", f"the corner {name} is not physical: it should meet {text}"))
    values_at = {name: model.complete(values) | gauge(values) for name, values in placed.items()}
    return replace(group, corners=values_at, cards=cards, corner_basis=said, remarks=remarks)


def _ratio_of_sizes(figures: Floats, merit: Merit | None) -> float:
    """The highest current over the lowest, if they spread more widely than a process does; else 0."""
    is_current = merit and merit.unit == "A" and len(figures) > 1 and figures.min() > 0
    return figures.max() / figures.min() if is_current and np.log(figures).std(ddof=1) > WIDEST_SPREAD else 0.0


def _with_checks(prepared: Prepared, typical: Result, group: Group) -> Group:
    """The group with each of its corners checked in ngspice."""
    model, instance, parts, remarks = prepared.specimen.model, prepared.specimen.instance, [], list(group.remarks)
    for name, values in group.corners.items():
        own = {key: values[key] for key in model.by_name}
        part, about = examine(
            model, own, instance, typical.spans, f"{identifier(group.kind)}_{name}" if group.kind else name
        )
        parts.append(part)
        remarks += about
    return replace(group, examination=Examination.of_all(parts), remarks=remarks)


def _trends(prepared: Prepared, typical: Result, good: Sequence[LotDevice]) -> list[Plot]:
    """Plots of the figures of merit over temperature, where the cards were fitted at several."""
    measured = np.unique(np.round(prepared.specimen.points.temperature / NOMINAL_WITHIN) * NOMINAL_WITHIN)
    if len(measured) < 2 or np.ptp(typical.temperatures) <= NOMINAL_WITHIN:
        return []
    sample = [good[k] for k in even_sample(len(good), TREND_DEVICES)]
    gauges = [Gauge(prepared, temperature) for temperature in measured]
    readings: list[list[Mapping[str, float]]] = [[gauge(device.values) for device in sample] for gauge in gauges]
    plots = []
    for name, merit in gauges[0].merits.items():
        low, middle, high = np.percentile([[one[name] for one in row] for row in readings], [5, 50, 95], axis=1)
        traces = [Trace("median", measured, middle), Trace("median", measured, middle, "modelled")]
        traces += [Trace("5 and 95 % of the devices", measured, edge, "modelled") for edge in (low, high)]
        log = "y" if low.min() > 0 and high.max() > 20 * low.min() else ""
        plots.append(Plot(f"{name} over temperature", "Temperature (C)", f"{name} {merit.unit}", traces, log))
    return plots
