"""What the language means, against closed forms and against OpenVAF."""

import math

import numpy as np
import pytest

from extract import engines
from extract.data.setup import Setup
from extract.models import Instance, Parameter
from extract.models.netlist import VerilogA
from extract.models.verilog_a.component import Component
from extract.models.verilog_a.device import model_of
from tests.support import spice
from tests.support.models import assert_derivatives_match_differences, voltage_setup
from tests.support.standard_models import loading
from tests.support.verilog_a import read, respond

HEAD = '`include "disciplines.vams"\n`include "constants.vams"\n'
# Each construct of the subset carries a current or a charge of its own size, so that none can hide behind another.
EVERYTHING = """
`define SQUARE(x) ((x) * (x))
`ifdef NEVER
  `define SCALE 7
`elsif SQUARE
  `define SCALE 1m
`else
  `define SCALE 9
`endif
module everything(a, b, t);
    inout a, b, t;
    electrical a, b, m, n, gone;
    thermal t;
    branch (a, m) lead;
    branch (m, n) coil;
    (* type="instance" *) parameter real size = 2 from (0:inf);
    parameter real r = 30 from [0:inf), is = 1e-13, n_ = 1.2 from [1:3];
    parameter real r2 = 0 from [0:inf);
    parameter integer mode = 2 from [0:3] exclude 1;
    parameter real twice = 2 * r;
    aliasparam res = r;
    real v, x, y, radix, gain;
    integer k, whole;
    analog function real soft;
        input u; output slope; real u, slope;
        begin slope = 1 / (1 + exp(-u)); soft = ln(1 + exp(u)); end
    endfunction
    analog begin : main
        real local;
        @(initial_step) gain = $param_given(twice) ? 3 : 7 / 2 + 7 % 4;
        v = V(n, gone);
        V(lead) <+ r * I(lead) * (1 + 4m * Temp(t));
        V(coil) <+ ddt(2n * I(coil));
        if (r2 > 0) I(gone, b) <+ V(gone, b) / r2; else V(gone, b) <+ 0;
        x = soft(3 * v, y);
        case (mode) 0, 1: local = 0; 2: local = x * y; default: local = 1; endcase
        for (k = 1; k <= 3; k = k + 1) local = local + pow(v, k) / k;
        radix = 1 + abs(v);
        while (abs(radix * radix - (2 + v * v)) > 1e-13) radix = (radix + (2 + v * v) / radix) / 2;
        whole = 2.5 + gain;
        I(n, gone) <+ size * is * (limexp(v / (n_ * $vt)) - 1) + `SCALE * (local + v * radix) + whole * v / twice / 100;
        if (v > 0.1) I(n, gone) <+ `SCALE * sqrt(v - 0.1) * ln(10 * v); else I(gone, n) <+ `SCALE * `SQUARE(v - 0.1);
        I(n, gone) <+ ddt(1p * cosh(v) * tanh(v)) + (1 + max(v, 0)) * ddt(1p * v) + white_noise(1e-20, "thermal");
        Pwr(t) <+ Temp(t) / 500 + ddt(1n * Temp(t)) - V(a, b) * I(lead) * `M_PI * $temperature / 300;
    end
endmodule
"""


def module(body, declarations=""):
    return f"{HEAD}module m(a, b); inout a, b; electrical a, b; {declarations} analog begin {body} end endmodule"


def current(text, volts=1.0, **values):
    return respond(text, voltage_setup([[volts, 0]]), **values).i[0, 0]


@pytest.mark.parametrize("values", [{}, {"r2": 12.0, "mode": 3, "twice": 5.0}])
def test_every_construct_agrees_with_openvaf(tmp_path_factory, values):
    (path := tmp_path_factory.getbasetemp() / "everything.va").write_text(HEAD + EVERYTHING, "utf-8")
    setup = voltage_setup([[-1, 0], [0, 0], [0.45, 0.1], [1.3, 0.2]], 60, [1e5, 1e9], (0, 1))
    given = " ".join(f"{name}={value}" for name, value in values.items())
    card = [*loading(path), ".subckt dut a b", "n1 a b fitted", f".model fitted everything {given}", ".ends"]
    currents, y = spice.simulate(card, "dut", setup.level, 60, setup.freq, setup.ports)
    ours = respond(HEAD + EVERYTHING, setup, **values)
    np.testing.assert_allclose(ours.i, currents, rtol=1e-6)
    np.testing.assert_allclose(ours.y, y, rtol=1e-6)


def test_derivatives_pass_conditions_loops_and_inner_nodes():
    values = {"r": 30.0, "is": 1e-13, "n_": 1.2, "size": 2.0, "r2": 5.0}
    model = model_of(read(HEAD + EVERYTHING), "ab", "ab", [Parameter(k, v, 0, 99, "", "") for k, v in values.items()])
    setup = voltage_setup([[-1, 0], [0, 0], [1.3, 0.2]], 60, [1e5, 1e9], (0, 1))
    assert_derivatives_match_differences(model, {}, Instance(), setup)


def test_a_power_of_zero_has_its_true_slope_and_a_root_of_zero_a_finite_one():
    body = "I(a, b) <+ pow(V(a, b), p) + sqrt(V(a, b) - V(a, b) * (1 + 1e-15));"
    model = model_of(read(module(body, "parameter real p = 1;")), "ab", "ab", [Parameter("p", 1, 0, 9, "", "")])
    simulation = engines.create("native", model, Instance()).prepare(voltage_setup([[0, 0]], 27, [1e3], (0,)))
    assert [simulation({"p": p}).response.y.item() for p in (1, 2.5)] == pytest.approx([1, 0])


def test_a_fitted_resistance_that_reaches_zero_collapses_its_node():
    body = "if (r > 0) I(a, c) <+ V(a, c) / r; else V(a, c) <+ 0; I(c, b) <+ V(c, b) / 100;"
    component = read(module(body, "electrical c; parameter real r = 1;"))
    model = model_of(component, "ab", "ab", [Parameter("r", 1, 0, 99, "", "")])
    simulation = engines.create("native", model, Instance()).prepare(voltage_setup([[1, 0]]))
    assert [simulation({"r": r}).response.i[0, 0] for r in (25, 0, 100)] == pytest.approx([8e-3, 1e-2, 5e-3])


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("7 / 2", 3),
        ("-7 / 2", -3),
        ("7 / 2.0", 3.5),
        ("-7 % 4", -3),
        ("2 ** 3 * 2", 16),
        ("1 + 2 < 4 == 1", 1),
        ("(5 & 6) + (1 << 3)", 12),
        ("0 ? 1 : 0 ? 2 : 3", 3),
        ("1M / 1k + 1m", 1000.001),
        ("log(1000) + ln(`M_E)", 4),
        ("hypot(3, 4 * V(a))", 5),
        ("$temperature", 300.15),
        ('$simparam("unknown", 4)', 4),
        ("V(b, a) + V(a)", 0),
    ],
)
def test_expressions_mean_what_the_standard_says(expression, expected):
    assert current(module(f"I(a, b) <+ {expression};")) == pytest.approx(expected)


def test_a_bare_exponential_converges_from_cold_with_no_hint():
    body = "I(a, c) <+ V(a, c) / 10; I(c, b) <+ 1e-15 * (exp(V(c, b) / 0.025) - 1);"
    text, levels = module(body, "electrical c;"), np.array([[0.5, 0], [5, 0], [100, 0], [-100, 0], [1e-9, 0], [2, 0]])
    forces_current = np.array([[k >= 4, False] for k in range(6)])
    response = respond(text, Setup(levels, forces_current, np.full(6, 27.0), {}))
    amps, volts = np.delete(response.i[:, 0], 3), np.delete(response.v[:, 0], 3)
    np.testing.assert_allclose(volts, 10 * amps + 0.025 * np.log1p(amps / 1e-15), rtol=1e-9)
    assert response.i[3, 0] == pytest.approx(-1e-15, rel=1e-6, abs=0)


def test_a_point_at_which_the_module_stops_or_a_loop_goes_on_has_no_number():
    stops = module('if (V(a, b) > 2) $fatal(1, "too high"); I(a, b) <+ V(a, b);')
    counts = module("x = 0; while (x < V(a, b)) x = x + 1; I(a, b) <+ x;", "real x;")
    assert [current(stops, 1), current(counts, 6.5)] == [1, 7]
    assert math.isnan(current(stops, 3))
    assert math.isnan(current(counts, 1e4))


def test_a_p_type_device_sets_the_parameter_type():
    text = module("I(a, b) <+ type * exp(type * V(a, b));", "parameter integer type = 1 from [-1:1];")
    model = model_of(read(text), "ab", "ab")
    response = engines.create("native", model, Instance(polarity=-1)).prepare(voltage_setup([[-2, 0]]))({}).response
    assert response.i[0, 0] == pytest.approx(-math.exp(2))
    assert model.netlist({}, Instance(polarity=-1))[1].parameters == {"type": -1}


def test_a_source_is_read_again_only_when_one_of_its_files_changes(tmp_path):
    (tmp_path / "value.inc").write_text("`define G 2", "utf-8")
    (tmp_path / "m.va").write_text('`include "value.inc"\n' + module("", "parameter real g = `G;"), "utf-8")
    source = VerilogA(str(tmp_path / "m.va"))
    first = Component.read(source)
    assert Component.read(source).module is first.module
    (tmp_path / "value.inc").write_text("`define G 3", "utf-8")
    assert Component.read(source).parameters({})["g"].value == 3
