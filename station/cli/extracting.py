"""What `extract`, `run` and `demo` share."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from extract.base.processes import cores
from station.cli import BAD_INPUT, FAILED_CRITERION, options, telling
from station.cli.progress import progress_bar

if TYPE_CHECKING:
    from extract.lots.lot import Lot
    from extract.parametric.lot import BinnedLot
    from extract.workflow.results.result import Result
    from station.measuring.assignment import Assignment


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
        "--jobs", type=click.IntRange(1), default=cores, metavar="N", help="Processes that fit; by default one a core."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Fit on this Dask cluster."),
)
MOST_LISTED = 20
MOST_GROUPS = 4  # whose statistics are printed


def extract_and_tell(recipe: str, inputs: Sequence[Path], out: Path, as_json: bool = False, **given: Any) -> int:
    """Gives the exit status."""
    status, numbers, told = _extracted(recipe, inputs, out, **given)
    click.echo(json.dumps(numbers()) if as_json else "\n".join(told))
    return status


def extract_each_and_tell(
    recipe: str, measured: "Sequence[Assignment]", run: Path, as_json: bool, fitting: Mapping[str, Any], **given: Any
) -> int:
    """Extracts a run by each recipe that measured some device of it, and gives the worst exit status.

    The command's own `recipe` writes beside the run, and gets the options of its `fitting`. Each other has a folder
    there. One that can make nothing of its devices does not stop the others.
    """
    from extract.base.errors import InputError

    if [one.source for one in measured] == [recipe]:
        return extract_and_tell(recipe, [run], run.parent, as_json, settings=measured[0].given, **fitting, **given)
    worst, results = 0, {}
    for one in measured:
        name = one.loaded.recipe.name
        out, own = (run.parent, fitting) if one.source == recipe else (run.parent / name, {})
        try:
            status, numbers, told = _extracted(one.source, [run], out, settings=one.given, **own, **given)
        except InputError as error:
            click.echo(f"Error: recipe {name}: {error}", err=True)
            worst = BAD_INPUT
            continue
        worst, results[name] = max(worst, status), numbers()
        if not as_json:
            click.echo("\n".join([*told, ""]))
    if as_json:
        click.echo(json.dumps({"recipes": results}))
    return worst


def _extracted(
    recipe: str, inputs: Sequence[Path], out: Path, **given: Any
) -> tuple[int, Callable[[], dict[str, Any]], Iterator[str]]:
    """Extracts, and gives the exit status, what makes the JSON, and the lines for people."""
    from extract.lots.lot import Lot
    from extract.parametric.lot import BinnedLot
    from extract.workflow.session import Unfinished
    from station.extraction import extract

    try:
        with progress_bar() as progress:
            result = extract(recipe, inputs, out, progress=progress, **given)
    except Unfinished:
        click.echo(f"The best fit so far is in {out}; --from takes it up again.", err=True)
        raise
    if isinstance(result, Lot):
        told = _test_summary(result, out) if isinstance(result, BinnedLot) else _lot_summary(result, out)
    else:
        told = _summary(result, out)
    status = 0 if result.passed and (isinstance(result, Lot) or not result.rejected) else FAILED_CRITERION
    return status, result.to_json, told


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
    yield "\n" + telling.wrapped(
        "Holds for " + "; ".join(f"{name} {text}" for name, text in result.ranges.items()), "  "
    )
    yield from telling.warnings(result)
    yield telling.verdict(result.verdict, result.passed)
    yield f"Card: {out / CARD}\nReport: {out / REPORT}\nNumbers: {out / RESULT}"
    yield from (f"{table.title}: {out / name}.csv" for name, table in result.tables.items())


def _lot_summary(lot: "Lot", out: Path) -> Iterator[str]:
    from extract.base.units import engineering
    from extract.lots.lot import GOOD
    from station.lots.folder import CORNERS, TABLE
    from station.outputs import REPORT

    yield click.style(f"Lot: {lot.model}", bold=True)
    yield from telling.notes(lot)
    for group in lot.groups:
        rows = [
            [name, engineering(s.mean, s.unit, 4), engineering(s.sigma, s.unit, 2) if s.sigma >= 0 else "", ""]
            for name, s in group.statistics.items()
        ]
        yield from _aligned([[group.kind, "mean", "sigma", ""], *rows])
        if group.yield_percent is not None:
            yield f"  Yield: {group.yield_percent:.1f} %"
    flagged = [f"  {d.name}, {d.status}: {d.reason}" for d in lot.devices if d.status != GOOD]
    yield from ("", *flagged[:MOST_LISTED])
    if len(flagged) > MOST_LISTED:
        yield "  The report lists the others."
    yield from telling.warnings(lot)
    yield telling.verdict(lot.verdict, lot.passed)
    yield f"Corners: {out / CORNERS}\nReport: {out / REPORT}\nTable: {out / TABLE}"


def _test_summary(lot: "BinnedLot", out: Path) -> Iterator[str]:
    from extract.base.units import engineering
    from extract.parametric.bins import in_words
    from station.lots.folder import TABLE
    from station.outputs import REPORT

    yield click.style(lot.model, bold=True)
    yield from telling.notes(lot)
    for group in lot.groups if len(lot.groups) <= MOST_GROUPS else ():
        if len(group.devices) == 1:
            figures, about = group.devices[0].figures, lot.about
            rows = [[name, in_words(figures[name], about[name].unit), "", ""] for name in about if name in figures]
            yield from _aligned([[group.devices[0].name, "value", "", ""], *rows])
        else:
            spread = group.statistics.items()
            rows = [
                [name, engineering(s.mean, s.unit, 4), engineering(s.sigma, s.unit, 2) if s.sigma >= 0 else "", ""]
                for name, s in spread
            ]
            yield from _aligned([[group.kind, "mean", "sigma", ""], *rows])
    yield from _aligned([["Bin", "devices", ""], *([f"{b.number} {b.name}", str(n), ""] for b, n in lot.bins.items())])
    flagged = [f"  {d.name}, bin {d.bin.number}: {d.reason}" for d in lot.devices if d.reason]
    yield from ("", *flagged[:MOST_LISTED])
    if len(flagged) > MOST_LISTED:
        yield "  The report lists the others."
    yield from telling.warnings(lot)
    yield telling.verdict(lot.verdict, lot.passed)
    yield f"Report: {out / REPORT}\nTable: {out / TABLE}"
