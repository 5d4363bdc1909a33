"""The EKV model beside numbers from its authors' own code."""

import csv

import casadi
import numpy as np

from extract import engines
from extract.data.setup import Setup
from extract.devices.mos.ekv.model import MODEL
from extract.models import Instance
from extract.models.circuit import Circuit, Symbols
from tests.support import shared

CARDS = ("nmos", "pmos", "nmos_theta")


def reference_card(name):
    rows = csv.DictReader(shared("reference/ekv26_cards.csv").read_text("utf-8").splitlines())
    row = next(row for row in rows if row.pop("card") == name)
    values = {key.lower(): float(value) for key, value in row.items()}
    return values, Instance(polarity=int(values.pop("type")), tnom=values.pop("tnom"))


def reference_table(name):
    table = np.genfromtxt(shared(f"reference/ekv26_{name}.csv"), delimiter=",", names=True)
    level = np.column_stack([table[f"v{pin}"] for pin in MODEL.pins])
    return table, Setup(level, np.zeros(level.shape, bool), table["temp_c"], {"w": table["w"], "l": table["l"]})


def respond(values, instance, setup):
    return engines.create("native", MODEL, instance).prepare(setup)(MODEL.complete(values)).response


def charges(values, instance, setup):
    """The charge on each pin but the bulk, which no engine reports."""
    values = MODEL.complete(values)
    c, size = Circuit(MODEL.pins, MODEL.present(values, instance)), Symbols(w=casadi.SX.sym("w"), l=casadi.SX.sym("l"))
    MODEL.equations(c, Symbols(values | size))
    held = [b for b in c.branches if b.kind == "charge"]
    on_pins = [sum(b.value * ((b.a == pin) - (b.b == pin)) for b in held) for pin in "dgs"]
    function = casadi.Function("q", [*c.unknowns.values(), c.celsius, c.tnom_celsius, *size.values()], on_pins)
    inputs = *(instance.polarity * setup.level.T), setup.temperature, *setup.geometry.values()
    *voltages, celsius, width, length = (row[None] for row in inputs)
    found = function(*voltages, celsius, instance.tnom, width, length)
    return {f"q{pin}": instance.polarity * q.full()[0] for pin, q in zip("dgs", found, strict=True)}


def errors_against_reference(name):
    """The largest relative error of each current and charge. The floors are the reference's own rounding."""
    (values, instance), (table, setup) = reference_card(name), reference_table(name)
    currents = respond(values, instance, setup).i
    found = {f"i{pin}": currents[:, MODEL.pins.index(pin)] for pin in "dsb"} | charges(values, instance, setup)
    floors = {"i": 1e-30, "q": 1e-19}
    return {k: np.max(np.abs(v - table[k]) / np.maximum(np.abs(table[k]), floors[k[0]])) for k, v in found.items()}
