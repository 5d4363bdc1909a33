"""Gives a group of devices its corner cards, and checks them."""

from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Caveat, Fault, Remark
from extract.cards.card import definition, identifier
from extract.checks.outcome import Examination
from extract.lots import corners
from extract.lots.lot import GOOD, Group
from extract.lots.merits import Gauge
from extract.lots.screening import table_of
from extract.lots.spread import Population
from extract.models.netlist import Comment
from extract.workflow.card_checks import examine
from extract.workflow.preparation import Prepared
from extract.workflow.results.result import Result
from extract.workflow.strategy import Merit

WIDEST_SPREAD = 0.35  # sigma of the logarithm of a current. Corners three of these out would lie a factor of 8 apart.

Corners = dict[str, dict[str, float]]  # the parameters' values, by the corner's name


def with_corners(prepared: Prepared, gauge: Gauge, population: Population, group: Group) -> Group:
    """The group with its corners' values and cards. Without a spread to go by, it has only `tt`."""
    model, instance, remarks = prepared.specimen.model, prepared.specimen.instance, list(group.remarks)
    if group.kind:
        instance = replace(instance, name=identifier(group.kind))
    wanted = prepared.strategy.corners.merit
    merit = wanted if wanted in gauge.merits else next(iter(gauge.merits), "")
    figures = table_of([device for device in group.devices if device.status == GOOD], [merit])[:, 0]
    placed, cards, basis = {"tt": population.values()}, {}, ""
    if obstacle := _obstacle(population, figures, merit, gauge):
        remarks.append(obstacle)
    else:
        placed, basis = _placed(prepared, gauge, population, figures, merit)
        try:
            cards["mc"] = corners.monte_carlo(population, instance)
        except ValueError as error:
            remarks.append(Caveat("no-monte-carlo", f"there is no section mc: {error}"))
    for name, values in placed.items():
        cards[name] = [Comment(basis), *definition(model, values, instance)]
        for text, _ in model.broken_constraints(model.complete(values)):
            remarks.append(Fault("unphysical", f"the corner {name} is not physical: it should meet {text}"))
    values_at = {name: model.complete(values) | gauge(values) for name, values in placed.items()}
    return replace(group, corners=values_at, cards=cards, corner_basis=basis, remarks=remarks)


def _obstacle(population: Population, figures: Floats, merit: str, gauge: Gauge) -> Remark | None:
    """Why the devices' figures of this merit cannot place the corners, if they cannot."""
    model, known = population.model, figures[np.isfinite(figures)]
    if model.scaling and not model.geometry and (ratio := _ratio_of_sizes(known, gauge.merits.get(merit))):
        text = (
            f"{merit} differs {ratio:.2g}-fold among the devices, as if they were of several sizes, so there are no "
            "corners. Give each device's w and l, in a waferstation.toml or with --set sizes=FILE.csv"
        )
        return Fault("sizes-as-spread", text)
    if len(known) > 1 and np.ptp(known) > 0 and np.ptp(population.offsets, axis=0).any():
        return None
    text = f"there is only the section tt: the devices give no spread of {merit or 'a figure of merit'}"
    return Caveat("no-corners", text)


def _ratio_of_sizes(figures: Floats, merit: Merit | None) -> float:
    """The highest current over the lowest, if they spread more widely than a process does; else 0."""
    is_current = merit and merit.unit == "A" and len(figures) > 1 and figures.min() > 0
    return figures.max() / figures.min() if is_current and np.log(figures).std(ddof=1) > WIDEST_SPREAD else 0.0


def _placed(
    prepared: Prepared, gauge: Gauge, population: Population, figures: Floats, merit: str
) -> tuple[Corners, str]:
    """The corners, and in words where they lie."""
    spec = prepared.strategy.corners
    placed = corners.place_corners(population, figures, lambda values: gauge(values)[merit], spec.sigmas)
    # So far ff has the higher figure. Where that is a threshold, say, it is the slower device.
    current = next((name for name, one in gauge.merits.items() if one.unit == "A"), merit)
    ff_is_lower = gauge(placed["ff"])[current] < gauge(placed["ss"])[current]
    sides = "above and below"
    if ff_is_lower != (spec.fast == "low"):
        placed, sides = placed | {"ff": placed["ss"], "ss": placed["ff"]}, "below and above"
    count = np.count_nonzero(np.isfinite(figures))
    return placed, f"ff and ss lie {spec.sigmas:g} sigma {sides} the mean of {merit}, over {count} devices"


def with_checks(prepared: Prepared, typical: Result, group: Group) -> Group:
    """The group with each of its corners checked in ngspice."""
    model, instance = prepared.specimen.model, prepared.specimen.instance
    examinations, remarks = [], list(group.remarks)
    for name, values in group.corners.items():
        parameters = {key: values[key] for key in model.by_name}
        label = f"{identifier(group.kind)}_{name}" if group.kind else name
        examination, about_running = examine(model, parameters, instance, typical.spans, label)
        examinations.append(examination)
        remarks += about_running
    return replace(group, examination=Examination.of_all(examinations), remarks=remarks)
