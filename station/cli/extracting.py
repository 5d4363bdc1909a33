"""What `extract`, `run` and `demo` share."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from extract.base.processes import cores
from station.cli import FAILED_CRITERION, options
from station.cli.progress import progress_bar

if TYPE_CHECKING:
    from extract.lots.lot import Lot
    from extract.workflow.results.result import Result


seed = click.option("--seed", default=0, type=click.IntRange(min=0), metavar="N", help="Of the random numbers.")
searching = options.combined(
    click.option(
        "--optimizer",
        metavar="NAME",
        help="For every stage: auto, lm, simplex, quasi-newton, anneal, diffusion, genetic, evolution, random, or A+B.",
    ),
    click.option("--bounds-only", is_flag=True, help="Take no starting values from the data."),
    click.option("--robust", is_flag=True, help="Give wild points no say in the fit."),
    click.option("--intervals", type=click.Choice(["profile", "bootstrap"]), help="Find 95 % intervals by refitting."),
)
holding = options.combined(
    click.option(
        "--fix", multiple=True, metavar="P=V", callback=options.assignments, help="Hold a parameter at a value."
    ),
    click.option("--free", multiple=True, metavar="P", help="Fit a parameter that would be held or left off."),
    click.option("--exclude", multiple=True, metavar="CONDITION", help="Leave out points, such as 'vbe > 0.9'."),
)
dividing = options.combined(
    click.option(
        "--jobs", type=click.IntRange(1), default=cores, metavar="N", help="Processes for a lot; by default one a core."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Fit a lot on this Dask cluster."),
)
MOST_LISTED = 20


def extract_and_tell(recipe: str, inputs: Sequence[Path], out: Path, as_json: bool = False, **given: Any) -> int:
    """Gives the exit status."""
    from extract.lots.lot import Lot
    from extract.workflow.session import Unfinished
    from station.extraction import extract

    try:
        with progress_bar() as progress:
            result = extract(recipe, inputs, out, progress=progress, **given)
    except Unfinished:
        click.echo(f"The best fit so far is in {out}; --from takes it up again.", err=True)
        raise
    told = _lot_summary(result, out) if isinstance(result, Lot) else _summary(result, out)
    click.echo(json.dumps(result.to_json()) if as_json else "\n".join(told))
    return 0 if result.passed and (isinstance(result, Lot) or not result.rejected) else FAILED_CRITERION


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yields the rows as a table. Each is a name, numbers and a remark."""
    first, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    yield ""
    for name, *numbers, remark in rows:
        cells = (number.rjust(width) for number, width in zip(numbers, widths, strict=True) if width)
        yield "  " + "   ".join([name.ljust(first), *cells, remark]).rstrip()


def _summary(result: "Result", out: Path) -> Iterator[str]:
    from extract.base.units import engineering
    from station.outputs import CARD, REPORT, RESULT

    yield click.style(f"{result.device or 'Device'}: {result.polarity}, {result.model}", bold=True)
    yield from (f"  {note}" for note in result.notes)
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
    yield "\n  Holds for " + "; ".join(f"{name} {text}" for name, text in result.ranges.items())
    yield from (click.style(f"Warning: {warning}", fg="yellow") for warning in result.warnings)
    yield click.style(result.verdict, fg="green" if result.passed else "red", bold=True)
    yield f"Card: {out / CARD}\nReport: {out / REPORT}\nNumbers: {out / RESULT}"
    yield from (f"{table.title}: {out / name}.csv" for name, table in result.tables.items())


def _lot_summary(lot: "Lot", out: Path) -> Iterator[str]:
    from extract.base.units import engineering
    from extract.lots.lot import GOOD
    from station.lots.folder import CORNERS, TABLE
    from station.outputs import REPORT

    yield click.style(f"Lot: {lot.model}", bold=True)
    yield from (f"  {note}" for note in lot.notes)
    for group in lot.groups:
        rows = [
            [name, engineering(s.mean, s.unit, 4), engineering(s.sigma, s.unit, 2), ""]
            for name, s in group.statistics.items()
        ]
        yield from _aligned([[group.kind, "mean", "sigma", ""], *rows])
        if group.yield_percent is not None:
            yield f"  Yield: {group.yield_percent:.1f} %"
    flagged = [f"  {d.name}, {d.status}: {d.reason}" for d in lot.devices if d.status != GOOD]
    yield from ("", *flagged[:MOST_LISTED])
    if len(flagged) > MOST_LISTED:
        yield "  The report lists the others."
    yield from (click.style(f"Warning: {warning}", fg="yellow") for warning in lot.warnings)
    yield click.style(lot.verdict, fg="green" if lot.passed else "red", bold=True)
    yield f"Corners: {out / CORNERS}\nReport: {out / REPORT}\nTable: {out / TABLE}"
