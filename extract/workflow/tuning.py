"""What a user changes about one extraction without editing the recipe."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from extract.base import settings
from extract.base.errors import InputError, suggest
from extract.base.findings import Caveat, Finding, Note
from extract.base.units import parse_number
from extract.fitting import intervals, optimizers
from extract.fitting.specs import Stage
from extract.models import Model
from extract.workflow.preparation import Prepared
from extract.workflow.results.earlier import Earlier
from extract.workflow.state import unset_value
from extract.workflow.strategy import Override, Strategy
from extract.workflow.tailoring import widest_model_of

ROBUST_NORM = "biweight"
ROBUST_STEP = "spikes"  # the preparation step that goes with that norm


@dataclass(frozen=True)
class Tuning:
    """The options of one extraction. docs/tuning.md describes each."""

    start: Earlier | None = None
    stages: tuple[str, ...] = ()
    fix: Mapping[str, float | str] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    fit: bool = True
    optimizer: str = ""
    seed: int = 0
    bounds_only: bool = False
    robust: bool = False
    intervals: str = ""
    compare: bool = True  # show before and after, if there is a start

    @property
    def keeps_the_rest(self) -> bool:
        """Whether what is not fitted now is still the earlier result, as opposed to a start for another device."""
        return bool(self.stages) or not self.fit

    @property
    def reference(self) -> Mapping[str, float]:
        """The size that the earlier result's values are for, if it has sizes."""
        return self.start.card.geometry if self.start and self.start.card else {}

    @property
    def excluded(self) -> tuple[str, ...]:
        """The conditions of the points to leave out: the earlier result's, and then the new ones."""
        inherited = self.start.excluded if self.start else ()
        return tuple(dict.fromkeys((*inherited, *self.exclude)))


def with_optimizer(stage: Stage, optimizer: str) -> Stage:
    """The stage with another optimizer, and without the iterations and options that were meant for its own."""
    if optimizer in ("", stage.optimizer):
        return stage
    return replace(stage, optimizer=optimizer, options={}, max_iterations=None)


def tune(strategy: Strategy, tuning: Tuning) -> Strategy:
    """The strategy with the user's changes. It also finds what is wrong with them, before any data are read."""
    if strategy.is_parametric and replace(tuning, seed=0) != Tuning():
        raise InputError(f"recipe {strategy.name} has no model, so the options of a fit do not apply; leave them out")
    model = widest_model_of(strategy)
    _check(strategy, model, tuning)
    overrides = strategy.parameters | strategy.variables
    fixed = {name: _number(f"--fix {name}", value) for name, value in tuning.fix.items()}
    inherited = _held_earlier(model, tuning.start) if tuning.start else {}
    inherited = {name: v for name, v in inherited.items() if overrides.get(name, Override()).value is None}
    for name, value in (inherited | fixed).items():
        overrides[name] = replace(overrides.get(name, Override()), value=value, tie="")
    for name in set(tuning.free) & set(overrides):
        old = overrides[name]
        overrides[name] = replace(old, value=None, tie="", start=old.value or old.start)
    return replace(
        strategy,
        parameters={name: override for name, override in overrides.items() if name not in strategy.variables},
        variables={name: overrides[name] for name in strategy.variables},
        stages={name: with_optimizer(stage, tuning.optimizer) for name, stage in strategy.stages.items()},
        norm=ROBUST_NORM if tuning.robust else strategy.norm,
        prepare=tuple(dict.fromkeys([*strategy.prepare, *([ROBUST_STEP] if tuning.robust else [])])),
    )


def _check(strategy: Strategy, model: Model, tuning: Tuning) -> None:
    """Refuses unknown names, and options that contradict each other."""
    optimizers.load(tuning.optimizer or "lm")
    for option, names, known, what in (
        ("--stage", tuning.stages, strategy.stage_names, "stage"),
        ("--fix", tuning.fix, model.by_name, "parameter"),
        ("--free", tuning.free, model.by_name, "parameter"),
        ("--intervals", filter(None, [tuning.intervals]), intervals.METHODS, "method"),
    ):
        for name in names:
            if name not in known:
                raise InputError(f"{option}: there is no {what} '{name}'; {suggest(name, known)}")
    if both := sorted(set(tuning.fix) & set(tuning.free)):
        raise InputError(f"{both[0]} cannot be both fixed and free; leave out --fix or --free")
    if not tuning.fit and (tuning.stages or tuning.free or tuning.optimizer or tuning.bounds_only or tuning.intervals):
        raise InputError("--no-fit cannot go with --stage, --free, --optimizer, --bounds-only or --intervals")
    if tuning.start and tuning.bounds_only:
        raise InputError("--bounds-only takes no starting values; leave out it or --from")
    if tuning.seed < 0:
        raise InputError(f"the seed must not be negative, as {tuning.seed} is")
    if tuning.start and not set(tuning.start.values) & set(model.by_name):
        raise InputError(f"--from: the result has no parameter of {model.title}; is it from another recipe?")


def _number(place: str, value: float | str) -> float:
    try:
        return parse_number(str(value))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def parameter_values(model: Model, given: Mapping[str, float | str]) -> dict[str, float]:
    """Values that a user gave by name, in any case and perhaps as `4.7k`, once they are checked."""
    values = {}
    for name, value in given.items():
        if name.lower() not in model.by_name:
            raise InputError(f"there is no parameter '{name}'; {suggest(name.lower(), model.by_name)}")
        values[name.lower()] = _number(name, value)
    return values


def _held_earlier(model: Model, earlier: Earlier) -> dict[str, float]:
    """The values to go on holding: those that the earlier result held, and those that were edited in its file."""
    given = {name: value for name, value in earlier.values.items() if name in model.by_name}
    held = {}
    for name in given.keys() - earlier.extracted.keys():
        parameter = model.by_name[name]
        usual = unset_value(model, given, name) if parameter.follows else parameter.default
        edited = earlier.is_of(model) and not np.isclose(given[name], usual, rtol=1e-9, atol=0)
        if (name in earlier.held or edited) and not parameter.converted:
            held[name] = given[name]
    return dict(sorted(held.items()))


def inherited_settings(strategy: Strategy, tuning: Tuning) -> dict[str, settings.Value]:
    """The settings that come from the earlier result.

    The same model is fitted over the same region as before. The polarity is always the data's own.
    """
    earlier = tuning.start.settings if tuning.start else {}
    usable = {}
    for name in (earlier.keys() & strategy.settings.keys()) - {"polarity"}:
        try:
            usable[name] = strategy.settings[name].parse(earlier[name])
        except ValueError:  # A region of one point, say, is no valid setting. The data then decide again.
            continue
    return usable


def start_from(prepared: Prepared, tuning: Tuning) -> Prepared:
    """The preparation, with the values of the earlier result to start from, if there is one."""
    specimen, earlier = prepared.specimen, tuning.start
    model, findings = specimen.model, [*prepared.findings, *_fixed_out_of_bounds(prepared, tuning)]
    if not earlier:
        return replace(prepared, findings=tuple(findings))
    if foreign := ", ".join(name.upper() for name in earlier.extracted if name not in model.by_name):
        findings.append(Caveat("foreign-parameters", f"{model.title} has no use for the earlier result's {foreign}"))
    if earlier.is_at_another_temperature(specimen.instance.tnom) and not tuning.keeps_the_rest:
        text = f"The earlier result is for {earlier.tnom:g} C, so it only says which parameters to fit"
        return replace(prepared, findings=(*findings, Note("other-temperature", text)))
    if earlier.tnom is not None:  # The values hold at that temperature, and half a degree would move IS by 8 %.
        specimen = replace(specimen, instance=replace(specimen.instance, tnom=earlier.tnom))
    usable = (name for name in earlier.extracted if name in model.by_name and not model.by_name[name].converted)
    values = {name: earlier.values[name] for name in usable}
    anchors = {name: v for stage in earlier.stages.values() for name, v in stage.estimates.items() if name in values}
    return replace(
        prepared,
        specimen=specimen,
        findings=tuple(findings),
        values={**values, **prepared.values},
        estimates={**prepared.estimates, **values, **anchors},
    )


def _fixed_out_of_bounds(prepared: Prepared, tuning: Tuning) -> Iterator[Finding]:
    for name in tuning.fix:
        if name not in prepared.specimen.model.by_name:
            raise InputError(f"--fix {name}: that is a law of size, and the data state no size")
        parameter, value = prepared.specimen.model.by_name[name], prepared.values[name]
        if value != parameter.default and not parameter.lower <= value <= parameter.upper:
            text = f"{name.upper()} is fixed outside its bounds, {parameter.lower:g} to {parameter.upper:g}"
            yield Caveat("fixed-out-of-bounds", text)


def exclude(prepared: Prepared, tuning: Tuning) -> Prepared:
    """The preparation, with the points marked that the user excludes."""
    specimen, findings = prepared.specimen, list(prepared.findings)
    excluded = np.zeros(len(specimen.points), bool)
    for condition in tuning.excluded:
        try:
            chosen = specimen.evaluate(condition, specimen.points).astype(bool)
        except InputError as error:
            raise InputError(f"--exclude: {error}") from None
        remark = Note if chosen.any() else Caveat
        findings.append(remark("excluded", f"Excluded {np.count_nonzero(chosen)} points where {condition}"))
        excluded |= chosen
    points = replace(specimen.points, excluded=excluded)
    return replace(prepared, specimen=replace(specimen, points=points), findings=tuple(findings))
