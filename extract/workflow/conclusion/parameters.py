"""Each parameter's value, with what a designer should know about it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from extract.base.findings import Caveat, Fault, Finding, Routine
from extract.fitting.uncertainty import Uncertainty
from extract.models import Model, Parameter, Values
from extract.workflow.family import family_of
from extract.workflow.plausibility.values import unusual_values
from extract.workflow.preparation import Prepared
from extract.workflow.results.result import Origin, ParameterValue
from extract.workflow.state import StageReport

_WORDING = {
    Origin.HELD: "held at the given value",
    Origin.BORROWED: "taken from the earlier result",
    Origin.TIED: "follows {tie}",
    Origin.LEFT_OFF: "left off: it did not improve the fit",
    Origin.DEFAULT: "not extracted",
}


def describe_parameters(prepared: Prepared, values: Values, stages: Sequence[StageReport]) -> dict[str, ParameterValue]:
    """Describes every parameter of the model. Its error is that of the last stage that fitted it."""
    model = prepared.specimen.model
    kept_first = sorted(stages, key=lambda stage: not stage.kept)  # What ran now overrides the earlier result.
    assessed = {
        name: uncertainty
        for stage in kept_first
        for name, uncertainty in stage.parameters.items()
        if name in values and not model.by_name[name].fixed
    }
    left_off = {name for stage in stages for name in stage.left_off}
    final = model.complete(values)
    unfitted = model.complete({name: value for name, value in values.items() if name not in assessed})
    described = {}
    for name, parameter in model.by_name.items():
        found = assessed.get(name, Uncertainty(determined=False))
        if not _is_shown(prepared, name):
            found = replace(found, determined=False)
        origin = Origin.FITTED if name in assessed else _origin(parameter, values, left_off)
        derived = parameter.converted and final[name] != unfitted[name]  # It follows parameters that were fitted.
        described[name] = ParameterValue(
            value=final[name],
            stderr=found.stderr,
            extracted=name in assessed or derived,
            at_bound=found.at_bound,
            determined=found.determined or derived,
            unit=parameter.unit,
            meaning=parameter.meaning,
            remark=_flags(found) if origin is Origin.FITTED else _WORDING[origin].format(tie=parameter.follows),
            interval=found.interval,
            origin=origin,
        )
    return described


def _is_shown(prepared: Prepared, name: str) -> bool:
    """Whether some point meets the condition that the recipe gives as the parameter's `shown_by`, if it gives one."""
    override = prepared.strategy.parameters.get(name)
    return not (override and override.shown_by) or len(prepared.specimen.where(override.shown_by)) > 0


def _origin(parameter: Parameter, values: Values, left_off: Collection[str]) -> Origin:
    """Where the value of a parameter that was not fitted comes from."""
    if parameter.name in values:
        return Origin.HELD if parameter.fixed else Origin.BORROWED
    if parameter.follows:
        return Origin.TIED
    return Origin.LEFT_OFF if parameter.name in left_off else Origin.DEFAULT


def _flags(found: Uncertainty) -> str:
    flags = {"undetermined by the data": not found.determined, "at a bound": found.at_bound}
    return ", ".join(text for text, raised in flags.items() if raised)


def doubts_about(model: Model, parameters: Mapping[str, ParameterValue]) -> Iterator[Finding]:
    """Yields a warning for each way in which some of the values may mislead."""
    if loose := ", ".join(name.upper() for name, p in parameters.items() if p.extracted and not p.determined):
        yield Routine("undetermined", f"the data do not determine {loose}: do not read meaning into these values")
    if bound := ", ".join(name.upper() for name, p in parameters.items() if p.at_bound):
        yield Routine("at-bound", f"{bound} ended on a bound: the model is stretched to fit this device")
    if borrowed := ", ".join(name.upper() for name, p in parameters.items() if p.origin is Origin.BORROWED):
        yield Caveat("borrowed", f"no stage fitted {borrowed} to these data: the values are the earlier result's")
    for text, _ in model.broken_constraints({name: p.value for name, p in parameters.items()}):
        yield Fault("unphysical", f"the values are not physical: they should meet {text}. Hold one with --fix")
    fitted = {name: p.value for name, p in parameters.items() if p.extracted}
    yield from unusual_values(fitted, model, family_of(model).physics)
