"""A new process takes modules and traces from the cache, but never stale or damaged ones."""

import numpy as np
import pytest

from extract import engines
from extract.base import cache
from extract.models import Instance, Parameter
from extract.models.netlist import VerilogA
from extract.models.verilog_a import cached, reader, tracer
from extract.models.verilog_a.component import Component
from extract.models.verilog_a.device import model_of
from tests.support.models import voltage_setup

SOURCE = """
`include "value.inc"
module m(a, b);
    inout a, b; electrical a, b, inner;
    parameter real g = 1 from (0:inf), k = 1;
    real x; integer j;
    analog function real twice; input u; real u; twice = 2 * u; endfunction
    analog begin
        x = V(a, inner);
        for (j = 0; j < 2000; j = j + 1) x = x + 1;
        I(a, inner) <+ V(a) > 0 ? `G * g * k * twice(x - 2000) / 2 : 0;
        I(a, b) <+ ddt(1p * V(a, b));
        V(inner, b) <+ 0 * I(inner, b);
    end
endmodule
"""


@pytest.fixture
def current(tmp_path, monkeypatch):
    """Gives a function that solves the module at 1 V, as a new process would."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "others").mkdir()
    (tmp_path / "others/value.inc").write_text("`ifdef MORE\n`define G 9\n`else\n`define G 2\n`endif", "utf-8")
    (tmp_path / "m.va").write_text(SOURCE + " " * cached.LEAST_BYTES, "utf-8")

    def solved(defines=(), **constants):
        reader._parsed.clear()
        component = Component.read(VerilogA(str(tmp_path / "m.va"), "", (str(tmp_path / "others"),), defines))
        model = model_of(component, "ab", "ab", [Parameter("g", 1, 0.1, 10, "", "")], values=constants)
        simulation = engines.create("native", model, Instance()).prepare(voltage_setup([[1, 0]]))
        return np.round(simulation({"g": 1.0}).response.i[0, 0], 9)

    return solved


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_: pytest.fail(f"{name} ran again"))


def test_a_second_process_neither_parses_nor_traces(current, monkeypatch):
    assert current() == 2
    forbid(monkeypatch, reader, "Preprocessor")
    assert current(k=3) == 6  # Other constants need a new trace, of the cached statements.
    forbid(monkeypatch, tracer, "trace")
    assert (current(), current(k=3)) == (2, 6)


def test_no_change_gives_a_stale_model(current, tmp_path):
    assert (current(), current(defines=("MORE",))) == (2, 9)
    (tmp_path / "others/value.inc").write_text("`define G 3", "utf-8")
    assert current() == 3
    (tmp_path / "value.inc").write_text("`define G 4", "utf-8")  # The source's own folder comes first.
    assert current() == 4
    (tmp_path / "m.va").write_text((tmp_path / "m.va").read_text("utf-8").replace("k = 1", "k = 5"), "utf-8")
    assert current() == 20


def test_other_code_does_not_use_the_entries(current, monkeypatch, tmp_path):
    current()
    monkeypatch.setattr(cache, "key_of_code", lambda *_: "of another version")
    current()
    assert [len(list(tmp_path.glob(f"cache/*/*.{kind}"))) for kind in ("modules", "trace")] == [2, 2]


@pytest.mark.parametrize("kind", ["paths", "modules", "trace"])
@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: data.replace(b"a", b"b")])
def test_a_damaged_entry_is_made_again(current, tmp_path, kind, damage):
    current()
    (entry,) = tmp_path.glob(f"cache/*/*.{kind}")
    entry.write_bytes(damage(entry.read_bytes()))
    assert current() == 2
    assert cache.read(entry.name.partition("-")[0], entry.suffix)


def test_a_cache_that_cannot_be_written_only_costs_time(current, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place", "utf-8")
    assert (current(), current()) == (2, 2)
