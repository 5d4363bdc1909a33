"""Results for each size and temperature, where a card serves several."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from extract.base.arrays import Array
from extract.base.findings import Table
from extract.data import sizes
from extract.data.blocks import Block
from extract.fitting.terms import Term
from extract.workflow.conclusion.residuals import SECTION
from extract.workflow.specimen import Specimen


def blocks_by_size(specimen: Specimen, blocks: list[Block]) -> dict[str, list[Block]]:
    """The blocks split by size, under each size in words."""
    keys = size_keys(specimen)
    found: dict[str, list[Block]] = {}
    for block in blocks:
        parts = sizes.split(block.points, keys) if keys else [({}, np.ones(len(block), bool))]
        for size, own in parts:
            found.setdefault(sizes.describe(size), []).append(block.take(np.flatnonzero(own)))
    return found


def error_table(specimen: Specimen, errors: Mapping[Term, Array]) -> Iterator[Table]:
    """Yields the table of errors, which are in percent, unless there is only one size at one temperature."""
    if not (keys := size_keys(specimen)):
        return
    cells: dict[tuple[str, float], dict[str, list[Array]]] = {}  # by size and temperature, and then by quantity
    for term, error in errors.items():
        points = term.block.points.take(term.point)
        points = replace(points, geometry={**points.geometry, "temp": np.round(points.temperature)})
        for size, own in sizes.split(points, [*keys, "temp"]):
            temperature = size.pop("temp")
            cells.setdefault((sizes.describe(size), temperature), {}).setdefault(term.name, []).append(error[own])
    if len(cells) > 1:
        names = list(dict.fromkeys(term.name for term in errors))
        rows = [(*key, *(_rms(own[name]) if name in own else None for name in names)) for key, own in cells.items()]
        header = ("Size", "Temperature (C)", *names)
        yield Table("Errors by size and temperature", header, rows, "rms, in %", SECTION, "errors_by_size")


def size_keys(specimen: Specimen) -> list[str]:
    """The dimensions that the model takes and every point has."""
    geometry = specimen.points.geometry
    return [key for key in specimen.model.geometry if key in geometry and np.isfinite(geometry[key]).all()]


def _rms(parts: list[Array]) -> float:
    return float(f"{np.sqrt(np.mean(np.abs(np.concatenate(parts)) ** 2)):.3g}")
