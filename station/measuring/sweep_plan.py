"""From a recipe's sweep to numbers, for the n-type device. Nothing here touches an instrument."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any, Literal

import numpy as np

from drivers.roles import Pulse, Timing
from extract.base.arrays import Floats
from extract.base.errors import InputError, suggest
from extract.base.expressions import Formula, evaluate
from extract.data import kinds
from extract.data.kinds import CAPACITANCE
from extract.data.measurement import OTHER_KIND
from recipes.schema import Recipe, Sweep
from station.bench.file import Roles, Terminal
from station.measuring.planned import Drive, Meter, PlannedSweep, ground_links

MAX_POINTS = 1_000_000
MAX_CURVES = 10_000
_PULSE_KEYS = "width", "period", "base"
Constants = Mapping[str, float | str]


class Skipped(Exception):
    """This bench cannot make the sweep."""


def plan_sweep(
    recipe: Recipe, name: str, constants: Constants, terminals: Mapping[str, Terminal], roles: Roles
) -> PlannedSweep:
    """Turns one of the recipe's sweeps into numbers. `terminals` are in the order in which they go on."""
    sweep = recipe.sweeps[name]
    _check_keys(sweep, terminals)
    measures = kinds.named(sweep.kind)
    values = _values(sweep, constants)
    metered = _metered_pins(sweep, terminals, roles)
    drives, zeros = [], []
    for pin, terminal in terminals.items():
        kind, levels = _forced(sweep, pin, values)
        if terminal.ground and (kind == "i" or levels.any()):
            raise Skipped(f"it {'opens' if pin in sweep.open else 'drives'} {pin}, which is grounded on this bench")
        if pin in metered and (kind == "i" or (pin != metered[0] and levels.any())):
            raise InputError(f"the LCR meter forces v{metered[0]}, and holds {', '.join(metered[1:])} at 0 V")
        if terminal.ground or pin in metered[1:] or (pin in sweep.open and terminal.matrix):
            zeros.append((kind, pin))
        elif pin not in metered:
            drives.append(Drive(pin, terminal, kind, levels, _compliance(recipe, sweep, kind, pin, constants)))
    drives = _with_trips(drives, sweep, constants)
    planned = PlannedSweep(
        name,
        measures,
        tuple(drives),
        tuple(zeros),
        log=any(ramp.spacing == "log" for ramp in sweep.along.values()),
        double=sweep.double,
        timing=Timing(sweep.integration, *(_number(sweep, key, constants) for key in ("hold", "delay"))),
        pulse=Pulse(*(_number(sweep.pulse, key, constants) for key in _PULSE_KEYS)) if sweep.pulse else None,
        links=ground_links(terminals.values()),
    )
    if not measures.holds_a_bias:
        _require_staircases(planned)
    if metered:
        if moving := [drive.kind + drive.pin for drive in drives if drive.order == 1]:
            raise InputError(f"only v{metered[0]} can move along a C-V sweep, not {moving[0]}")
        planned = replace(planned, meter=_meter(sweep, metered, values, constants, terminals, roles))
    return planned


def _check_keys(sweep: Sweep, terminals: Mapping[str, Terminal]) -> None:
    for pin in (*sweep.open, *sweep.between):
        if pin not in terminals:
            raise InputError(f"there is no pin '{pin}'; {suggest(pin, terminals)}")
    if len(sweep.along) != 1:
        raise InputError("'along' must name one variable; remove an inherited one as in along.vb = false")
    names = [*sweep.along, *sweep.steps, *sweep.force]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"{twice} may stand in only one of 'along', 'steps' and 'force'")
    if (kinds.named(sweep.kind) is CAPACITANCE) != (0 < len(set(sweep.between)) == len(sweep.between) <= 2):
        raise InputError("'between' is for kind = 'capacitance', which needs it: one pin, or two")
    if kinds.named(sweep.kind).holds_a_bias and (sweep.pulse or sweep.finds_polarity or sweep.alive is not None):
        raise InputError("'pulse', 'alive' and 'finds_polarity' are for DC sweeps")
    if sweep.stop_at and (kinds.named(sweep.kind).holds_a_bias or sweep.alive is not None):
        raise InputError("'stop_at' is for DC sweeps without 'alive', since the contact check must not go so far")


def _number(table: object, key: str, constants: Constants) -> float:
    value = float(evaluate(getattr(table, key), constants))
    if not np.isfinite(value) or (value < 0 and key != "base"):
        raise InputError(f"{key} must be a number{'' if key == 'base' else ', and not negative'}")
    return value


def _values(sweep: Sweep, constants: Constants) -> dict[str, Floats]:
    """The values of each of the sweep's variables: [curve, point]."""
    ((leader, ramp),) = sweep.along.items()
    start, stop = (float(evaluate(end, constants)) for end in (ramp.start, ramp.stop))
    if ramp.spacing == "log" and not start * stop > 0:
        raise InputError("the ends of a logarithmic sweep must have one sign")
    curves = np.prod([float(len(steps)) for steps in sweep.steps.values()])
    if not (1 <= ramp.points * curves <= MAX_POINTS and curves <= MAX_CURVES):
        raise InputError(f"a sweep must have from 1 to {MAX_POINTS} points in all, on at most {MAX_CURVES} curves")
    outer = list(product(*([float(evaluate(step, constants)) for step in steps] for steps in sweep.steps.values())))
    values: dict[str, Any] = {name: np.array(outer)[:, k, None] for k, name in enumerate(sweep.steps)}
    out = (np.geomspace if ramp.spacing == "log" else np.linspace)(start, stop, ramp.points)
    values[leader] = np.concatenate([out, out[::-1]]) if sweep.double else out
    for name, formula in sweep.force.items():
        values[name] = evaluate(formula, {**constants, **values})
    if unknown := [name for name, value in values.items() if not np.isfinite(value).all()]:
        raise InputError(f"{unknown[0]} is not a number; give the settings that it uses with --set")
    shape = len(outer), len(values[leader])
    return {name: np.broadcast_to(value, shape).astype(float) for name, value in values.items()}


def _forced(sweep: Sweep, pin: str, values: Mapping[str, Floats]) -> tuple[Literal["v", "i"], Floats]:
    if (f"v{pin}" in values) + (f"i{pin}" in values) + (pin in sweep.open) != 1:
        raise InputError(f"force either v{pin} or i{pin}, or leave {pin} open")
    if pin in sweep.open:
        return "i", np.zeros_like(next(iter(values.values())))
    return ("v", values[f"v{pin}"]) if f"v{pin}" in values else ("i", values[f"i{pin}"])


def _compliance(recipe: Recipe, sweep: Sweep, kind: str, pin: str, constants: Constants) -> float:
    other = OTHER_KIND[kind] + pin
    limits: dict[str, Formula] = recipe.compliance | sweep.compliance
    if other not in limits:
        raise InputError(f"[compliance] has no {other}; {suggest(other, limits)}")
    compliance = float(evaluate(limits[other], constants))
    if not 0 < compliance < np.inf:
        raise InputError(f"the compliance {other} must be a number above 0")
    return compliance


def _with_trips(drives: list[Drive], sweep: Sweep, constants: Constants) -> list[Drive]:
    read = {drive.read_kind + drive.pin: drive for drive in drives}
    for name, formula in sweep.stop_at.items():
        if name not in read:
            raise InputError(f"stop_at: this sweep does not read {name} on this bench; {suggest(name, read)}")
        if not 0 < (trip := float(evaluate(formula, constants))) <= read[name].compliance:
            raise InputError(f"stop_at.{name} must be above 0, and not above the compliance")
        read[name] = replace(read[name], trip=trip)
    return list(read.values())


def _metered_pins(sweep: Sweep, terminals: Mapping[str, Terminal], roles: Roles) -> list[str]:
    """The pins that the LCR meter is on, with the high one first."""
    if not sweep.between:
        return []
    if not (roles.lcr and roles.lcr.high is not None and roles.matrix):
        raise Skipped("it needs an LCR meter, with 'high' and 'low' on inputs of a matrix")
    others = [pin for pin in terminals if pin not in (*sweep.between, *sweep.open)]
    pins = [*sweep.between, *(others if len(sweep.between) == 1 else ())]
    for pin in pins:
        if terminals[pin].ground or not terminals[pin].matrix:
            cause = "is grounded" if terminals[pin].ground else "does not go through the matrix"
            raise Skipped(f"it puts the LCR meter on {pin}, which {cause} on this bench")
    return pins


def _meter(
    sweep: Sweep,
    pins: list[str],
    values: Mapping[str, Floats],
    constants: Constants,
    terminals: Mapping[str, Terminal],
    roles: Roles,
) -> Meter:
    assert roles.lcr and roles.lcr.high is not None and roles.lcr.low is not None
    inputs = [roles.lcr.high, *[roles.lcr.low] * (len(pins) - 1)]
    outputs = [relay.output for pin in pins if (relay := terminals[pin].matrix)]
    high = Drive(pins[0], terminals[pins[0]], "v", values[f"v{pins[0]}"], 0.0)
    frequency, amplitude = (_number(sweep, key, constants) for key in ("frequency", "level"))
    low = pins[1] if len(sweep.between) == 2 or len(terminals) == 2 else ""
    return Meter(high, low, frequency, amplitude, tuple(zip(inputs, outputs, strict=True)))


def _require_staircases(planned: PlannedSweep) -> None:
    if not any(drive.order == 1 for drive in planned.drives):
        raise InputError("no source changes along the sweep")
    for drive in (drive for drive in planned.drives if drive.order == 1):
        out = drive.levels[:, : planned.shape[1] // planned.legs]
        with np.errstate(all="ignore"):
            steps = np.diff(np.log(np.abs(out)) if planned.log else out)
        if not np.allclose(steps, steps[:, :1], rtol=1e-6, atol=0):
            raise InputError(f"{drive.kind}{drive.pin} must move in even steps along the sweep")
