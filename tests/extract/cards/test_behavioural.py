from dataclasses import replace

import numpy as np
import pytest

from extract.cards.behavioural import sources
from extract.cards.ngspice import subcircuit
from extract.devices.bipolar.models import gummel_poon
from extract.devices.mos.ekv import model as ekv
from extract.models import Instance
from tests.extract.devices.bipolar.test_gummel_poon import BIASES, random_values
from tests.support import spice
from tests.support.ekv import reference_card
from tests.support.models import EVERY_BRANCH, disagreement_with_ngspice, voltage_setup

MOS_BIASES = np.array(
    [[0.1, 0.4, 0, 0], [0.3, 2, 0, -1], [3, 1.5, 0, 0], [0, 2, 2.5, -0.5], [0, 1, 0, 0], [1, -2, 0, 0]]
)


def behavioural(model):
    return replace(model, netlist=lambda values, instance: sources(model, values, instance))


def cmos():
    cards = {name: reference_card(name) for name in ("nmos", "pmos")}
    lines = [subcircuit(ekv.MODEL, v | {"cgso": 2e-10}, replace(i, name=name)) for name, (v, i) in cards.items()]
    return [*lines[0], *lines[1], "vdd vdd 0 3.3"]


INVERTER = ["xn out in 0 0 nmos w=2u l=0.5u", "xp out in vdd vdd pmos w=6u l=0.5u", "cload out 0 20f"]


@pytest.mark.parametrize(("card", "temperature", "rsw"), [("nmos", 27, 0), ("pmos", 125, 0), ("nmos_theta", -40, 5e-4)])
def test_ekv_card_agrees_with_the_native_model(card, temperature, rsw):
    values, instance = reference_card(card)
    setup = voltage_setup(instance.polarity * MOS_BIASES, temperature, [1e9], (1, 0), {"w": 2e-6, "l": 6e-7})
    assert max(disagreement_with_ngspice(ekv.MODEL, values | {"cgso": 2e-10, "rsw": rsw}, instance, setup)) < 1e-6


@pytest.mark.parametrize(("seed", "polarity"), [(0, 1), (1, -1)])
def test_frozen_and_delayed_values_carry_over(seed, polarity):
    setup = voltage_setup(polarity * BIASES, 85, [1e6, 2e9], (1, 0))
    model, values = behavioural(gummel_poon.MODEL), random_values(seed, omit=0.4 * seed)
    assert max(disagreement_with_ngspice(model, values, Instance(polarity=polarity), setup)) < 1e-5


@pytest.mark.parametrize("polarity", [1, -1])
def test_every_kind_of_branch_and_operation_carries_over(polarity):
    setup = voltage_setup([[0.7, 0.1], [-0.4, 0.2], [1e-7, 0]], 60, [1e6, 1e9], (0, 1), {"size": 3})
    assert max(disagreement_with_ngspice(behavioural(EVERY_BRANCH), {}, Instance(polarity=polarity), setup)) < 1e-6


def test_inverter_switches_in_a_transient():
    circuit = [*cmos(), *INVERTER, "vin in 0 pulse(0 3.3 0.2n 0.1n 0.1n 0.5n 2n)"]
    time, out = spice.run_deck(circuit, ["tran 10p 1.5n", "wrdata out time v(out)"]).T
    assert time[-1] == pytest.approx(1.5e-9)
    np.testing.assert_allclose(np.interp([0.1e-9, 0.75e-9, 1.5e-9], time, out), [3.3, 0, 3.3], atol=0.02)


def test_amplifier_biased_by_a_current_source_finds_its_operating_point():
    follower = [
        "vin in 0 1.5",
        "ibias vdd bias 20u",
        "x1 bias bias 0 0 nmos w=10u l=2u",
        "x2 tail bias 0 0 nmos w=10u l=2u",
        "x3 mirror in tail 0 nmos w=20u l=1u",
        "x4 out out tail 0 nmos w=20u l=1u",
        "x5 mirror mirror vdd vdd pmos w=20u l=1u",
        "x6 out mirror vdd vdd pmos w=20u l=1u",
    ]
    (out, supply), *_ = spice.run_deck([*cmos(), *follower], ["op", "wrdata out v(out) i(vdd)"])
    assert (out, supply) == (pytest.approx(1.5, abs=0.03), pytest.approx(-40e-6, rel=0.05))


def test_a_parameter_can_be_edited_on_the_card():
    def current(card):
        return spice.simulate(card, "dut", np.array([[1, 1.5, 0, 0]]), 27, [1], (0,))[0][0, 0]

    card = subcircuit(ekv.MODEL, {"kp": 1e-4}, Instance())
    assert current([line.replace("kp=0.0001", "kp=0.0002") for line in card]) == pytest.approx(2 * current(card))
