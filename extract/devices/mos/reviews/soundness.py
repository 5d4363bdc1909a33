"""Checks a MOS card between the measured sizes: ngspice's warnings, the signs of gm and gds, and smoothness."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Caveat, Finding, Table
from extract.data import sizes
from extract.data.points import Points
from extract.data.setup import concatenate
from extract.devices.mos.reviews import over_sizes, probe
from extract.devices.mos.reviews.probe import Size
from extract.engines.ngspice.engine import NgspiceEngine
from extract.engines.ngspice.runners import NotInstalled
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState, StageReport

WIDTHS = 7  # of the grid of sizes
LENGTHS = 11  # More changes with the length than with the width.
BIASES = 10  # along each of gate and drain
LOW_VDS = 0.05
CHANNEL = 1e-9  # A of a square: less may be leakage, which rightly falls as the gate rises
FALL = 1e-4  # of the current; less is rounding
THRESHOLD_MARGIN = 0.05  # Between the measured sizes, the threshold may leave their range by this many volts,
GAIN_MARGIN = 0.2  # and the logarithm of the gain by this much.
RIPPLE = 0.2  # of a margin: a smaller turn does not count
MOST_TURNS = 2  # pocket implants raise the threshold before short-channel effects lower it


def review(specimen: Specimen, state: FitState, stages: Sequence[StageReport]) -> Iterator[Finding]:
    if not len(points := probe.measured(specimen)):
        return
    widths, lengths = probe.between(points.geometry["w"], WIDTHS), probe.between(points.geometry["l"], LENGTHS)
    with np.errstate(all="ignore"):
        outcomes = {
            f"{specimen.model.title}'s own parameter checks": _complaints(specimen, state, widths, lengths),
            "gm and gds are positive": _negative_slopes(
                specimen, state, points, list(product(widths[::2], lengths[::2]))
            ),
            "Smooth over W and L": _roughness(specimen, state, widths, lengths),
        }
        faults = {}
        for check, outcome in outcomes.items():
            with suppress(NotInstalled):  # The cross-check says what is missing, and the table lacks that row.
                faults[check] = list(outcome)
    for fault in (fault for found in faults.values() for fault in found):
        yield Caveat("unsound-card", fault)
    rows = [(check, "; ".join(found) or "passed") for check, found in faults.items()]
    caption = "On a grid of sizes, from the least to the largest width and length that were measured."
    yield Table("Checks of the card", ("Check", "Outcome"), rows, caption, name="card_checks")


def _named(size: Size) -> str:
    return sizes.describe({key: float(f"{side:.2g}") for key, side in zip("wl", size, strict=True)})


def _complaints(specimen: Specimen, state: FitState, widths: list[float], lengths: list[float]) -> Iterator[str]:
    """Yields what ngspice says of the card at the corner sizes, where coefficients move a parameter furthest."""
    corners = list(product({widths[0], widths[-1]}, {lengths[0], lengths[-1]}))
    unbiased, heat = probe.setup(specimen, corners, *np.zeros((3, 1))), specimen.points.temperature
    setup = concatenate([replace(unbiased, temperature=np.full(len(corners), t)) for t in {heat.min(), heat.max()}])
    said = NgspiceEngine(specimen.model, specimen.instance).warnings(specimen.model.complete(state.values), setup)
    distinct = {re.sub(r"[-+.\de]{3,}", "", line): line for line in said if not line.startswith("Checking param")}
    yield from (f"at a corner of the sizes, ngspice says: {line[:160]}" for line in distinct.values())


def _negative_slopes(specimen: Specimen, state: FitState, points: Points, grid: list[Size]) -> Iterator[str]:
    vgs = np.linspace(0, points["vgs"].max(), BIASES)
    vds = np.linspace(LOW_VDS, max(points["vds"].max(), 2 * LOW_VDS), BIASES)
    bias = np.meshgrid(vgs, vds, np.unique([0, max(points["vsb"].max(), 0)]), indexing="ij")
    current = probe.currents(specimen, state, grid, *(v.ravel() for v in bias)).reshape(-1, *bias[0].shape)
    if len(unsolved := np.argwhere(np.isnan(current))):
        yield f"ngspice cannot simulate the card at {_named(grid[unsolved[0, 0]])}"
    least = np.array([CHANNEL * width / length for width, length in grid]).reshape(-1, 1, 1, 1)
    for axis, name in ((1, "gm"), (2, "gds")):
        fall = np.nan_to_num(-np.diff(np.log(np.where(current > least, current, np.nan)), axis=axis))
        if fall.max() > FALL:
            size, *where = np.unravel_index(fall.argmax(), fall.shape)
            voltages = ", ".join(
                f"{v} = {b[tuple(where)]:.2g} V" for v, b in zip(("Vgs", "Vds", "Vsb"), bias, strict=True)
            )
            yield (
                f"{name} is negative at {np.count_nonzero(fall > FALL)} of {fall.size} biases and sizes, "
                f"worst at {_named(grid[size])}, {voltages}"
            )


def _roughness(specimen: Specimen, state: FitState, widths: list[float], lengths: list[float]) -> Iterator[str]:
    if len(devices := over_sizes.pairs(specimen)) < 2:
        return
    grid = list(product(widths, lengths))
    typical = over_sizes.Pair(max((pair.low for pair in devices.values()), key=lambda curve: np.ptp(curve.vgs)), None)
    at = [*grid, *devices]
    curves = [pair.low for pair in typical.modelled(specimen, state, at)]
    figures = {
        "threshold": (np.array([curve.threshold for curve in curves]), THRESHOLD_MARGIN),
        "gain": (np.log([c.gm.max() * length / w for c, (w, length) in zip(curves, at, strict=True)]), GAIN_MARGIN),
    }
    for name, (values, margin) in figures.items():
        inner, known = values[: len(grid)], values[len(grid) :]
        if (beyond := np.fmax(inner - known.max(), known.min() - inner)).max() > margin:
            k = int(beyond.argmax())
            amount = f"{1e3 * beyond[k]:.0f} mV" if name == "threshold" else f"{100 * np.expm1(beyond[k]):.0f} %"
            yield f"at {_named(grid[k])} the card's {name} lies {amount} beyond that of any measured size"
        table = inner.reshape(len(widths), len(lengths))
        for key, lines in (("L", table), ("W", table.T)):
            if max(turns(line, RIPPLE * margin) for line in lines) > MOST_TURNS:
                yield f"the card's {name} goes up and down with {key} between the measured sizes"
    on = np.array([curve.id[-1] for curve in curves[: len(grid)]]).reshape(len(widths), len(lengths))
    for wrong, words in ((np.diff(on, axis=0) < 0, "a wider"), (np.diff(on, axis=1) > 0, "a shorter")):
        if wrong.any():
            j, k = np.argwhere(wrong)[0]
            yield f"near {_named((widths[j], lengths[k]))} the card gives {words} device less current"


def turns(values: Floats, least: float) -> int:
    """How often the values change direction by more than `least`."""
    legs, direction, low, high = 0, 0, values[0], values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
        if (direction <= 0 and value > low + least) or (direction >= 0 and value < high - least):
            direction = -direction or (1 if value > low + least else -1)
            legs, low, high = legs + 1, value, value
    return max(legs - 1, 0)
