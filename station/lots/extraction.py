"""Extracts a lot: a typical device by the whole recipe, every device from there, and then the statistics."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from extract.base.arrays import even_sample
from extract.base.errors import InputError
from extract.base.findings import Caveat, remarks_in
from extract.base.outputs import DEVICES, RESULT
from extract.base.settings import Value
from extract.cards.dialects import write_library
from extract.lots import corners
from extract.lots.lot import DOUBTFUL, GOOD, REJECTED, Group, Lot, LotDevice
from extract.lots.members import Member, Roster
from extract.lots.summary import summarise
from extract.lots.typical import Following, by_typicality
from extract.models.spelling import ANY_NGSPICE
from extract.version import __version__
from extract.workflow import session
from extract.workflow.preparation import prepare
from extract.workflow.results.earlier import read_earlier
from extract.workflow.results.result import Result
from extract.workflow.strategy import Strategy
from extract.workflow.tuning import Tuning, inherited_settings
from station.lots import folder
from station.lots.task import CRASHED, Fitted, Task, attachments, data_digest, fit_device
from station.workers import run_all

CANDIDATES = 9  # The typical device is chosen among this many, whose files are all read.
TRIES = 3  # At most this many of them are fitted.


@dataclass(frozen=True)
class Job:
    strategy: Strategy
    settings: Mapping[str, Value]
    tuning: Tuning
    out: Path | None
    jobs: int
    scheduler: str
    progress: session.Progress
    earlier_lot: Path | None = None

    def tuning_for(self, member: Member) -> Tuning:
        """The tuning for one device. From an earlier lot, each goes on from its own result."""
        if self.earlier_lot is None:
            return self.tuning
        if (own := self.earlier_lot / DEVICES / member.name / RESULT).is_file():
            return replace(self.tuning, start=read_earlier(own))
        if self.tuning.keeps_the_rest:
            raise InputError(f"--from: the lot in {self.earlier_lot} has no result of {member.name}")
        return self.tuning


def extract_lot(job: Job, roster: Roster) -> Lot:
    kinds = dict.fromkeys(member.kind for member in roster.members)
    extracted = [
        group for kind in kinds for group in _extract_kind(job, kind, [m for m in roster.members if m.kind == kind])
    ]
    groups, typicals = [group for group, _ in extracted], [typical for _, typical in extracted if typical]
    if not typicals:
        reason = groups[0].devices[0].reason
        raise InputError(f"none of the {len(roster.members)} devices can be fitted. For one of them: {reason}")

    remarks = [*roster.warnings]
    for group in groups:
        remarks += group.remarks_for_the_lot
    if job.tuning.start and job.tuning.keeps_the_rest and job.earlier_lot is None:
        text = "what is not fitted now has one device's value and no spread; give --from a whole lot instead"
        remarks.append(Caveat("no-spread", text))
    lot = Lot(job.strategy.name, typicals[0].model, groups, "", remarks)
    lot = replace(lot, remarks=[*remarks_in(lot.examination.findings), *remarks])
    lot = _with_corner_library(lot, typicals)
    if job.out is not None:
        folder.write_lot(lot, job.out)
    return lot


def _extract_kind(job: Job, kind: str, members: Sequence[Member]) -> list[tuple[Group, Result | None]]:
    """The group of these devices, with its typical result.

    Sound devices of the other polarity, or at another temperature, follow in groups of their own.
    """
    devices, others = {m.name: _unfitted(m) for m in members}, dict[str, str]()
    try:
        member, typical = _fit_a_typical_one(job, [member for member in members if not member.rejected])
    except InputError as error:
        failed = [replace(d, status=REJECTED, reason=d.reason or str(error)) for d in devices.values()]
        return [(Group(kind, "", failed, remarks=[Caveat("no-typical-device", str(error))]), None)]
    following = Following.of(typical, job.tuning_for(member))
    settings = inherited_settings(job.strategy, following.tuning) | {k.lower(): v for k, v in job.settings.items()}
    for done, (name, result) in enumerate(_fit_each(replace(job, settings=settings), members, following), 1):
        job.progress(f"Fitted {name}", done, len(members))
        if isinstance(result, str):
            doubt = devices[name].reason if devices[name].status == DOUBTFUL else ""
            devices[name] = replace(devices[name], status=REJECTED, reason=f"{doubt}; no fit" if doubt else result)
        else:
            devices[name] = folder.with_result(devices[name], result, typical)
            if (unlike := folder.unlike_in(result, typical)) and not devices[name].failed and name != member.name:
                others[name] = f"{kind} {unlike}".strip()
                del devices[name]
    job.progress("Statistics and corners", len(members), len(members))
    prepared = prepare(replace(job.strategy, dialect=typical.card_data.dialect), member.load(), settings)
    group = summarise(prepared, typical, Group(kind, member.name, list(devices.values())))
    of_checks = remarks_in(typical.examination.findings)  # Those of the corners take their place.
    warnings = [remark for remark in typical.remarks if isinstance(remark, Caveat) and remark not in of_checks]
    own = [replace(warning, text=f"the typical device, {member.name}: {warning.text}") for warning in warnings]
    groups: list[tuple[Group, Result | None]] = [(replace(group, remarks=[*group.remarks, *own]), typical)]
    for other in sorted(set(others.values())):
        groups += _extract_kind(job, other, [replace(m, kind=other) for m in members if others.get(m.name) == other])
    return groups


def _unfitted(member: Member) -> LotDevice:
    status = REJECTED if member.rejected else DOUBTFUL if member.doubt else GOOD
    reason = member.rejected or member.doubt
    return LotDevice(member.name, member.site, member.kind, member.wafer, member.place, status, reason)


def _fit_a_typical_one(job: Job, members: Sequence[Member]) -> tuple[Member, Result]:
    """The first that meets the criteria; failing that, the first that can be fitted."""
    sound = [member for member in members if not member.doubt] or members
    candidates, runs, fitted, failure = [], [], [], InputError("each was rejected before the fit")
    for k in even_sample(len(sound), CANDIDATES):
        try:
            runs.append(sound[k].load())
            candidates.append(sound[k])
        except InputError as error:
            failure = error
    for k in by_typicality(runs)[:TRIES] if runs else ():
        try:
            result = session.fit(job.strategy, runs[k], job.settings, job.progress, job.tuning_for(candidates[k]))
        except InputError as error:
            failure = error
            continue
        except session.Unfinished:
            raise KeyboardInterrupt from None
        if result.passed:
            return candidates[k], result
        fitted.append((candidates[k], result))
    if not fitted:
        raise failure
    return fitted[0]


def _fit_each(job: Job, members: Sequence[Member], following: Following) -> Iterator[tuple[str, object]]:
    """Each device's name, with the content of its `result.json` or with the reason why it has none."""
    strategy, settings = replace(job.strategy, cross_check=False), job.settings
    files = attachments(strategy, settings)
    method = repr((__version__, strategy, files, sorted(settings.items())))
    keys: dict[str, str] = {}
    settled: list[tuple[str, object]] = []

    def finish(name: str, fitted: Fitted) -> tuple[str, object]:
        if job.out is not None:
            folder.store(job.out / DEVICES / name, fitted.files, keys.pop(name, ""))
        return name, fitted.failure or json.loads(fitted.files[RESULT])

    def tasks() -> Iterator[Task]:
        for member in members:
            try:
                run = None if member.rejected else member.load()
                own = following.going_on_from(job.tuning_for(member).start) if run else following
            except InputError as error:
                run, member = None, replace(member, rejected=str(error))
            if run is None:
                settled.append(finish(member.name, Fitted(failure=member.rejected)))
                continue
            keys[member.name] = hashlib.sha256((method + own.digest + data_digest(run)).encode()).hexdigest()
            if earlier := folder.stored(job.out, member.name, keys[member.name]):
                settled.append((member.name, earlier))
            else:
                yield Task(member.name, strategy, settings, own, run, member.truth(), *files, bool(job.out))

    for task, fitted in run_all(fit_device, tasks(), min(job.jobs, len(members)), job.scheduler):
        yield finish(task.name, fitted or CRASHED)
        while settled:
            yield settled.pop()
    yield from settled


def _with_corner_library(lot: Lot, typicals: Sequence[Result]) -> Lot:
    header = [
        f"Corners of {lot.model}, by waferstation {__version__}, recipe {lot.recipe}",
        lot.verdict,
        "The sections are tt, ff, ss and mc, as in .lib corners.lib tt. mc draws one die each time the circuit is read "
        "or reset: all its devices move together, and mismatch is not modelled.",
        *(f"Valid for: {'; '.join(f'{name} {text}' for name, text in one.ranges.items())}" for one in typicals),
        *(f"Warning: {warning}" for warning in lot.pressing_warnings),
    ]
    sections = {name: [s for group in lot.groups for s in group.cards.get(name, ())] for name in corners.SECTIONS}
    filled = {name: statements for name, statements in sections.items() if statements}
    # Where one kind of device fell back to ngspice's dialect, a file for another simulator would be of no use.
    dialect = min((one.card_data.dialect for one in typicals), key=lambda name: name not in ANY_NGSPICE)
    return replace(lot, header=header, corners=write_library(header, filled, dialect))
