"""Checks a card, and lays it over measurements if there are any."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from extract.base.errors import InputError, KeyFault
from extract.base.findings import Finding, Note, exhibits_in, remarks_in
from extract.base.outputs import REPORT, RESULT
from extract.base.settings import Value, resolve
from extract.checks import suite
from extract.checks.survey import Survey, survey
from extract.data import sizes
from extract.engines.ngspice import pool
from extract.models import Instance
from extract.workflow import session
from extract.workflow.card_checks import subject_of
from extract.workflow.own_card import card_files, require_readable
from extract.workflow.results.result import Result
from extract.workflow.tailoring import model_of
from extract.workflow.tuning import Tuning
from station.checking.outcome import CheckedCard, output_files
from station.checking.request import Request, request_of
from station.extraction import one_device
from station.importing import Inputs, paths_of
from station.out_folder import claimed, publish

# A fault at one of these keys of a [card] is reported under the option that sets it.
_OPTIONS = {"name": "--subckt", "pins": "--set pins", "family": "--set family", "instance": "--set"}
_ABOUT_A_FIT = ("stages-skipped", "far-off")  # the codes of remarks that mean nothing here


def check(
    card: str | Path,
    inputs: Inputs = (),
    out: str | Path | None = None,
    *,
    subckt: str = "",
    section: str = "",
    settings: Mapping[str, Value] | None = None,
    skip_damaged: bool = False,
) -> CheckedCard:
    """Tests a `.subckt` or `.model` in ngspice. With `out`, writes the report, the result and decks to that folder."""
    paths = paths_of(inputs)
    try:
        request = request_of(Path(card), subckt, section, settings or {})
        with claimed(out, (RESULT, REPORT), [*paths, *card_files(request.card)]):
            checked = _check(request, _compared(request, paths, skip_damaged) if paths else None)
            if out is not None:
                publish(Path(out), output_files(checked))
    except KeyFault as error:
        option = _OPTIONS.get(str(error.key[1])) if len(error.key) > 1 else None
        raise InputError(f"{option}: {error.cause}" if option else error.cause) from None
    return checked


def _compared(request: Request, paths: list[Path], skip_damaged: bool) -> Result:
    """The card beside the measurements. The recipe's criteria are for a fit to one die, and do not apply."""
    strategy = replace(request.recipe, criteria={}, cross_check=False)
    run = one_device(paths, strategy, resolve(strategy.settings, request.settings), skip_damaged)
    return session.fit(strategy, run, request.settings, tuning=Tuning(fit=False))


def _check(request: Request, compared: Result | None) -> CheckedCard:
    """Runs the checks. The user's ranges count first, then those of the data, and last those of the card's bins."""
    pool.shared().start()
    model, family = model_of(request.recipe), request.family
    if unknown := [key for key in family.dimensions if key in request.ranges and key not in model.geometry]:
        raise InputError(f"setting {unknown[0]}: {model.title} takes no such size; give its own parameters instead")
    if compared and compared.polarity != family.type_name(request.polarity):
        raise InputError(
            f"the card is {family.type_name(request.polarity)}, but the data look like {compared.polarity}. "
            f"If the card mirrors its device, add --set polarity={compared.polarity}"
        )
    binned = {key: span for key, span in request.binned_sizes.items() if key in model.geometry}
    ranges = binned | dict(compared.spans if compared else {}) | dict(request.ranges)
    instance = Instance(polarity=request.polarity)
    subject = replace(subject_of(model, {}, instance, ranges), borders=request.borders)
    if not ranges.keys() & model.geometry.keys():  # Otherwise a size that fails is a finding.
        require_readable(request.card, model, instance)
    surveyed = survey(subject)
    examination = suite.run_checks(surveyed, transient=True)
    findings: list[Finding] = [*examination.findings]
    if compared:
        findings += [*(remark for remark in compared.remarks if remark.code not in _ABOUT_A_FIT), *compared.exhibits]
    if model.geometry and not subject.sizes:
        example = " ".join(f"--set {key}=LOW:HIGH" for key in model.geometry)
        findings.append(Note("one-size", f"Only the card's default size is checked; give ranges with {example}"))
    return CheckedCard(
        name=model.title,
        file=Path(request.card.file).name,
        polarity=subject.type_name,
        ranges=_in_words(surveyed),
        examination=examination,
        errors=compared.errors if compared else {},
        remarks=remarks_in(findings),
        exhibits=exhibits_in(findings),
    )


def _in_words(surveyed: Survey) -> dict[str, str]:
    """The ranges of bias, size and temperature in which the card was tested."""
    subject, anatomy = surveyed.subject, surveyed.subject.anatomy
    voltages = {anatomy.output: surveyed.output, anatomy.control: surveyed.control}
    words = {anatomy.voltage(pin): f"{low:.3g} to {high:.3g} V" for pin, (low, high) in reversed(voltages.items())}
    for key, size in subject.size.items():
        ends = (sizes.show(key, end) for end in subject.sizes.get(key, [size]))
        words[key] = " to ".join(dict.fromkeys(ends))
    return words | {"temperature": " to ".join(f"{end:g}" for end in subject.temperatures) + " C"}
