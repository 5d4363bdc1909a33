from dataclasses import replace

import numpy as np
import pytest

from extract import engines
from extract.data.setup import Setup
from extract.engines.ngspice.engine import Simulation
from extract.fitting.space import Space
from extract.models import Instance
from extract.workflow.tailoring import model_of
from recipes.loader import load
from tests.support import require_ngspice

VALUES = {
    "is": 1e-16, "bf": 300, "var": 8, "ikf": 0.1, "itf": 0.02, "re": 4, "rb": 12, "rc": 6, "rth": 1500, "rsu": 500,
    "cje": 1e-14, "cjc": 8e-15, "cjs": 6e-15, "cbeo": 5e-15, "cbco": 4e-15, "csub": 1e-14, "tf": 3e-13,
    "ahjei": 2, "favl": 20, "tbhrec": 1e-9, "xt0": 0.2, "zetare": -1, "vge": 1.1,
}  # fmt: skip
LEVELS = np.array([[vc, vb, 0, 0] for vb in (0.75, 0.85, 0.92) for vc in (0.4, 1.0, 1.5)])


def simulation_of(engine, polarity=1, celsius=27.0, freq=None, netlist=lambda text: text):
    require_ngspice()
    recipe = load("bjt-hicum").recipe
    model = model_of(replace(recipe, card=replace(recipe.card, netlist=netlist(recipe.card.netlist))))
    ports = () if freq is None else (1, 0)
    setup = Setup(polarity * LEVELS, LEVELS > 9, np.full(len(LEVELS), celsius), {}, freq, ports)
    return model, engines.create(engine, model, Instance(polarity=polarity)).prepare(setup)


def without_ngspice(monkeypatch):
    monkeypatch.setattr(Simulation, "_simulate", lambda *_: pytest.fail("ngspice was run"))


@pytest.mark.parametrize(("polarity", "celsius"), [(1, 27.0), (-1, 100.0)])
def test_hicums_equations_give_what_ngspice_gives(polarity, celsius):
    model, simulation = simulation_of("hicum", polarity, celsius, np.array([3e10]))
    values = model.complete(VALUES)
    theirs, ours = simulation(values).response, simulation._guide.simulate(values).response
    np.testing.assert_allclose(ours.i[:, :2], theirs.i[:, :2], rtol=1e-4)
    np.testing.assert_allclose(ours.y, theirs.y, rtol=0.02)


def test_the_slopes_are_those_of_finite_differences_and_take_no_simulation(monkeypatch):
    (model, guided), (_, plain) = simulation_of("hicum"), simulation_of("ngspice")
    space = Space(model, ["is", "bf", "re", "rth", "itf", "var"], VALUES)
    values, (names, rates) = model.complete(VALUES), space.chain(space.point(VALUES))
    expected, solution = plain(values).derivatives(names).i[..., :2].T @ rates, guided(values)
    without_ngspice(monkeypatch)
    found = solution.derivatives(names).i[..., :2].T @ rates
    np.testing.assert_allclose(found, expected, rtol=0.02, atol=1e-3 * np.abs(expected).max())


def test_the_approximation_follows_ngspice_without_running_it(monkeypatch):
    model, simulation = simulation_of("hicum")
    moved = model.complete(VALUES | {"is": 3e-16, "re": 6})
    expected = simulation(moved).response.i
    simulation(model.complete(VALUES))
    without_ngspice(monkeypatch)
    np.testing.assert_allclose(simulation.approximate(moved).response.i[:, :2], expected[:, :2], rtol=1e-3)


def test_a_card_with_an_effect_that_the_guide_lacks_is_left_to_ngspice():
    def with_a_peripheral_diode(text):
        return text.replace("+ flnqs", "+ ibeps=1e-18 flnqs")

    (model, guided), (_, plain) = (
        simulation_of(name, netlist=with_a_peripheral_diode) for name in ("hicum", "ngspice")
    )
    values, moved = model.complete(VALUES), model.complete(VALUES | {"re": 6})
    np.testing.assert_array_equal(guided(values).derivatives(["re"]).i, plain(values).derivatives(["re"]).i)
    np.testing.assert_array_equal(guided.approximate(moved).response.i, plain(moved).response.i)
