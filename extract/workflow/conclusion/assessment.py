"""How well the finished model fits all the selected points, and which points had no say."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from extract.base.arrays import Array
from extract.base.findings import Caveat, Fault, Finding, Note, Plot, Table, Trace
from extract.data.measurement import Status
from extract.engines import Engine
from extract.fitting.objective import Simulator
from extract.fitting.terms import UNSOLVED, Term, build_terms
from extract.models import Model, Values
from extract.workflow.conclusion.by_size import error_table
from extract.workflow.family import family_of
from extract.workflow.preparation import Prepared
from extract.workflow.results.result import Check, ErrorFigure
from extract.workflow.strategy import Criterion

STILL = 0.02  # A voltage that moves by less is no use as an axis.
FAR_OFF = 30.0  # An rms error of more percent deserves a warning, even where there is no criterion.
_REASONS = (
    (Status.COMPLIANCE | Status.OTHER_COMPLIANCE, "in compliance"),
    (Status.OSCILLATING, "oscillating"),
    (Status.MISSING, "a source's level is missing"),
)


class Assessment:
    """Compares a model with every point of some data sets, where a fit uses only a sample."""

    def __init__(self, prepared: Prepared, engine: Engine, data_sets: Sequence[str]) -> None:
        strategy, self._specimen, self.data_sets = prepared.strategy, prepared.specimen, data_sets
        self._all_terms = [
            term
            for key in data_sets
            for term in build_terms(self._specimen.vocabulary, strategy.data[key], prepared.data[key], strategy.norm)
        ]
        self.terms = [term for term in self._all_terms if len(term.measured)]
        self.names = list(dict.fromkeys(term.name for term in self.terms))
        self._simulator = Simulator(engine, [term.block for term in self.terms])
        # A data set that compares nothing is used whole, by direct methods.
        whole = [
            block.points.keys for key in data_sets if not strategy.data[key].compare for block in prepared.data[key]
        ]
        compared = [term.block.points.keys[term.point] for term in self.terms]
        self.used_keys = np.concatenate([np.empty(0, np.intp), *whole, *compared])

    def errors(self, values: Values) -> dict[str, ErrorFigure]:
        """The rms and the largest error of each compared quantity. A point that cannot be solved counts as far off."""
        figures = {}
        for name, own in self._by_name(values).items():
            errors = np.abs(np.concatenate(list(own.values())))
            errors = np.where(np.isfinite(errors), errors, 100 * UNSOLVED)
            figures[name] = ErrorFigure(float(np.sqrt(np.mean(errors**2))), float(errors.max()), len(errors))
        return figures

    def residuals(self, values: Values) -> Iterator[Finding]:
        """Yields a plot of each quantity's errors, and the table of errors by size."""
        by_name = self._by_name(values)
        for name, own in by_name.items():
            if unsolved := sum(np.count_nonzero(~np.isfinite(errors)) for errors in own.values()):
                yield Fault("unsolved", f"the model could not be solved at {unsolved} points of {name}")
            yield _residual_plot(self._specimen.model, name, own)
        yield from error_table(self._specimen, {term: e for own in by_name.values() for term, e in own.items()})

    def account_for_points(self) -> Iterator[Finding]:
        """Yields the table of points left out, and a note of the measurements that no stage used."""
        points = self._specimen.points
        used = np.isin(points.keys, self.used_keys)
        reasons = {reason: points.status & flags.value > 0 for flags, reason in _REASONS}
        reasons["rejected by screening"] = (points.weight == 0) & ~points.excluded
        reasons["excluded by hand"] = points.excluded
        for term in self._all_terms:
            reason, quiet = f"{term.name} under the noise floor", term.block.points.keys[term.under_noise]
            reasons[reason] = reasons.get(reason, False) | np.isin(points.keys, quiet)
        reasons["outside the recipe's regions"] = ~used & ~np.any(list(reasons.values()), axis=0)
        rows = []
        for source, measurement in enumerate(points.measurements):
            own = points.source == source
            counts = [f"{n} {reason}" for reason, mask in reasons.items() if (n := np.count_nonzero(mask & own))]
            rows.append((measurement.name, int(own.sum()), int(used[own].sum()), "; ".join(counts)))
        busy = {name for name, _, count, _ in rows if count}  # A name recurs at each size and temperature.
        if idle := dict.fromkeys(name for name, *_ in rows if name not in busy):
            yield Note("unused-measurements", f"No stage uses {', '.join(idle)}")
        yield Table("Points", ("Measurement", "Points", "Used", "Left out"), rows, section="Points left out")

    def _by_name(self, values: Values) -> dict[str, dict[Term, Array]]:
        """Each term's errors in percent, under the name of its quantity."""
        responses, _ = self._simulator(self._specimen.model.complete(values))
        return {
            name: {term: 100 * term.relative_errors(responses[term.block]) for term in self.terms if term.name == name}
            for name in self.names
        }


def _residual_plot(model: Model, name: str, errors: Mapping[Term, Array]) -> Plot:
    """The errors against a bias. A point with many frequencies shows their rms."""
    traces, axis = [], _moving_bias(model, list(errors))
    for term, error in errors.items():
        points = term.block.points
        count = np.bincount(term.point, minlength=len(points))
        signed = count.max() == 1 and not np.iscomplexobj(error)
        total = np.bincount(term.point, error if signed else np.abs(error) ** 2, minlength=len(points))
        each = total if signed else np.sqrt(total / np.maximum(count, 1))
        for source in np.unique(points.source[count > 0]):
            own = (points.source == source) & (count > 0)
            traces.append(Trace(points.measurements[source].name, points[axis][own], each[own]))
    return Plot(f"Error of {name}", f"{axis.capitalize()} (V)", "model - measured (%)", traces, section="Residuals")


def _moving_bias(model: Model, terms: Sequence[Term]) -> str:
    """The family's main bias, unless that stands still."""

    def span(name: str) -> float:
        return float(np.ptp(np.nan_to_num(np.concatenate([term.block.points[name][term.point] for term in terms]))))

    main, pins = family_of(model).main_bias or f"v{model.pins[0]}", model.pins
    others = [f"v{a}{b}" for a, b in combinations(pins, 2)]
    return main if span(main) > STILL or not others else max([main, *others], key=span)


def judge(
    criteria: Mapping[str, Criterion], errors: Mapping[str, ErrorFigure]
) -> tuple[tuple[Check, ...], list[Finding]]:
    """A check for each limit of the criteria, and a warning of large errors that none of them covers."""
    checks = tuple(
        Check(name, figure, limit, getattr(errors[name], figure) if name in errors else None)
        for name, criterion in criteria.items()
        for figure in ("rms", "max")
        if (limit := getattr(criterion, figure)) is not None
    )
    far = ", ".join(f"{name} ({e.rms:.0f} %)" for name, e in errors.items() if name not in criteria and e.rms > FAR_OFF)
    return checks, [
        Caveat("far-off", f"the card is far off in {far}, which no criterion covers. Do not rely on it there")
    ] if far else []
