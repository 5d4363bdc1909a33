"""A result with the changes that were made by hand since, and the extraction that takes those in."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from extract.base.errors import InputError
from extract.workflow.preview import Preview
from extract.workflow.results.as_json import json_text
from extract.workflow.results.result import Origin
from station.workbench.fitting.order import Order, Step


@dataclass(frozen=True)
class Draft:
    """A step and the changes made to it. Values are kept as the user wrote them, for the command to show."""

    step: Step
    preview: Preview  # of the step's values, with the points that are excluded now
    excluded: tuple[str, ...]
    moved: Mapping[str, str] = field(default_factory=dict)
    fitted: Mapping[str, bool] = field(default_factory=dict)  # where the user has chosen whether to fit a parameter

    @classmethod
    def of(cls, step: Step) -> "Draft":
        return cls(step, step.session.preview(), step.result.excluded)

    @property
    def is_edited(self) -> bool:
        """Whether the step's result is not what the user now has."""
        return bool(self.moved or self.held) or self.excluded != self.step.result.excluded

    @property
    def values(self) -> dict[str, float]:
        return self.preview.values(self.moved)

    @property
    def held(self) -> dict[str, str]:
        """The parameters that the user has fixed since the step, at their values."""
        values = self.values
        names = [name for name in (*self.moved, *self.fitted) if not self.fits(name)]
        return {name: self.moved.get(name, repr(values[name])) for name in names}

    def fits(self, name: str) -> bool:
        """Whether a refit may change the parameter."""
        return self.fitted.get(name, self._was_fitted(name))

    def moving(self, name: str, value: str) -> "Draft":
        """The draft with a parameter at this value."""
        self._require_known(name)
        moved = {**self.moved, name: value.strip()}
        self.preview.plots(moved, [0])  # This refuses what is no number, and what the engine cannot take.
        return replace(self, moved=moved)

    def restoring(self, name: str) -> "Draft":
        """The draft with a parameter back at the step's value."""
        return replace(self, moved={key: value for key, value in self.moved.items() if key != name})

    def fitting(self, name: str, fitted: bool) -> "Draft":
        """The draft with a parameter freed, or fixed."""
        self._require_known(name)
        others = {key: choice for key, choice in self.fitted.items() if key != name}
        return replace(self, fitted=others if fitted == self._was_fitted(name) else others | {name: fitted})

    def excluding(self, conditions: tuple[str, ...]) -> "Draft":
        """The draft with these exclusions in place of its own. That takes a new preparation of the data."""
        unedited = Draft(self.step, self.preview, tuple(dict.fromkeys(conditions)))
        order = unedited.as_it_is()
        session = self.step.material.open(order)
        for stage in order.stages:
            session.run_stage(stage)
        return replace(self, excluded=unedited.excluded, preview=session.preview())

    def refit(self, stage: str) -> Order:
        """The extraction that runs one stage, or all that it takes, from the values as they are now."""
        free = [name for name, fitted in self.fitted.items() if fitted] + self._freed_from_the_recipe()
        fix = {name: value for name, value in {**self.step.order.fix, **self.held}.items() if name not in free}
        starts = {name: value for name, value in self.moved.items() if name not in fix}
        return replace(
            self._from(self.preview.values(starts)),
            stages=(stage,) if stage else (),
            fix=fix,
            free=tuple(name for name in dict.fromkeys(free) if name not in fix),
        )

    def as_it_is(self) -> Order:
        """The extraction that fits nothing, and has the values as they are now.

        A value that was moved counts as held, since its standard error no longer describes it.
        """
        values = self.values
        freed = {name: repr(values[name]) for name in self._freed_from_the_recipe()}
        fix = {**self.step.order.fix, **freed, **self.held, **self.moved}
        order = replace(self._from(self.step.result.values), fix=fix)
        if self.preview.prepared.specimen.model.one_bias:  # Its last stage finds the values for all the other biases.
            return replace(order, stages=(self.step.result.stages[-1].name,))
        return replace(order, fit=False)

    def _from(self, values: Mapping[str, float]) -> Order:
        """An order that starts from the step's result with these values. It states all the exclusions itself."""
        start = self.step.result.to_json()
        start["excluded"] = []
        for name, parameter in start["parameters"].items():
            parameter["value"] = values[name]
        text = json_text(start)
        return replace(self.step.order, start=text, stages=(), free=(), exclude=self.excluded, fit=True)

    def _was_fitted(self, name: str) -> bool:
        return self.step.result.parameters[name].origin in (Origin.FITTED, Origin.BORROWED)

    def _freed_from_the_recipe(self) -> list[str]:
        """The fitted parameters that the recipe holds or ties, as it would do again in the next extraction."""
        overrides = self.step.material.strategy.parameters
        bound = {name for name, override in overrides.items() if override.value is not None or override.tie}
        return [name for name in self.step.result.parameters if name in bound and self._was_fitted(name)]

    def _require_known(self, name: str) -> None:
        if name not in self.step.result.parameters:
            raise InputError(f"there is no parameter '{name}'")
