"""What is measured on one device at one temperature. Making a plan touches no instrument."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from drivers import staircases
from extract.base import settings
from extract.base.errors import InputError, suggest
from extract.base.expressions import Formula, evaluate
from extract.data import kinds
from extract.data.kinds import NETWORK
from extract.data.points import variable_names
from extract.workflow import family as families
from extract.workflow.family import family_of
from extract.workflow.tailoring import model_of
from recipes.schema import Recipe
from station.bench.file import BenchFile, Terminal
from station.bench.wafer_map import Placement
from station.measuring import limits
from station.measuring.dummy_plan import plan_dummies
from station.measuring.planned import PlannedSweep
from station.measuring.sweep_plan import Constants, Skipped, plan_sweep

# The return, then the substrate, then what controls the current, and last what carries it.
USUAL_ORDER = ("e", "k", "s", "b", "g", "a", "c", "d")


@dataclass(frozen=True)
class Plan:
    family: families.Family
    terminals: Mapping[str, Terminal]  # in the order in which they go on
    ports: dict[str, int]
    dummies: Sequence[PlannedSweep]
    probing: Sequence[PlannedSweep]  # find the polarity
    sweeps: Sequence[PlannedSweep]  # for the n-type device
    polarities: tuple[int, ...]  # that the device may turn out to have
    alive: tuple[str, Formula] | None  # the sweep that says what a working device shows, and the condition
    constants: Constants
    notes: Sequence[str]

    @property
    def everything(self) -> list[PlannedSweep]:
        return [*self.dummies, *self.probing, *(s.mirrored(sign) for sign in self.polarities for s in self.sweeps)]


def make_plan(
    recipe: Recipe, chosen: Mapping[str, settings.Value], bench: BenchFile, device: Placement, temperature: Constants
) -> Plan:
    """Plans the recipe's sweeps for one device on this bench. `temperature` holds `temp` and `nominal`."""
    model = model_of(recipe)
    family = replace(family_of(model), rectifies=False) if recipe.pins else family_of(model)
    terminals = wiring(bench, _bias_order(recipe, family), device)
    grounded = {f"grounded_{pin}": float(terminal.ground) for pin, terminal in terminals.items()}
    constants = {**model.geometry, **device.geometry, **grounded, **temperature, **_planned_settings(recipe, chosen)}
    ports = {pin: tee.port for pin in family.ports if (tee := terminals[pin].tee)}
    given = chosen.get("polarity", settings.AUTO)
    probing, sweeps, notes = list[PlannedSweep](), list[PlannedSweep](), []
    for name, sweep in recipe.sweeps.items():
        try:
            if not evaluate(sweep.when, constants) or (sweep.finds_polarity and given in family.types):
                continue
            if kinds.named(sweep.kind) is NETWORK and not (bench.instruments.vna and len(ports) == 2):
                raise Skipped(f"it needs a network analyzer, with bias tees at {' and '.join(family.ports)}")
            if sweep.alive is not None:  # a wrong name must not wait for the first device
                evaluate(sweep.alive, constants | dict.fromkeys(variable_names(family.pins), np.ones(1)))
            planned = plan_sweep(recipe, name, constants, terminals, bench.instruments)
            (probing if sweep.finds_polarity else sweeps).append(planned)
        except Skipped as reason:
            notes.append(f"Sweep {name} is skipped: {reason}")
        except InputError as error:
            raise InputError(f"recipe {recipe.name}, sweeps.{name}: {error}") from None
    if not sweeps:
        raise InputError(f"recipe {recipe.name} has no sweep that this bench can make. {'. '.join(notes)}".strip())
    polarities = (1, -1) if probing else (-1,) if given == family.types[1] else (1,)
    made = {sweep.name for sweep in sweeps}
    alive = next(((name, s.alive) for name, s in recipe.sweeps.items() if s.alive is not None and name in made), None)
    dummies = plan_dummies(terminals, sweeps)
    plan = Plan(family, terminals, ports, dummies, probing, sweeps, polarities, alive, constants, notes)
    _refuse_excess(plan, bench)
    return plan


def _bias_order(recipe: Recipe, family: families.Family) -> list[str]:
    if strangers := [pin for pin in recipe.bias_order if pin not in family.pins]:
        raise InputError(f"recipe {recipe.name}, bias_order: there is no pin '{strangers[0]}'")
    usual = in_usual_order([pin for pin in family.pins if pin not in recipe.bias_order])
    return list(dict.fromkeys([*usual, *recipe.bias_order]))


def in_usual_order(pins: Sequence[str]) -> list[str]:
    """The pins in the order in which their bias goes on."""
    return list(dict.fromkeys(pin for pin in (*USUAL_ORDER, *pins) if pin in pins))


def wiring(bench: BenchFile, pins: Sequence[str], device: Placement) -> dict[str, Terminal]:
    if missing := [pin for pin in pins if pin not in bench.terminals]:
        raise InputError(f"the bench file does not say how {', '.join(missing)} is wired; add [terminals.{missing[0]}]")
    terminals = {pin: bench.terminals[pin] for pin in pins}
    for pin, output in device.pins.items():
        if pin not in terminals:
            raise InputError(f"the wafer map: the recipe's device has no pin '{pin}'; {suggest(pin, pins)}")
        if not (relay := terminals[pin].matrix):
            raise InputError(f"the wafer map gives {pin} a matrix output, but [terminals.{pin}] has no matrix input")
        terminals[pin] = replace(terminals[pin], matrix=replace(relay, output=output))
    taken = [
        resource
        for t in terminals.values()
        for resource in (
            t.channel is not None and f"channel {t.channel}",
            t.matrix and not t.ground and f"matrix input {t.matrix.input}",
            t.matrix and f"matrix output {t.matrix.output}",
            t.tee and f"port {t.tee.port}",
        )
        if resource
    ]
    taken += {f"matrix input {t.matrix.input}" for t in terminals.values() if t.ground and t.matrix}
    if shared := next((resource for resource in taken if taken.count(resource) > 1), None):
        raise InputError(f"the bench file or the wafer map gives {shared} to two of the terminals {', '.join(pins)}")
    return terminals


def _planned_settings(recipe: Recipe, chosen: Mapping[str, settings.Value]) -> dict[str, float | str]:
    planned = {
        name: setting.parse(setting.planned)
        for name, setting in recipe.settings.items()
        if chosen[name] == settings.AUTO and setting.planned is not None
    }
    return settings.Settings(recipe.settings, {**chosen, **planned}).variables


def _refuse_excess(plan: Plan, bench: BenchFile) -> None:
    assert bench.instruments.dc
    driver = " + ".join(entry.driver for entry in bench.instruments.dc.units.values())
    abilities = bench.instruments.dc.abilities
    for sweep in reversed(plan.everything):  # the recipe's own first: the dummies follow from them
        for breach in limits.breaches(sweep, plan.terminals):
            lopsided = len(plan.polarities) > 1 and any(t.min_voltage is not None for t in plan.terminals.values())
            way_out = "change the plan with --set" + (", or give the polarity" if lopsided else "")
            raise InputError(f"sweep {sweep.name}: {breach} in the bench file; {way_out}")
        for staircase in limits.demands(sweep):
            if cause := staircases.refusal(abilities, staircase):
                raise InputError(f"sweep {sweep.name} is beyond the DC analyzer ({driver}): {cause}")
