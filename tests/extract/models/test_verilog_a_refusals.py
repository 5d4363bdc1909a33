import re

import pytest

from extract.base.errors import InputError
from extract.models.netlist import VerilogA
from extract.models.verilog_a.component import Component
from tests.extract.models.test_verilog_a_language import current, module

DOUBLING = "`define M0 1\n" + "".join(f"`define M{k + 1} `M{k} + `M{k}\n" for k in range(30))


@pytest.mark.parametrize(
    ("body", "declarations", "message"),
    [
        ("I(a, b) <+ idt(V(a, b));", "", "'idt' is outside the subset"),
        ("I(a, b) <+ absdelay(V(a, b), 1n);", "", "'absdelay' is outside the subset"),
        ("I(a, b) <+ ddx(V(a) * V(a), V(a));", "", "'ddx' in a current or a charge"),
        ("I(a, b) <+ ddt(ddt(V(a, b)));", "", "a 'ddt' of a 'ddt'"),
        ("@(cross(V(a), 1)) x = 1;", "real x;", "the event 'cross'"),
        ('x = $fopen("file");', "real x;", "'$fopen' is outside the subset"),
        ("", "other inner(a, b);", "'other', which starts neither"),
        ("I(a, b) <+ y;", "", "'y' is not declared"),
        ("y = 1;", "", "'y' is not declared"),
        ("I(a, c) <+ 1;", "", "'c' is neither a node nor a branch"),
        ("I(a, b) <+ 1", "", "expected ';', but found 'end'"),
        ("I(a, b) <+\u00a01;", "", "found 'U+00A0'"),
        ("I(a, b) <+ pow(2);", "", "'pow' takes 2 arguments"),
        ("I(a, b) <+ `NOTHING;", "", "`NOTHING is neither a macro"),
        ("V(a, b) <+ 0;", "", "shorts"),
        ("I(a, b) <+ ln(-1.0);", "", "the contribution is nan"),
        ('$strobe("w is too small"); $finish;', "", "w is too small"),
        ("while (1) x = 1;", "real x;", "does a loop never end?"),
        ("for (k = 0; k < 1e6; k = k + 1) x = sin(cos(x + V(a)));", "real x; integer k;", "more than"),
        ("x = f(1);", "real x; analog function real f; input u; f = f(u); endfunction", "calls itself"),
        (f"I(a, b) <+ {'(' * 500}1{')' * 500};", "", "nested more than"),
    ],
)
def test_a_refusal_names_the_file_the_line_and_the_cause(body, declarations, message):
    with pytest.raises(InputError, match=rf"module\.va, line 3: .*{re.escape(message)}"):
        current(module(body, declarations))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("`define A `A\n`A", "runs in a circle"),
        ('`include "module.va"', "runs in a circle"),
        (DOUBLING + "`M30", "expands to more than"),
        ("`ifdef A\n", "has no `endif"),
        ("/* open", "never closed"),
        ("// nothing", "has no module"),
        ("module x(a); electrical a; endmodule module y(a); electrical a; endmodule", "several modules"),
    ],
)
def test_a_source_that_never_gives_one_module_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        current(text)


def test_a_value_outside_its_range_is_refused():
    with pytest.raises(InputError, match=r"line 3: R = 0 is outside its range, from \(0:inf\)"):
        current(module("I(a, b) <+ V(a, b) / R;", "parameter real R = 1 from (0:inf);"), r=0.0)


@pytest.mark.parametrize("way", ["../secret.inc", "{folder}/secret.inc", "link.inc"])
def test_includes_stay_in_the_folder_or_a_stated_one(tmp_path, way):
    (tmp_path / "secret.inc").write_text("`define G 2", "utf-8")
    (own := tmp_path / "own").mkdir()
    (own / "link.inc").symlink_to(tmp_path / "secret.inc")
    text = f'`include "{way.format(folder=tmp_path.as_posix())}"\n' + module("", "parameter real g = `G;")
    (own / "m.va").write_text(text, "utf-8")
    with pytest.raises(InputError, match=r"line 1: .* lies outside the source's folder"):
        Component.read(VerilogA(str(own / "m.va")))
    assert Component.read(VerilogA(str(own / "m.va"), folders=(str(tmp_path),))).parameters({})["g"].value == 2
