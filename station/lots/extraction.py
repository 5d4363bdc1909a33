"""Extracts a lot: a typical device by the whole recipe, every device from there, and then the statistics."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from extract import pipeline
from extract.arrays import even_sample
from extract.errors import InputError
from extract.lots import corners
from extract.lots.lot import DOUBTFUL, GOOD, REJECTED, Device, Group, Lot
from extract.lots.members import Member, Roster
from extract.lots.summary import summarise
from extract.lots.typical import Following, by_typicality
from extract.preparation import prepare
from extract.results.earlier import read_earlier
from extract.results.result import Result
from extract.settings import Value
from extract.strategy import Strategy
from extract.tuning import Tuning, inherited_settings
from extract.version import __version__
from station.lots import folder
from station.lots.task import Fitted, Task, attachments, data_digest
from station.lots.workers import fit_all
from station.outputs import RESULT

CANDIDATES, TRIES = 9, 3  # of a typical device


@dataclass(frozen=True)
class Job:
    strategy: Strategy
    settings: Mapping[str, Value]
    tuning: Tuning
    out: Path | None
    jobs: int
    scheduler: str
    progress: pipeline.Progress
    earlier_lot: Path | None = None

    def tuning_for(self, member: Member) -> Tuning:
        """From an earlier lot, each device goes on from its own result."""
        if self.earlier_lot is None:
            return self.tuning
        if (own := self.earlier_lot / folder.DEVICES / member.name / RESULT).is_file():
            return replace(self.tuning, start=read_earlier(own))
        if self.tuning.keeps_the_rest:
            raise InputError(f"--from: the lot in {self.earlier_lot} has no result of {member.name}")
        return self.tuning


def extract_lot(job: Job, roster: Roster) -> Lot:
    kinds = dict.fromkeys(member.kind for member in roster.members)
    extracted = [_extract_kind(job, kind, [m for m in roster.members if m.kind == kind]) for kind in kinds]
    groups, typicals = [group for group, _ in extracted], [typical for _, typical in extracted if typical]
    if not typicals:
        reason = groups[0].devices[0].reason
        raise InputError(f"none of the {len(roster.members)} devices can be fitted. For one of them: {reason}")

    def told(part: str) -> list[str]:
        return [f"{group.kind}: {text}" if group.kind else text for group in groups for text in getattr(group, part)]

    warnings = [*roster.warnings, *told("warnings")]
    if job.tuning.start and job.tuning.keeps_the_rest and job.earlier_lot is None:
        warnings.append("what is not fitted now has one device's value and no spread; give --from a whole lot instead")
    lot = Lot(job.strategy.name, typicals[0].model, groups, "", warnings, told("notes"))
    lot = replace(lot, corners=_corner_library(lot, typicals))
    if job.out is not None:
        folder.write_lot(lot, job.out)
    return lot


def _extract_kind(job: Job, kind: str, members: Sequence[Member]) -> tuple[Group, Result | None]:
    devices = {m.name: _unfitted(m) for m in members}
    try:
        member, typical = _fit_a_typical_one(job, [member for member in members if not member.rejected])
    except InputError as error:
        failed = [replace(d, status=REJECTED, reason=d.reason or str(error)) for d in devices.values()]
        return Group(kind, "", failed, warnings=[str(error)]), None
    following = Following.of(typical, job.tuning_for(member))
    settings = inherited_settings(job.strategy, following.tuning) | {k.lower(): v for k, v in job.settings.items()}
    for done, (name, result) in enumerate(_fit_each(replace(job, settings=settings), members, following), 1):
        job.progress(f"Fitted {name}", done, len(members))
        if isinstance(result, str):
            doubt = devices[name].reason if devices[name].status == DOUBTFUL else ""
            devices[name] = replace(devices[name], status=REJECTED, reason=f"{doubt}; no fit" if doubt else result)
        else:
            devices[name] = folder.with_result(devices[name], result, typical)
    job.progress("Statistics and corners", len(members), len(members))
    context = prepare(job.strategy, member.load(), settings)
    group = summarise(context, typical, Group(kind, member.name, list(devices.values())))
    own = [f"the typical device, {member.name}: {warning}" for warning in typical.warnings]
    return replace(group, warnings=[*group.warnings, *own]), typical


def _unfitted(member: Member) -> Device:
    status = REJECTED if member.rejected else DOUBTFUL if member.doubt else GOOD
    reason = member.rejected or member.doubt
    return Device(member.name, member.site, member.kind, member.wafer, member.place, status, reason)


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
            result = pipeline.fit(job.strategy, runs[k], job.settings, job.progress, job.tuning_for(candidates[k]))
        except InputError as error:
            failure = error
            continue
        except pipeline.Unfinished:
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
            folder.store(job.out / folder.DEVICES / name, fitted.files, keys.pop(name, ""))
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

    for task, fitted in fit_all(tasks(), min(job.jobs, len(members)), job.scheduler):
        yield finish(task.name, fitted)
        while settled:
            yield settled.pop()
    yield from settled


def _corner_library(lot: Lot, typicals: Sequence[Result]) -> str:
    header = [
        f"Corners of {lot.model}, by waferstation {__version__}, recipe {lot.recipe}",
        lot.verdict,
        "Use: .lib corners.lib tt (or ff, ss, mc). mc draws one die each time the circuit is read or reset: all its "
        "devices move together, and mismatch is not modelled.",
        *(f"Valid for: {'; '.join(f'{name} {text}' for name, text in one.ranges.items())}" for one in typicals),
        *(f"Warning: {warning}" for warning in lot.warnings),
    ]
    sections = {name: [line for g in lot.groups for line in g.cards.get(name, ())] for name in corners.SECTIONS}
    return corners.library(header, sections)
