"""From the fitted devices of one kind to their statistics, corners and trends."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.arrays import even_sample
from extract.cards.netlist import comment, identifier, subcircuit
from extract.context import NOMINAL_WITHIN, Context
from extract.findings import Findings, Plot, Trace, listing
from extract.lots import corners, screening
from extract.lots.lot import GOOD, Device, Group, Statistic
from extract.lots.merits import Gauge
from extract.lots.screening import table_of
from extract.lots.spread import Population, correlations, on_log_scale
from extract.lots.typical import free_parameters
from extract.results.result import Result

ENOUGH = 30  # devices; with fewer, a sigma is uncertain by more than 13 %
MOSTLY_NOISE = 0.6  # a standard error of this part of the sigma widens it by a quarter
TREND_DEVICES = 100


def summarise(context: Context, typical: Result, group: Group) -> Group:
    """`context` is the typical device's. `group` has only its devices so far."""
    gauge, free, findings = Gauge(context), free_parameters(typical), Findings()
    judged = [check.name for check in typical.checks if check.value is not None]
    devices = screening.reject_misfits(group.devices, list(dict.fromkeys(judged)))
    devices = [replace(d, values={**d.values, **gauge(d.values)}) if d.values else d for d in devices]
    varying = _varying(devices, free)
    log = dict.fromkeys(gauge.merits, True) | {name: context.model.by_name[name].log for name in varying}
    devices, warning = screening.mark_outliers(devices, log)
    devices = screening.mark_strays(devices, next(iter(gauge.merits), ""))
    devices = [screening.apply_limits(device, context.strategy.limits) for device in devices]
    good = [device for device in devices if device.status == GOOD]
    if not good:
        return replace(
            group, devices=devices, warnings=["no device is good, so there are no statistics and no corners"]
        )
    if warning:
        findings.warn(warning)
    if failing := sum(bool(device.failed) for device in good):
        findings.warn(
            f"{failing} of the {len(good)} cards behind the statistics and corners fail the recipe's criteria"
        )
    statistics = _statistics(context, gauge, good, list(dict.fromkeys([*log, *context.strategy.limits])), findings)
    matrix = correlations(on_log_scale(table_of(good, list(log)), list(log.values()))[0]).tolist()
    if held := [name.upper() for name, p in typical.parameters.items() if p.extracted and name not in free]:
        findings.note(f"The data leave {', '.join(held)} open, so all devices have the typical one's values")
    group = replace(
        group,
        devices=devices,
        statistics=statistics,
        correlations={name: dict(zip(log, row, strict=True)) for name, row in zip(log, matrix, strict=True)},
        trends=_trends(context, typical, good),
    )
    fixed = {name: value for name, value in typical.values.items() if name not in free and _own(context, typical, name)}
    population = Population.of(context.model, free, fixed, table_of(good, free))
    group = _with_corners(context, gauge, population, group, findings)
    return replace(group, warnings=findings.warnings, notes=findings.notes)


def _varying(devices: Sequence[Device], names: Sequence[str]) -> list[str]:
    """Without those that only follow held parameters, or were kept from one earlier result."""
    fitted = [device.values for device in devices if device.values]
    return [name for name in names if len(fitted) < 2 or len({values[name] for values in fitted}) > 1]


def _own(context: Context, typical: Result, name: str) -> bool:
    """Whether the parameter has a value of its own, rather than following others."""
    if not context.model.by_name[name].tie:
        return True
    others = {key: value for key, value in typical.values.items() if key != name}
    return context.model.complete(others)[name] != typical.values[name]


def _statistics(
    context: Context, gauge: Gauge, good: Sequence[Device], names: Sequence[str], findings: Findings
) -> dict[str, Statistic]:
    statistics = {}
    for name, values, errors in zip(names, table_of(good, names).T, table_of(good, names, "stderr").T, strict=True):
        values, errors, limit = (
            values[np.isfinite(values)],
            errors[np.isfinite(errors)],
            context.strategy.limits.get(name),
        )
        if not len(values):
            findings.warn(f"{name} could not be read from these data")
            continue
        about = gauge.merits.get(name) or context.model.by_name[name]
        sigma = values.std(ddof=1) if len(values) > 1 else np.nan
        figures = map(float, (values.mean(), sigma, values.min(), values.max()))
        statistics[name] = replace(
            Statistic(about.unit, about.meaning, *figures),  # type: ignore[arg-type]
            stderr=float(np.median(errors)) if len(errors) else None,
            limits=(limit.min, limit.max) if limit else None,
        )
    if len(good) < ENOUGH:
        doubt = (
            f"each sigma is uncertain by {100 / np.sqrt(2 * len(good) - 2):.0f} %" if good[1:] else "there is no sigma"
        )
        findings.warn(f"too few good devices for statistics: with {len(good)}, {doubt}. Measure {ENOUGH} or more")
    if noisy := [name.upper() for name, s in statistics.items() if (s.stderr or 0) > MOSTLY_NOISE * s.sigma]:
        findings.note(f"Much of the spread of {listing(noisy, 20)} may be the fit's own uncertainty")
    return statistics


def _with_corners(context: Context, gauge: Gauge, population: Population, group: Group, findings: Findings) -> Group:
    instance = replace(context.instance, name=identifier(group.kind) if group.kind else context.instance.name)
    wanted, sigmas = context.strategy.corners.merit, context.strategy.corners.sigmas
    basis = wanted if wanted in gauge.merits else next(iter(gauge.merits), "")
    figures = table_of([device for device in group.devices if device.status == GOOD], [basis])[:, 0]
    placed, cards, said = {"tt": population.values()}, {}, ""
    known = figures[np.isfinite(figures)]
    if len(known) > 1 and np.ptp(known) > 0 and np.ptp(population.offsets, axis=0).any():
        placed = corners.place_corners(population, figures, lambda values: gauge(values)[basis], sigmas)
        sides, current = "above and below", next((name for name, m in gauge.merits.items() if m.unit == "A"), basis)
        if gauge(placed["ff"])[current] < gauge(placed["ss"])[current]:  # as with a threshold
            placed, sides = placed | {"ff": placed["ss"], "ss": placed["ff"]}, "below and above"
        said = f"ff and ss lie {sigmas:g} sigma {sides} the mean of {basis}, over {len(known)} devices"
        try:
            cards["mc"] = corners.monte_carlo(population, instance)
        except ValueError as error:
            findings.warn(f"there is no section mc: {error}")
    else:
        findings.warn(f"there is only the section tt: the devices give no spread of {basis or 'a figure of merit'}")
    for name, values in placed.items():
        cards[name] = [*comment(said), *subcircuit(context.model, values, instance)]
        for text, _ in context.model.broken_constraints(context.model.complete(values)):
            findings.warn(f"the corner {name} is not physical: it should meet {text}")
    values_at = {name: context.model.complete(values) | gauge(values) for name, values in placed.items()}
    return replace(group, corners=values_at, cards=cards, corner_basis=said)


def _trends(context: Context, typical: Result, good: Sequence[Device]) -> list[Plot]:
    """Only where the cards were fitted at several temperatures."""
    measured = np.unique(np.round(context.points.temperature / NOMINAL_WITHIN) * NOMINAL_WITHIN)
    if len(measured) < 2 or " to " not in typical.ranges.get("temperature", ""):
        return []
    sample = [good[k] for k in even_sample(len(good), TREND_DEVICES)]
    gauges = [Gauge(context, temperature) for temperature in measured]
    readings: list[list[Mapping[str, float]]] = [[gauge(device.values) for device in sample] for gauge in gauges]
    plots = []
    for name, merit in gauges[0].merits.items():
        low, middle, high = np.percentile([[one[name] for one in row] for row in readings], [5, 50, 95], axis=1)
        traces = [Trace("median", measured, middle), Trace("median", measured, middle, "modelled")]
        traces += [Trace("5 and 95 % of the devices", measured, edge, "modelled") for edge in (low, high)]
        log = "y" if low.min() > 0 and high.max() > 20 * low.min() else ""
        plots.append(Plot(f"{name} over temperature", "Temperature (C)", f"{name} {merit.unit}", traces, log))
    return plots
