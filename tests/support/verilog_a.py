"""Solves Verilog-A text in the native engine, and compares an exported module with the model that it came from.

benchmarks/verilog_a.py makes the same comparison with a real compiler.
"""

import tempfile
from pathlib import Path

import numpy as np

from extract import engines
from extract.cards.verilog_a import module
from extract.models import Instance
from extract.models.netlist import VerilogA
from extract.models.verilog_a.component import Component
from extract.models.verilog_a.device import model_of


def read(text):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "module.va").write_text(text, "utf-8")
        return Component.read(VerilogA(str(Path(folder, "module.va"))))


def respond(text, setup, **values):
    """What the module does with its first ports on the set-up's pins."""
    pins = [f"p{k}" for k in range(setup.level.shape[1])]
    model = model_of(read(text), pins, pins, sizes=list(setup.geometry), values=values)
    return engines.create("native", model, Instance()).prepare(setup)({}).response


def simulate(lines, name, setup):
    """Pin currents [point, pin] and Y [point, frequency, port, port]."""
    assert f"module {name}_va(" in "".join(lines)
    response = respond("\n".join(lines), setup)
    return response.i, response.y


def disagreement(model, values, instance, setup, lines=None, simulator=simulate):
    """The largest relative difference from the native engine in the pin currents, and that in the Y-parameters."""
    native = engines.create("native", model, instance).prepare(setup)(model.complete(values)).response
    currents, y = simulator(lines or module(model, values, instance), instance.name, setup)
    return (
        np.max(np.abs(native.i - currents) / np.maximum(np.abs(currents), 1e-9)),
        np.max(np.abs(native.y - y) / np.maximum(np.abs(y), 1e-9)),
    )
