"""The standard Verilog-A models at seeded parameters and biases, in our engine and as OpenVAF compiles them."""

import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from extract import engines
from extract.models import Instance, Parameter
from extract.models.netlist import VerilogA
from extract.models.verilog_a.component import Component
from extract.models.verilog_a.device import model_of
from tests.support import ROOT, spice, unavailable
from tests.support.models import voltage_setup
from tools.verilog_a import MODELS

FOLDER = Path(os.environ.get(MODELS, ROOT / ".venv" / "verilog-a"))
FREQUENCIES = [1e5, 3e9]
SPREAD = 0.05  # of the logarithm of each real parameter
SYMBOLS = 12  # So many of them stay symbols, as if they were fitted; the others are folded in.
# Versions, switches, limits and temperatures stay. So does an exponent whose base ASM-HEMT lets fall below zero.
KEPT = "version|level|min|max|scale|mod|ngcon|temp|tnom|bdos"
_compiled = tempfile.TemporaryDirectory()


@dataclass(frozen=True)
class Standard:
    file: str
    ranges: list[tuple[float, float]]  # of each pin's voltage
    values: dict[str, float]  # They turn effects on.
    tolerance: float = 1e-5
    polarity: str = ""  # the parameter that is -1 for the p-type device


_MOS = [(-0.2, 1.2), (-0.3, 1.2), (0, 0.2), (-0.8, -0.2)]
STANDARDS = {
    "psp": Standard(
        "psp103/psp103.va",
        _MOS,
        {"w": 2e-6, "l": 1.5e-7, "swigate": 1, "swimpact": 1, "swgidl": 1, "swjuncap": 3, "swnud": 1, "swedge": 1}
        | {"iginvlw": 50, "igovw": 500, "agidlw": 1e-3, "lov": 1e-8, "cfl": 5e-4, "cso": 0.1, "gfacnudo": 0.8}
        | {"rgo": 20, "rsh": 10, "nrs": 1, "nrd": 1, "rbulko": 50, "rwello": 30, "rjunso": 40, "rjundo": 40},
        polarity="type",
    ),
    "asm-hemt": Standard(
        "asmhemt/asmhemt.va",
        [(-0.5, 15), (-3, 0.8), (0, 0.2), (0, 0)],
        {"rdsmod": 1, "gatemod": 1, "rgatemod": 1, "rshg": 0.1, "rth0": 30, "vsataccs": 1e6, "fp1mod": 1}
        | {"cgso": 5e-14, "cgdo": 2e-14, "cdso": 3e-14, "lambda": 2e-3, "ua": 1e-8, "imin": 1e-11},
    ),
    "bsim-cmg": Standard(
        "bsimcmg/bsimcmg.va",
        _MOS,
        {"nfin": 4, "igcmod": 1, "igbmod": 1, "gidlmod": 1, "rdsmod": 1, "rgatemod": 1, "shmod": 1, "rth0": 0.01}
        | {"rgext": 200, "rgfin": 100},
        polarity="type",
    ),
    "bsim-bulk": Standard(
        "bsimbulk/bsimbulk.va",
        _MOS,
        {"w": 2e-6, "l": 2e-7, "igcmod": 1, "igbmod": 1, "gidlmod": 1, "rdsmod": 1, "rgatemod": 1, "rbodymod": 1}
        | {"shmod": 1, "rth0": 0.02},
        polarity="type",
    ),
    "r3-cmc": Standard(
        "r3_cmc/r3_cmc.va",
        [(-2, 5), (-3, -2), (0, 1)],
        {"w": 1e-6, "l": 8e-6, "rc": 20, "c1": 1, "c2": 1, "gth0": 1e-4, "tc1": 2e-3, "isa": 1e-18, "ca": 1e-15}
        | {"a1": 1e-12, "a2": 1e-12, "dfinf": 0.02, "ecrit": 3},
    ),
    "ekv": Standard("ekv/ekv.va", _MOS, {"w": 5e-6, "l": 1e-6}, tolerance=1e-4),
}


OF_RECIPES = {"mos-psp": "psp", "hemt-asm": "asm-hemt"}  # the model whose Verilog-A each of these recipes needs


def source(name):
    """The path of a standard model. `python manage.py test` fetches them."""
    if not (FOLDER / STANDARDS[name].file).is_file():
        unavailable(f"needs the standard Verilog-A models in {FOLDER}; see docs/development.md")
    return FOLDER / STANDARDS[name].file


@cache
def osdi(path):
    """The module as ngspice loads it."""
    if not shutil.which("openvaf-r"):
        unavailable("needs openvaf-r; see docs/development.md")
    library = Path(tempfile.mkdtemp(dir=_compiled.name), "module.osdi")
    done = subprocess.run(["openvaf-r", "-O", "0", "-o", library, path], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return library


def loading(path):
    """The lines with which a deck loads the module."""
    return [".control", f"pre_osdi {osdi(path)}", ".endc"]


def drawn(name, seed, points):
    """A model, all the values that are set in its module, an instance and a set-up. Odd seeds give the p-type."""
    standard, random = STANDARDS[name], np.random.default_rng(seed)
    component = Component.read(VerilogA(str(source(name))))
    polarity = -1 if standard.polarity and seed % 2 else 1
    values = standard.values | ({standard.polarity: polarity} if standard.polarity else {})
    varied = []
    for key, p in component.parameters(values).items():
        if isinstance(p.value, float) and p.value and key not in component.module.asked:
            value = p.value * np.exp(SPREAD * random.standard_normal())
            if all(p.allows(p.value * factor) for factor in (0.7, 1.4)) and not re.search(KEPT, key.lower()):
                values[key.lower()] = float(value)
                varied.append(key.lower())
    free = [Parameter(key, values[key], -np.inf, np.inf, "", "") for key in random.permutation(varied)[:SYMBOLS]]
    pins = [f"p{k}" for k in range(len(standard.ranges))]
    model = model_of(component, pins, pins, free, values=values)
    voltages = polarity * random.uniform(*np.transpose(standard.ranges), (points, len(pins)))
    setup = voltage_setup(voltages, random.uniform(-40, 125), FREQUENCIES, (0, 1))
    return model, values, Instance(polarity=polarity), setup


def disagreement(name, seed, points):
    """The largest relative difference from OpenVAF in the currents and in Y, and how many points ngspice cannot solve.

    Each point starts cold. One that we cannot solve makes a difference NaN.
    """
    model, values, instance, setup = drawn(name, seed, points)
    ours = engines.create("native", model, instance).prepare(setup)(model.complete({})).response
    component, pins = model.equations.component, " ".join(model.pins)
    own = {key: value for key, value in values.items() if component.module.parameters[component.key(key)].instance}
    card = [*loading(source(name)), f".subckt dut {pins}", f"n1 {pins} fitted"]
    card += [f"+ {key}={value!r}" for key, value in own.items()] + [f".model fitted {model.title}"]
    card += [f"+ {key}={value!r}" for key, value in values.items() if key not in own] + [".ends"]
    currents, y = _in_ngspice(card, setup.level, setup)
    solved = np.isfinite(currents).all(axis=1)
    # ngspice finds a current as the difference of two voltages over a resistor, which leaves about 1e-15 A of rounding.
    apart = (np.abs(a - b) / np.maximum(np.abs(b), 1e-8) for a, b in ((ours.i, currents), (ours.y, y)))
    worst = [float(part[solved].max()) if np.isfinite(ours.y).all() else np.nan for part in apart]
    return *worst, int(np.count_nonzero(~solved))


def _in_ngspice(card, voltages, setup):
    """The currents and Y, with NaN at the points where ngspice finds no solution."""
    try:
        return spice.simulate(card, "dut", voltages, setup.temperature[0], setup.freq, setup.ports)
    except (AssertionError, ValueError):
        if len(voltages) == 1:
            return np.full(voltages.shape, np.nan), np.full((1, len(setup.freq), 2, 2), np.nan)
    halves = [_in_ngspice(card, half, setup) for half in np.array_split(voltages, 2)]
    return tuple(np.concatenate(parts) for parts in zip(*halves, strict=True))


def derivative_error(name, seed, points, step=1e-5):
    """The largest difference between a derivative and central differences, as a part of the response and its change."""
    model, _, instance, setup = drawn(name, seed, points)
    values, worst = model.complete({}), 0.0
    simulation = engines.create("native", model, instance).prepare(setup)
    solution = simulation(values)
    exact = solution.derivatives(list(values))
    for k, (key, value) in enumerate(values.items()):
        up, down = (simulation(values | {key: value * (1 + change)}).response for change in (step, -step))
        for part in ("i", "y"):
            estimate = (getattr(up, part) - getattr(down, part)) / (2 * step)
            size = np.abs(getattr(solution.response, part)) + np.abs(estimate) + 1e-7
            worst = np.max([worst, np.max(np.abs(getattr(exact, part)[k] * value - estimate) / size)])
    return float(worst)
