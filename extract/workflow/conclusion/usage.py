"""What became of each of a device's points: it was used, or it was left out for one reason."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from extract.base.arrays import Array, Ints, Mask
from extract.base.expressions import Formula, conjuncts
from extract.base.findings import Finding, Note, Table
from extract.data import sizes
from extract.data.measurement import Status
from extract.fitting.terms import Term
from extract.workflow.conclusion.by_size import size_keys
from extract.workflow.preparation import Prepared

SECTION = "Points left out"
# These say how far a point lies from a data set. A failed condition that a setting could move counts 1.
OF_ANOTHER_SORT, OF_ANOTHER_CURVE = 4, 2
_FLAGS = (
    (Status.COMPLIANCE | Status.OTHER_COMPLIANCE, "in compliance"),
    (Status.OSCILLATING, "oscillating"),
    (Status.MISSING, "a source's level is missing"),
    (Status.OVERRANGE, "over the meter's range"),
)
_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*")


class Usage:
    """Knows why each point was left out. Where several reasons hold, the one that came first counts."""

    def __init__(self, prepared: Prepared, data_sets: Sequence[str], terms: Sequence[Term]) -> None:
        """`data_sets` are those that stages use, and `terms` all of theirs, even those without a usable reading."""
        self._prepared, self._data_sets, self._terms = prepared, data_sets, terms
        self._points = prepared.specimen.points
        self._keys = self._points.keys
        self._order = np.argsort(self._keys)

    def places(self, keys: Ints) -> Ints:
        """Where the points with these keys stand among all."""
        return self._order[np.searchsorted(self._keys, keys, sorter=self._order)]

    def reasons_for(self, quantity: str) -> Array:
        """Why each point's reading of this quantity was left out. A point may be used while one reading is noise."""
        lost = self._lost.get(quantity)
        return self.reasons if lost is None else np.where(lost, "under the noise floor", self.reasons)

    @cached_property
    def reasons(self) -> Array:
        """For each point why it was left out, or "" if it was used."""
        points, data = self._points, self._prepared.strategy.data
        reasons, unexplained = np.full(len(points), "", object), ~self._used

        def explain(reason: str, where: Mask) -> None:
            reasons[where & unexplained] = reason
            unexplained[where] = False

        explain("excluded by hand", points.excluded)
        for flags, reason in _FLAGS:
            explain(reason, points.status & flags.value > 0)
        for reason, keys in self._prepared.screened.items():
            explain(reason, np.isin(self._keys, keys))
        explain("left out by screening", points.weight == 0)
        for term in self._terms:
            quiet = self._mask(term.block.points.keys[term.under_noise])
            explain(f"{self._quantity(term)} under the noise floor", quiet)
        for name in self._data_sets:
            explain(f"in the data set {name}, but without a reading that it compares", self._members(name))
        for name in data:
            if name not in self._data_sets and data[name].compare:
                explain(f"in the data set {name}, whose stages were skipped", self._members(name))
        for reason, where in self._conditions_not_met(unexplained.copy()):
            explain(reason, where)
        explain("of a kind that no stage uses", unexplained.copy())
        return reasons

    def account(self) -> Iterator[Finding]:
        """Yields the table of points left out, and a note of the measurements that no stage used."""
        points, keys, rows = self._points, size_keys(self._prepared.specimen), []
        for source, measurement in enumerate(points.measurements):
            own = points.source == source
            counts = Counter(self.reasons[own].tolist())
            used = counts.pop("", 0)
            told = [f"{count}: {reason}" for reason, count in counts.most_common()]
            for name, lost in self._lost.items():
                if count := np.count_nonzero(lost & own):
                    told.append(f"of those used, {count} have {name} under the noise floor")
            size = sizes.describe({key: points.geometry[key][own][0] for key in keys}) if own.any() else ""
            rows.append((measurement.name, size, int(own.sum()), used, "\n".join(told)))
        busy = {name for name, _, _, count, _ in rows if count}  # A name recurs at each size and temperature.
        explained = busy | set(self._prepared.rejected)  # Screening has already named the devices that it left out.
        if idle := dict.fromkeys(name for name, *_ in rows if name not in explained):
            yield Note("unused-measurements", f"No stage uses {', '.join(idle)}")
        header = ("Measurement", "Size", "Points", "Used", "Left out, and why")
        shown = [k for k, title in enumerate(header) if title != "Size" or len({row[1] for row in rows}) > 1]
        cells = [[row[k] for k in shown] for row in rows]
        yield Table("Points", [header[k] for k in shown], cells, self._glossary(), SECTION)

    @cached_property
    def _used(self) -> Mask:
        """The points of which some stage uses a reading."""
        data, used = self._prepared.strategy.data, np.zeros(len(self._points), bool)
        for name in self._data_sets:
            if not data[name].compare:  # Direct methods use it whole.
                used |= self._members(name)
        for term in self._terms:
            used |= self._mask(term.block.points.keys[term.point])
        return used

    @cached_property
    def _lost(self) -> Mapping[str, Mask]:
        """For each quantity, the points that were used without it, since it was under the noise floor."""
        quiet, compared = dict[str, Mask](), dict[str, Mask]()
        for term in self._terms:
            name, keys = self._quantity(term), term.block.points.keys
            quiet[name] = self._mask(keys[term.under_noise]) | quiet.get(name, False)
            compared[name] = self._mask(keys[term.point]) | compared.get(name, False)
        return {name: quiet[name] & ~compared[name] & self._used for name in quiet}

    def _quantity(self, term: Term) -> str:
        """The quantity that a term compares, which the recipe may have given another name."""
        data = self._prepared.strategy.data
        compare = next(data[name].compare[term.name] for name in self._data_sets if term.name in data[name].compare)
        return compare.quantity or term.name

    def _mask(self, keys: Ints) -> Mask:
        mask = np.zeros(len(self._points), bool)
        mask[self.places(keys)] = True
        return mask

    def _members(self, data_set: str) -> Mask:
        """The points that are in the data set."""
        return self._mask(np.concatenate([self._keys[:0], *(b.points.keys for b in self._prepared.data[data_set])]))

    def _conditions_not_met(self, wanted: Mask) -> Iterator[tuple[str, Mask]]:
        """Yields what keeps the wanted points out of the data set that each comes nearest to, with those points.

        A condition that no setting moves, such as that a current was forced, says that the point is of another sort,
        and counts most. Next a data set is near if it has other points of the same curve, and last if it is large.
        """
        specimen, points, data = self._prepared.specimen, self._points, self._prepared.strategy.data
        names = [name for name in self._data_sets if (wanted & (points.kind == data[name].kind)).any()]
        names.sort(key=lambda name: -np.count_nonzero(self._members(name)))
        conditions = {name: list(dict.fromkeys(self._conditions(data[name].where))) for name in names}
        different = {condition for own in conditions.values() for condition in own}
        fails = {condition: ~specimen.evaluate(condition, points).astype(bool) for condition in different}
        distances = np.full((len(names), len(points)), np.inf)
        for distance, name in zip(distances, names, strict=True):
            costs = [fails[one] * (1 if self._settings_in(one) else OF_ANOTHER_SORT) for one in conditions[name]]
            is_foreign = ~np.isin(points.curve, points.curve[self._members(name)])
            total = np.sum(costs, axis=0) + OF_ANOTHER_CURVE * is_foreign
            np.copyto(distance, total, where=wanted & (points.kind == data[name].kind))
        for k, name in enumerate(names):
            own = (distances.argmin(axis=0) == k) & np.isfinite(distances[k])
            for condition in conditions[name]:
                need = self._with_numbers(condition) + self._settings_in(condition)
                yield f"the data set {name} needs {need}", own & fails[condition]
            yield f"the data set {name} needs other frequencies", own

    def _conditions(self, formula: Formula, within: tuple[str, ...] = ()) -> Iterator[Formula]:
        """Yields the conditions that must all hold, with the recipe's own names for several replaced by those."""
        if not isinstance(formula, str):
            yield formula
            return
        definitions = self._prepared.specimen.definitions
        for part in conjuncts(formula):
            if part in definitions and part not in (*within, *self._points.variables):
                yield from self._conditions(definitions[part], (*within, part))
            else:
                yield part

    def _with_numbers(self, condition: Formula) -> str:
        """The condition for people, with the values of its settings in place of their names."""
        constants = self._prepared.specimen.vocabulary.constants
        numbers = {k: f"{x:.4g}" for k, x in constants.items() if isinstance(x, float) and math.isfinite(x)}
        own_words = {"nominal": "the nominal temperature", "not nominal": "another temperature than the nominal one"}
        return own_words.get(str(condition)) or _NAME.sub(lambda m: numbers.get(m[0], m[0]), str(condition))

    def _settings_in(self, condition: Formula) -> str:
        """Names the settings that would move the condition, in brackets. It is empty if there are none."""
        names = set(_NAME.findall(str(condition))) - self._points.variables.keys()
        settings = [key for key in self._prepared.specimen.settings if names & {key, f"{key}_low", f"{key}_high"}]
        return f" (setting {', '.join(settings)})" if settings else ""

    def _glossary(self) -> str:
        """What the recipe's own names in the reasons stand for."""
        needs = [reason.partition(" needs ")[2] for reason in set(self.reasons.tolist())]
        names = {name for text in needs for name in _NAME.findall(text)}
        definitions = self._prepared.specimen.definitions
        meanings = [f"{name} means {self._with_numbers(text)}" for name, text in definitions.items() if name in names]
        return f"In the recipe, {'; '.join(meanings)}." if meanings else ""
