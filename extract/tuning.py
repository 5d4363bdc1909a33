"""What a user changes about one extraction without editing the recipe."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from extract import optimizers, settings
from extract.arrays import Mask
from extract.context import NOMINAL_WITHIN, Context
from extract.errors import InputError, suggest
from extract.fitting import intervals
from extract.models import Model
from extract.models.tailoring import model_of
from extract.results.earlier import Earlier
from extract.strategy import Override, Stage, Strategy
from extract.units import parse_number

ROBUST_NORM, SCREENING = "biweight", "spikes"


@dataclass(frozen=True)
class Tuning:
    """docs/tuning.md describes each of these."""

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
    def excluded(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*(self.start.excluded if self.start else ()), *self.exclude)))


def with_optimizer(stage: Stage, optimizer: str) -> Stage:
    """The recipe's iterations and options were meant for its own optimizer."""
    if optimizer in ("", stage.optimizer):
        return stage
    return replace(stage, optimizer=optimizer, options={}, max_iterations=None)


def tune(strategy: Strategy, tuning: Tuning) -> Strategy:
    """Also finds what is wrong with the request, before any data are read."""
    model = model_of(strategy)
    _check(strategy, model, tuning)
    overrides = strategy.parameters | strategy.variables
    fixed = {name: _fixed_value(name, value) for name, value in tuning.fix.items()}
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
        prepare=tuple(dict.fromkeys([*strategy.prepare, *[SCREENING] * tuning.robust])),
    )


def _check(strategy: Strategy, model: Model, tuning: Tuning) -> None:
    optimizers.load(tuning.optimizer or "lm")
    for option, names, known, what in (
        ("--stage", tuning.stages, strategy.sequence or strategy.stages, "stage"),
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


def _fixed_value(name: str, value: float | str) -> float:
    try:
        return parse_number(str(value))
    except ValueError as error:
        raise InputError(f"--fix {name}: {error}") from None


def _held_earlier(model: Model, earlier: Earlier) -> dict[str, float]:
    """Values that were not extracted, and yet are neither defaults nor ties."""
    given = {name: value for name, value in earlier.values.items() if name in model.by_name}
    held = {}
    for name in given.keys() - earlier.extracted.keys():
        parameter = model.by_name[name]
        usual = parameter.default
        if parameter.tie:
            usual = model.complete({key: value for key, value in given.items() if key != name})[name]
        edited = earlier.model == model.title and not np.isclose(given[name], usual, rtol=1e-9, atol=0)
        if (name in earlier.held or edited) and not parameter.converted:
            held[name] = given[name]
    return dict(sorted(held.items()))


def inherited_settings(strategy: Strategy, tuning: Tuning) -> dict[str, settings.Value]:
    """The same model is fitted over the same region as before. The polarity is always the data's own."""
    earlier = tuning.start.settings if tuning.start else {}
    usable = {}
    for name in (earlier.keys() & strategy.settings.keys()) - {"polarity"}:
        try:
            usable[name] = strategy.settings[name].parse(earlier[name])
        except ValueError:  # as a region of one point is; the data then decide again
            continue
    return usable


def apply(context: Context, tuning: Tuning) -> Mask:
    """Gives the points that are excluded."""
    for name in tuning.fix:
        parameter, value = context.model.by_name[name], context.values[name]
        if value != parameter.default and not parameter.lower <= value <= parameter.upper:
            context.findings.warn(
                f"{name.upper()} is fixed outside its bounds, {parameter.lower:g} to {parameter.upper:g}"
            )
    if tuning.start:
        _adopt(context, tuning.start, tuning)
    excluded = np.zeros(len(context.points), bool)
    for condition in tuning.excluded:
        try:
            chosen = context.evaluate(condition, context.points).astype(bool)
        except InputError as error:
            raise InputError(f"--exclude: {error}") from None
        tell = context.findings.note if chosen.any() else context.findings.warn
        tell(f"Excluded {np.count_nonzero(chosen)} points where {condition}")
        excluded |= chosen
    return excluded


def at_another_temperature(context: Context, earlier: Earlier) -> bool:
    return earlier.tnom is not None and abs(earlier.tnom - context.instance.tnom) > NOMINAL_WITHIN


def _adopt(context: Context, earlier: Earlier, tuning: Tuning) -> None:
    known = context.model.by_name
    if foreign := [name.upper() for name in earlier.extracted if name not in known]:
        context.findings.warn(f"{context.model.title} has no use for the earlier result's {', '.join(foreign)}")
    if earlier.tnom is not None and (tuning.keeps_the_rest or not at_another_temperature(context, earlier)):
        context.instance = replace(context.instance, tnom=earlier.tnom)  # half a degree would pass for 8 % of IS
    if at_another_temperature(context, earlier):
        context.findings.note(f"The earlier result is for {earlier.tnom:g} C, so it only says which parameters to fit")
        return
    values = {name: earlier.values[name] for name in earlier.extracted if name in known and not known[name].converted}
    pulled_toward = {name: value for stage in earlier.stages.values() for name, value in stage.estimates.items()}
    context.values = values | context.values
    context.estimates |= values | {name: value for name, value in pulled_toward.items() if name in values}
