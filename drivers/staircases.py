"""Fits a staircase to an analyzer's abilities. Nothing here touches an instrument."""

import math
from dataclasses import replace

import numpy as np

from drivers.roles import Abilities, Source, Staircase

LONGEST_HOLD = 655  # seconds
LONGEST_DELAY = 65  # seconds
SHORTEST_PERIOD = 0.005  # seconds from pulse to pulse
LONGEST_PERIOD = 5  # seconds


def refusal(abilities: Abilities, staircase: Staircase) -> str | None:
    """Why the analyzer cannot do it, even in pieces."""
    channels, timing = [source.channel for source in staircase.sources], staircase.timing
    for source in staircase.sources:
        if source.channel not in abilities.channels:
            return f"it has no source unit on channel {source.channel}; it has them on {list(abilities.channels)}"
        if channels.count(source.channel) > 1:
            return f"channel {source.channel} is given to two terminals"
        if cause := _beyond(abilities, source, staircase):
            return cause
    if staircase.points < 1:
        return "a sweep needs at least one point"
    if not (0 <= timing.hold <= LONGEST_HOLD and 0 <= timing.delay <= LONGEST_DELAY):
        return f"the hold time must be from 0 to {LONGEST_HOLD} s, and the delay from 0 to {LONGEST_DELAY} s"
    if pulse := staircase.pulse:
        if not abilities.pulse_widths:
            return "its driver has no pulsed sweeps"
        shortest, longest = abilities.pulse_widths
        if not shortest <= pulse.width <= longest:
            return f"a pulse must last from {shortest:g} to {longest:g} s"
        least = max(SHORTEST_PERIOD, pulse.width + (0.002 if pulse.width <= 0.1 else 0.01))
        if not least <= pulse.period <= LONGEST_PERIOD:
            return f"the period of such pulses must be from {least:g} to {LONGEST_PERIOD} s"
        if any(source.trip for source in staircase.sources):
            return "a pulsed sweep cannot stop at a reading"
        if not staircase.swept:
            return "a pulsed sweep needs a swept source"
    return None


def _beyond(abilities: Abilities, source: Source, staircase: Staircase) -> str | None:
    ends = [source.level]
    if source.stop is not None:
        if staircase.log and source.level * source.stop <= 0:
            return f"a logarithmic sweep on channel {source.channel} cannot touch or cross zero"
        ends += [source.stop, staircase.pulse.base if staircase.pulse else 0]
    if not (all(map(math.isfinite, ends)) and source.compliance):
        return f"channel {source.channel} needs finite levels, and a compliance that is not zero"
    forced, limit = max(map(abs, ends)), abs(source.compliance)
    volts, amperes = (forced, limit) if source.kind == "v" else (limit, forced)
    if not any(volts <= v and amperes <= i for v, i in abilities.channels[source.channel]):
        gives = " or ".join(f"{v:g} V at {i:g} A" for v, i in abilities.channels[source.channel])
        return f"channel {source.channel} would need {volts:g} V and {amperes:g} A, but gives at most {gives}"
    return None


def split(staircase: Staircase, most: int) -> list[Staircase]:
    """Single sweeps of at most `most` points that together force the same levels. Only the first has the hold time."""
    levels, count, pieces = [staircase.levels(source) for source in staircase.sources], staircase.points, []
    for leg in range(staircase.legs):
        for steps in np.array_split(leg * count + np.arange(count), math.ceil(count / most)):
            sources = tuple(
                source if source.stop is None else replace(source, level=own[steps[0]], stop=own[steps[-1]])
                for source, own in zip(staircase.sources, levels, strict=True)
            )
            timing = replace(staircase.timing, hold=0.0) if steps[0] else staircase.timing
            pieces.append(replace(staircase, sources=sources, points=len(steps), double=False, timing=timing))
    return pieces
