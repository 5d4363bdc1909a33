"""Decides which stages an extraction runs, and how."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from extract.base.errors import InputError
from extract.fitting.specs import Stage
from extract.models import Model
from extract.workflow.preparation import Prepared
from extract.workflow.results.earlier import Earlier
from extract.workflow.stage import Plan, idle_report
from extract.workflow.state import StageReport, StageStatus
from extract.workflow.tuning import Tuning


@dataclass(frozen=True)
class Schedule:
    plans: Mapping[str, Plan]  # of the stages to run
    reports: Mapping[str, StageReport]  # of every stage, for as long as it has not run


def schedule(prepared: Prepared, tuning: Tuning) -> Schedule:
    """Plans every stage that has data. From an earlier result, it plans as few as fit the same parameters again."""
    stages, specimen, earlier = prepared.strategy.stages, prepared.specimen, tuning.start
    reports = {name: idle_report(prepared, name) for name in prepared.strategy.stage_names}
    running = wanted = _wanted(reports, tuning)
    plan = Plan(tuning.seed, bounds_only=tuning.bounds_only)
    plans = dict.fromkeys(wanted, plan)
    if earlier and earlier.is_of(specimen.model) and all(name in earlier.stages for name in wanted):
        afresh = earlier.is_at_another_temperature(specimen.instance.tnom)
        plan = replace(plan, estimate=afresh)
        plans = {name: _as_before(earlier.stages[name], plan, specimen.model) for name in wanted}
        if not (afresh or tuning.stages):
            running = _fewest(stages, wanted, earlier, tuning.fix)
    for parameter in tuning.free:
        if parameter not in specimen.model.by_name:
            raise InputError(f"--free {parameter}: that is a law of size, and the data state no size")
        name = _stage_to_fit(parameter, stages, running, wanted)
        plans[name] = replace(plans[name], also=(*plans[name].also, parameter))
    plans = {name: plan for name, plan in plans.items() if name in running or plan.also}
    # A stage that does not run again keeps its report from the earlier result.
    status = StageStatus.KEPT if tuning.keeps_the_rest else StageStatus.LEFT_TO_LATER
    for name in reports if tuning.keeps_the_rest else wanted:
        if earlier and name in earlier.stages and name not in plans:
            reports[name] = replace(earlier.stages[name], title=reports[name].title, status=status)
    return Schedule(plans, reports)


def _wanted(reports: Mapping[str, StageReport], tuning: Tuning) -> list[str]:
    """The stages that can run and that the user wants, in order. To ask for one that cannot is an error."""
    for name in tuning.stages:
        if reports[name].skipped:
            raise InputError(f"--stage {name}: the stage is {reports[name].outcome}")
    possible = [name for name, report in reports.items() if tuning.fit and not report.skipped]
    return [name for name in possible if name in tuning.stages] if tuning.stages else possible


def _as_before(earlier: StageReport, plan: Plan, model: Model) -> Plan:
    """The plan that fits what the stage fitted before, with the same effects on."""
    only = tuple(name for name in earlier.parameters if name in model.by_name)
    return replace(plan, only=only, left_off=earlier.left_off)


def _fewest(stages: Mapping[str, Stage], wanted: list[str], earlier: Earlier, fixed: Iterable[str]) -> list[str]:
    """The wanted stages, without the fits that only find starting values for later ones."""
    needed: list[str] = []
    covered = set(fixed)
    for name in reversed(wanted):
        own, stage = set(earlier.stages[name].parameters), stages[name]
        is_direct = not (stage.fit or stage.refit or stage.optional or stage.laws)
        if own - covered or stage.confine or is_direct or not needed:
            needed.insert(0, name)
            covered |= own
    return needed


def _stage_to_fit(parameter: str, stages: Mapping[str, Stage], running: list[str], wanted: list[str]) -> str:
    """The stage that fits a freed parameter: the last that runs and would fit it, or else the last that can."""

    def would_fit_it(stage: Stage) -> bool:
        return stage.refit or any(parameter in group for group in (stage.fit, *stage.optional))

    for suits in (would_fit_it, lambda stage: bool(stage.fit)):
        for names in (running, wanted):
            if suitable := [name for name in names if suits(stages[name])]:
                return suitable[-1]
    raise InputError(f"--free {parameter}: none of the stages that run is a fit")
