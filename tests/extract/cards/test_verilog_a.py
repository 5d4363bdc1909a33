import re

import pytest

from extract.cards.verilog_a import module
from extract.devices.bipolar.models import gummel_poon
from extract.devices.diode import model as diode
from extract.devices.fet.models import small_signal as fet_small_signal
from extract.models import Instance
from tests.support import verilog_a
from tests.support.models import EVERY_BRANCH, voltage_setup
from tests.support.verilog_a_cases import NATIVE, VARIANTS, case


@pytest.mark.parametrize(("polarity", "effects"), VARIANTS)
@pytest.mark.parametrize("name", NATIVE)
def test_module_agrees_with_the_native_model(name, polarity, effects):
    assert max(verilog_a.disagreement(NATIVE[name], *case(NATIVE[name], polarity, effects))) < 1e-4


@pytest.mark.parametrize("polarity", [1, -1])
def test_every_kind_of_branch_and_operation_carries_over(polarity):
    setup = voltage_setup([[0.7, 0.1], [-0.4, 0.2], [1e-7, 0]], 60, [1e6, 1e9], (0, 1), {"size": 3})
    assert max(verilog_a.disagreement(EVERY_BRANCH, {}, Instance(polarity=polarity), setup)) < 1e-5


def test_parameters_that_were_zero_can_be_set():
    lines = [re.sub(r"real tt = 0.0", "real tt = 1e-9", line) for line in module(diode.MODEL, {}, Instance())]
    setup = voltage_setup([[0.7, 0]], 27, [1e8], (0,), {"area": 1, "pj": 0})
    assert max(verilog_a.disagreement(diode.MODEL, {"tt": 1e-9}, Instance(), setup, lines)) < 1e-6


def test_only_parameters_that_act_are_declared():
    def declared(model, values):
        return set(re.findall(r"parameter real (\w+)", "\n".join(module(model, values, Instance()))))

    assert {"bv", "nbv", "m_"} <= declared(diode.MODEL, {"bv": 6})
    assert not {"bv", "nbv", "rs"} & declared(diode.MODEL, {})


def test_pads_stay_out():
    model, values = fet_small_signal.MODEL, {"cgs": 1e-13, "gm": 0.02}
    lines = module(model, values | {"cpg": 5e-14}, Instance())
    setup = voltage_setup([[0, 0, 0]], 27, [1e9], (1, 0))
    assert max(verilog_a.disagreement(model, values, Instance(), setup, lines)) < 1e-6


def test_resistances_of_the_bench_stay_out():
    assert "rbext" not in "".join(module(gummel_poon.MODEL, {"rbext": 50}, Instance()))


def test_a_division_stays_behind_the_test_that_guards_it():
    """Some simulators stop at 0 / 0 even if nothing uses it."""
    divisions = [line for line in module(gummel_poon.MODEL, {}, Instance()) if "+ itf)" in line]
    assert divisions
    assert all("(itf)) ?" in line or line.startswith(" " * 12) for line in divisions)
