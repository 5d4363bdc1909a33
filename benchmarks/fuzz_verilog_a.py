"""The fuzzer's way through the Verilog-A front end: a source is listed, traced, wired and solved."""

import json
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from extract import engines
from extract.cards.ngspice import subcircuit
from extract.data.setup import Setup
from extract.models import Instance
from extract.models.netlist import VerilogA
from extract.models.verilog_a import algebra, bounds, preprocessor
from extract.models.verilog_a.component import Component
from extract.models.verilog_a.device import model_of
from station import module_listing

# A fiftieth of the real limits. The fuzzer would otherwise spend its time on loops and macros that never end.
STEPS, TOKENS = algebra.MAX_STEPS // 50, preprocessor.MAX_TOKENS // 50
INCLUDED = "`define LIMITED(x, top) ((x) > (top) ? (top) : (x))\n"
SEEDS = (
    """`include "disciplines.vams"
`include "constants.vams"
`include "part.inc"
`define P(n, d) (* units="V", type="instance" *) parameter real n = d from (0:inf) exclude 7;
module d(a, k, t); inout a, k, t; electrical a, k, m; thermal t; branch (a, m) b;
`P(is, 1e-14) `P(r, 2k) parameter integer on = 1 from [0:1]; aliasparam rs = r; real v, q;
analog begin
`ifdef NO
v = 1;
`elsif P
v = `LIMITED(V(m, k), 1.5) / $vt($temperature + Temp(t));
`else
`endif
if (r > 0 && on) V(b) <+ r * I(b) + ddt(1n * I(b)); else V(b) <+ 0;
q = v < 0 ? sqrt(1 - v) : pow(v, 1.5) % 3;
I(m, k) <+ is * (limexp(v) - 1) + v * ddt(`P_Q * q) + white_noise(1, "n");
Pwr(t) <+ Temp(t) / 9 - V(a, k) * I(b);
end endmodule
""",
    """nature N; access = U; endnature discipline e; potential N; flow Current; enddiscipline
module f(inout electrical a, b); electrical g; ground g; parameter p = 2.0, s = "x"; localparam n = 3;
real x[0:3], y = 1; integer j, k;
analog function real h; input u; output w; real u, w; begin w = ln(1 + abs(u)); h = w ** 2; end endfunction
analog begin : main real z;
@(initial_step) if (!$param_given(p) || s == "y") $strobe("p", p);
for (k = 0; k < n; k = k + 1) x[k] = h(V(a, b) * k, z) + (k << 1 | 1);
j = 0; while (y < V(a) && j < 3) begin y = y * p; j = j + 1; end
repeat (2) y = min(y, 9) / 2;
case (k) 1, 2: $finish; 3: z = $simparam("gmin", 0); default: ; endcase
I(a, b) <+ x[1] + y + z + analysis("ac") * ddt(V(b)) + $mfactor * $port_connected(b);
I(a, g) <+ hypot(V(a), 1);
end endmodule
""",
)


def solve(data: bytes) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(algebra, "MAX_STEPS", STEPS),
        patch.object(preprocessor, "MAX_TOKENS", TOKENS),
    ):
        Path(folder, "part.inc").write_text(INCLUDED, "utf-8")
        (path := Path(folder, "model.va")).write_bytes(data)
        modules, _ = module_listing.describe(path)
        for module in modules:
            json.dumps(module, allow_nan=False)
            module_listing.summary(module)
        _simulate(Component.read(VerilogA(str(path))))


def _simulate(component: Component) -> None:
    """Takes the first two real parameters as fitted ones."""
    real = [(key.lower(), p) for key, p in component.parameters({}).items() if isinstance(p.value, float)]
    if len(pins := ["a", "b"]) > len(component.module.ports):
        return
    model = model_of(component, pins, pins, [bounds.fitted(name, p, None, None) for name, p in real[:2]])
    setup = Setup(np.array([[0.6, 0.0]]), np.zeros((1, 2), bool), np.array([27.0]), {}, np.array([1e6]), (0, 1))
    engines.create("native", model, Instance()).prepare(setup)(model.complete({})).derivatives(list(model.by_name))
    subcircuit(model, {}, Instance())
