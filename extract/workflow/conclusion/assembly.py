"""Turns the values that the stages found into a result."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from extract.base.findings import Fault, Finding, Note, exhibits_in, remarks_in
from extract.cards import dialects
from extract.cards.card import Card
from extract.checks.outcome import Examination
from extract.engines import Engine
from extract.engines.ngspice import installed
from extract.fitting import intervals
from extract.models import Instance, Model, Values
from extract.models.spelling import CannotExpress
from extract.workflow.card_checks import Claimed, examine, spanned_by
from extract.workflow.conclusion import comparison
from extract.workflow.conclusion.assessment import Assessment, judge
from extract.workflow.conclusion.cross_check import cross_check
from extract.workflow.conclusion.diagnosis import Refits, diagnose
from extract.workflow.conclusion.header import header_of
from extract.workflow.conclusion.parameters import describe_parameters, doubts_about
from extract.workflow.conclusion.plots import Drawing
from extract.workflow.conclusion.validity import judged_terms, uses_of, valid_ranges
from extract.workflow.family import family_of
from extract.workflow.gathering import device_name, source_names
from extract.workflow.hooks import REVIEWS
from extract.workflow.merits import all_measured
from extract.workflow.preparation import Prepared
from extract.workflow.results.predictor import Predictor
from extract.workflow.results.result import Result
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState, StageReport, StageStatus
from extract.workflow.tuning import Tuning


@dataclass(frozen=True)
class Views:
    """The simulations that set a model beside all the data. Each is set up once, and run with any values."""

    engine: Engine
    assessment: Assessment
    drawing: Drawing

    @classmethod
    def of(cls, prepared: Prepared, engine: Engine, stages: Iterable[StageReport]) -> "Views":
        """The views of the data sets that these stages use."""
        strategy = prepared.strategy
        used = {key for stage in stages if not stage.skipped for key in strategy.stages[stage.name].all_data}
        assessment = Assessment(prepared, engine, [key for key in strategy.data if key in used])
        return cls(engine, assessment, Drawing(prepared.specimen, strategy.plots, engine, assessment.usage))


def conclude(
    prepared: Prepared,
    engine: Engine,
    state: FitState,
    stages: Sequence[StageReport],
    views: Views,
    tuning: Tuning,
    cancel: threading.Event,
) -> Result:
    """The result for the state's values. `engine` is the recipe's own, against which the card is cross-checked."""
    strategy, specimen, assessment, values = prepared.strategy, prepared.specimen, views.assessment, state.values
    model, instance, measurements = specimen.model, specimen.instance, specimen.points.measurements
    spans = spanned_by(model, [term.block.points.take(term.point) for term in judged_terms(prepared, assessment.terms)])
    examination, about_checks = _checked(prepared, engine, assessment.data_sets, values, spans)
    plots = views.drawing.plots(values, biases=None)
    reviews = [finding for name in strategy.review for finding in REVIEWS.load(name)(specimen, state, stages)]
    errors = assessment.errors(values)
    about_points = [*assessment.usage.account(), *assessment.residuals(values), *_skipped(stages)]
    ranges, about_ranges = valid_ranges(prepared, assessment.terms, state.ranges)
    diagnosis = diagnose(stages, values, _refits(stages, tuning, cancel))
    parameters = describe_parameters(prepared, values, diagnosis.stages)
    changes: Sequence[Finding] = ()
    if (before := _earlier_values(specimen, tuning)) is not None:
        plots = list(map(comparison.overlaid, plots, views.drawing.plots(before, biases=None)))
        changes = comparison.tables(model.complete(before), parameters, assessment.errors(before), errors)
    checks, about_errors = judge(strategy.criteria, errors)
    card, about_card = _card(model, values, instance)
    # The report keeps this order within each section, and among warnings of one rank.
    findings = [*plots, *about_card, *prepared.findings, *(finding for stage in stages for finding in stage.findings)]
    findings += [*about_checks, *reviews, *about_points, *about_ranges, *diagnosis.findings]
    findings += [*doubts_about(model, parameters), *changes, *about_errors]
    result = Result(
        recipe=strategy.name,
        model=model.title,
        model_name=model.name,
        device=device_name(measurements),
        polarity=family_of(model).type_name(instance.polarity),
        tnom=instance.tnom,
        temperatures=assessment.temperatures,
        sources=source_names(measurements),
        settings=dict(specimen.settings),
        ranges=ranges,
        parameters=parameters,
        errors=errors,
        checks=checks,
        stages=diagnosis.stages,
        remarks=remarks_in(findings),
        exhibits=exhibits_in(findings),
        card_data=card,
        correlations=diagnosis.correlations,
        excluded=tuning.excluded,
        seed=tuning.seed,
        rejected=prepared.rejected,
        measured_merits=all_measured(specimen, strategy.merits),
        verilog_a=asdict(strategy.card.within(Path.cwd())) if strategy.card and strategy.card.is_verilog_a else {},
        examination=examination,
        uses=uses_of(prepared, assessment.terms, examination),
        spans=spans,
        predictor=Predictor(model, instance, model.complete(values), strategy.engine),
    )
    return replace(result, card_data=replace(card, header=header_of(result, model)))


def _checked(
    prepared: Prepared, engine: Engine, data_sets: Sequence[str], values: Values, spans: Claimed
) -> tuple[Examination, list[Finding]]:
    """Compares the card in ngspice with the engine, and then tests it in circuits, unless the recipe wants neither."""
    if not prepared.strategy.cross_check:
        return Examination(), []
    about_agreement = list(cross_check(prepared, engine, data_sets, values))
    examination, about_running = examine(prepared.specimen.model, values, prepared.specimen.instance, spans)
    return examination, [*about_agreement, *about_running, *examination.findings]


def _card(model: Model, values: Values, instance: Instance) -> tuple[Card, list[Finding]]:
    """The card without a header. A fit that its dialect cannot express is not lost, but written for ngspice."""
    try:
        statements = dialects.expressed(model, values, instance)
    except CannotExpress as error:
        card, _ = _card(model, values, replace(instance, dialect=installed.dialect()))
        return card, [Fault("other-dialect", f"the card is written for ngspice: {dialects.way_out(error, model)}")]
    return Card(instance.name, model.geometry, (), statements, instance.dialect), []


def _skipped(stages: Sequence[StageReport]) -> list[Finding]:
    titles = "; ".join(stage.title for stage in stages if stage.status is StageStatus.NO_DATA)
    return [Note("stages-skipped", f"Stages skipped for lack of data: {titles}")] if titles else []


def _refits(stages: Sequence[StageReport], tuning: Tuning, cancel: threading.Event) -> Refits | None:
    """How to find the intervals by refitting, if that was asked for and the user has not given up waiting."""
    if not tuning.intervals or any(stage.status is StageStatus.INTERRUPTED for stage in stages):
        return None
    return Refits(tuning.intervals, replace(intervals.LIMITS, cancel=cancel), tuning.seed)


def _earlier_values(specimen: Specimen, tuning: Tuning) -> Values | None:
    """The values of the earlier result, if they can be laid over these data and something may have changed."""
    earlier, model = tuning.start, specimen.model
    if not (earlier and tuning.compare and (tuning.fit or tuning.fix)):
        return None
    if model.one_bias or earlier.is_at_another_temperature(specimen.instance.tnom):
        return None
    return {name: value for name, value in earlier.values.items() if name in model.by_name}
