"""The outcome of an extraction, as lines for a terminal."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from extract.base.outputs import CARD, REPORT, RESULT
from extract.base.units import engineering
from extract.lots.lot import GOOD, Group, Lot
from extract.parametric.bins import in_words
from extract.parametric.lot import BinnedLot
from extract.workflow.results.result import Result
from station.cli import telling
from station.lots.folder import CORNERS, TABLE

MOST_LISTED = 20  # devices that are flagged
MOST_GROUPS = 4  # whose statistics are printed


def summary(result: Result | Lot, out: Path) -> Iterator[str]:
    """Yields the lines that sum up a result, and that name its files in the folder `out`."""
    if isinstance(result, BinnedLot):
        return _of_a_test(result, out)
    return _of_a_lot(result, out) if isinstance(result, Lot) else _of_a_device(result, out)


def _of_a_device(result: Result, out: Path) -> Iterator[str]:
    yield click.style(f"{result.device or 'Device'}: {result.polarity}, {result.model}", bold=True)
    yield from telling.notes(result)
    rows = [["", "value", "std. error", "truth" if result.truth else "", ""]]
    for name, p in result.parameters.items():
        if p.extracted:
            numbers = (p.value, 4), (p.stderr, 2), (result.truth.get(name), 4)
            cells = ("" if x is None else engineering(x, p.unit, digits) for x, digits in numbers)
            rows.append([name.upper(), *cells, p.remark])
    yield from _aligned(rows)
    yield ""
    for name, error in result.ranked_errors.items():
        own = [check for check in result.checks if check.name == name]
        limits = [f"{c.figure} limit {c.limit:g} %{' FAILED' if c.failed else ''}" for c in own]
        yield f"  {name:20} rms {error.rms:6.2f} %   max {error.max:6.1f} %   {', '.join(limits)}".rstrip()
    yield "\n" + telling.ranges("Holds for", result.ranges)
    yield from telling.warnings(result)
    yield telling.verdict(result.verdict, result.passed)
    yield f"Card: {out / CARD}\nReport: {out / REPORT}\nNumbers: {out / RESULT}"
    yield from (f"{table.title}: {out / name}.csv" for name, table in result.tables.items())


def _of_a_lot(lot: Lot, out: Path) -> Iterator[str]:
    yield click.style(f"Lot: {lot.model}", bold=True)
    yield from telling.notes(lot)
    for group in lot.groups:
        yield from _statistics(group)
        if group.yield_percent is not None:
            yield f"  Yield: {group.yield_percent:.1f} %"
    yield from _first_of([f"  {d.name}, {d.status}: {d.reason}" for d in lot.devices if d.status != GOOD])
    yield from telling.warnings(lot)
    yield telling.verdict(lot.verdict, lot.passed)
    yield f"Corners: {out / CORNERS}\nReport: {out / REPORT}\nTable: {out / TABLE}"


def _of_a_test(lot: BinnedLot, out: Path) -> Iterator[str]:
    yield click.style(lot.model, bold=True)
    yield from telling.notes(lot)
    for group in lot.groups if len(lot.groups) <= MOST_GROUPS else ():
        if len(group.devices) == 1:
            figures, about = group.devices[0].figures, lot.about
            rows = [[name, in_words(figures[name], about[name].unit), "", ""] for name in about if name in figures]
            yield from _aligned([[group.devices[0].name, "value", "", ""], *rows])
        else:
            yield from _statistics(group)
    yield from _aligned([["Bin", "devices", ""], *([f"{b.number} {b.name}", str(n), ""] for b, n in lot.bins.items())])
    yield from _first_of([f"  {d.name}, bin {d.bin.number}: {d.reason}" for d in lot.devices if d.reason])
    yield from telling.warnings(lot)
    yield telling.verdict(lot.verdict, lot.passed)
    yield f"Report: {out / REPORT}\nTable: {out / TABLE}"


def _statistics(group: Group) -> Iterator[str]:
    rows = [
        [name, engineering(s.mean, s.unit, 4), engineering(s.sigma, s.unit, 2) if s.sigma >= 0 else "", ""]
        for name, s in group.statistics.items()
    ]
    return _aligned([[group.kind, "mean", "sigma", ""], *rows])


def _first_of(flagged: Sequence[str]) -> Iterator[str]:
    yield from ("", *flagged[:MOST_LISTED])
    if len(flagged) > MOST_LISTED:
        yield "  The report lists the others."


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yields the rows as a table. Each is a name, numbers and a remark."""
    first, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    yield ""
    for name, *numbers, remark in rows:
        cells = (number.rjust(width) for number, width in zip(numbers, widths, strict=True) if width)
        yield "  " + "   ".join([name.ljust(first), *cells, remark]).rstrip()
