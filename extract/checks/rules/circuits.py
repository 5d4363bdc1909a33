"""A small circuit must find its operating point at ngspice's default options, and get through a transient."""

import re
import time
from dataclasses import replace

import numpy as np

from extract.base.findings import Plot, Trace
from extract.checks import trials
from extract.checks.outcome import Flaw, Outcome
from extract.checks.subject import Spot
from extract.checks.survey import Survey
from extract.engines.ngspice.jobs import Analysis, Reply
from extract.engines.ngspice.pool import Patience

NAME = "circuits"
DEVICES = 6
DEGENERATION = 0.05  # V across the resistor at each device's common pin
PERIOD = 1e-8  # s
PERIODS = 4
FINISHED = 0.999  # A transient that reaches this part of its time has finished.
LEAST_CURRENT = 1e-9  # A. The resistors are chosen for at least this.
LONGER = 3  # A transient may take this many times as long as another trial.
_OPERATING_POINT = Analysis(("op",), ("out1",))
_TRANSIENT = Analysis((f"tran {PERIOD / 200:g} {PERIODS * PERIOD:g}",), ("time", "out1"), None)


def check(survey: Survey) -> Outcome:
    """Checks the operating point at each end of the range of temperature, which takes next to no time."""
    subject = survey.subject
    temperatures = list(dict.fromkeys([subject.celsius, *subject.temperatures]))
    each = [trials.Trial(_circuit(survey, celsius), [_OPERATING_POINT], exact=False) for celsius in temperatures]
    replies = trials.run(subject, each)
    outputs = np.array([np.nan if r.tables[0] is None else r.tables[0][0, 0] for r in replies])
    for celsius, trial, reply in zip(temperatures, each, replies, strict=True):
        if not reply.complete:
            trace = Trace("solved", np.array(temperatures), outputs)
            plot = Plot("The circuit's output", "Temperature (C)", "V", [trace])
            text = f"a circuit of {DEVICES} finds no operating point ({trials.cause(reply.complaints)})"
            return Outcome(NAME, "", [trials.flaw(subject, text, _spot(survey, celsius), plot, trial)])
    stepping = any(re.search("(gmin|source) step", line, re.IGNORECASE) for reply in replies for line in reply.messages)
    how = ", but only by stepping" if stepping else ""
    return Outcome(NAME, f"a circuit of {DEVICES} finds its operating point{how}")


def check_with_transient(survey: Survey) -> Outcome:
    """Checks the operating points and then a transient, whose time is set beside that of ngspice's own device."""
    outcome, subject = check(survey), survey.subject
    if not outcome.passed:
        return outcome
    trial = trials.Trial(_circuit(survey, subject.celsius), [_TRANSIENT], exact=False)
    reply, seconds = _timed(survey, trial)
    if (table := reply.tables[0]) is None or table[0, -1] < FINISHED * PERIODS * PERIOD:
        return Outcome(NAME, "", [_stopped(survey, trial, reply)])
    speed = ""
    if subject.anatomy.yardstick:
        speed = f" in {seconds / _yardstick(survey):.2g} times as long as ngspice's own device"
    return Outcome(NAME, f"{outcome.tried}, and gets through a transient{speed}")


def _yardstick(survey: Survey) -> float:
    """The seconds that the transient takes with ngspice's own device. Loading the card counts there too."""
    subject = survey.subject
    own = [line.format(type=subject.type_name) for line in subject.anatomy.yardstick]
    lines = [*subject.lines, f".subckt yardstick {' '.join(subject.pins)}", *own, ".ends"]
    plain = replace(survey, subject=replace(subject, lines=lines, name="yardstick", size={}))
    return _timed(plain, trials.Trial(_circuit(plain, subject.celsius), [_TRANSIENT], exact=False))[1]


def _timed(survey: Survey, trial: trials.Trial) -> tuple[Reply, float]:
    start = time.perf_counter()
    (reply,) = trials.run(replace(survey.subject, patience=Patience(LONGER * survey.subject.patience.seconds)), [trial])
    return reply, time.perf_counter() - start


def _stopped(survey: Survey, trial: trials.Trial, reply: Reply) -> Flaw:
    traces = [] if (table := reply.tables[0]) is None else [Trace("the card", table[0], table[1], "modelled")]
    text = f"a transient of {DEVICES} devices does not finish ({trials.cause(reply.complaints)})"
    spot = _spot(survey, survey.subject.celsius)
    return trials.flaw(survey.subject, text, spot, Plot("The transient", "s", "V", traces), trial)


def _spot(survey: Survey, celsius: float) -> Spot:
    return replace(survey.at(survey.working), celsius=celsius)


def _circuit(survey: Survey, celsius: float) -> list[str]:
    """A current mirror with several outputs; or stages that are driven alike, where a mirror cannot work."""
    subject, anatomy, spot = survey.subject, survey.subject.anatomy, _spot(survey, celsius)
    sign = subject.polarity
    current = max(float(np.interp(survey.working, survey.volts, survey.currents)), LEAST_CURRENT)
    mirrors = anatomy.is_transistor and survey.working > 0

    def source(level: float, swing: float) -> str:
        return f"dc {sign * level:.6g} sin({sign * level:.6g} {swing:.6g} {1 / PERIOD:g})"

    def device(k: int, control: str, output: str) -> list[str]:
        nodes = {anatomy.control: control, anatomy.output: output, anatomy.common: f"common{k}"}
        wired = (nodes.get(anatomy.follows.get(pin, pin), "0") for pin in subject.pins)
        return [trials.instance(subject, str(k), wired, spot), f"rcommon{k} common{k} 0 {DEGENERATION / current:.6g}"]

    lines, supply = [f".temp {celsius:.6g}"], survey.output[1]
    if mirrors:
        lines += [f"iin 0 in {source(current, current / 2)}", *device(0, "in", "in")]
    elif anatomy.is_transistor:
        lines.append(f"vin in 0 {source(survey.working, (survey.strong - survey.working) / 2)}")
    lines.append(f"vsupply supply 0 {source(supply, 0 if anatomy.is_transistor else 2 * supply)}")
    outputs = DEVICES - 1 if mirrors else DEVICES
    for k in range(1, outputs + 1):
        lines += [*device(k, "in", f"out{k}"), f"rload{k} supply out{k} {k / DEVICES * supply / current:.6g}"]
    return lines
