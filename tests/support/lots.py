"""Small lots for tests, and a look at corners.lib in ngspice."""

import csv
from dataclasses import replace

import numpy as np

from extract.devices.bipolar.models.gummel_poon import MODEL
from tests.support.spice import run_deck
from tests.support.synthetic import currents

RECIPE = """extends = "bjt-gp"
sequence = ["forward"]
stages.forward.fit = ["is", "bf", "re"]
limits.beta = { min = 90 }
"""
SIGMAS, CORRELATION = np.array([0.1, 0.08, 0.05]), 0.7


def draw(count, seed=0):
    """IS and BF are correlated."""
    matrix = np.array([[1, CORRELATION, 0], [CORRELATION, 1, 0], [0, 0, 1]]) * np.outer(SIGMAS, SIGMAS)
    logs = np.random.default_rng(seed).multivariate_normal(np.zeros(3), matrix, count)
    return [dict(zip(("is", "bf", "re"), (2e-17, 100, 5) * np.exp(row), strict=True)) for row in logs]


def die(values, site="", temperature=27, **conditions):
    gummel = currents(MODEL, values, temperature, vb=(0.6, 0.9, 16), vc=1.2, ve=0, vs=0)
    return replace(gummel, conditions=replace(gummel.conditions, site=site, **conditions))


def table(folder):
    with (folder / "parameters.csv").open(encoding="utf-8") as file:
        return {row["device"]: row for row in csv.DictReader(file)}


def transistor_currents(library, section, name, vbe=0.75, draws=1):
    """Ic and Ib [draw, 2] of a bipolar card. Without a section, the file is included whole."""
    card = f".lib '{library.as_posix()}' {section}" if section else f".include '{library.as_posix()}'"
    circuit = [card, f"x1 c b 0 0 {name}", f"vb b 0 {vbe}", "vc c 0 1.2"]
    control = ["setseed 1", *["reset", "op", "wrdata out i(vc) i(vb)", "destroy all"] * draws]
    return -run_deck([*circuit, ".option reltol=1e-6"], control)
