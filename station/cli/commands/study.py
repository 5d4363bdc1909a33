import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from extract.base.processes import cores
from station.cli import options
from station.cli.progress import progress_bar

if TYPE_CHECKING:
    from extract.study.results import Study


@click.command("study")
@click.argument("recipe")
@options.inputs
@options.out_folder
@options.settings
@options.as_json
@click.option(
    "--optimizers", multiple=True, default=["auto,lm"], metavar="A,B", help="Those to compare; by default auto,lm."
)
@click.option("--runs", default=20, metavar="N", help="Random starts for each optimizer; by default 20.")
@click.option("--stage", metavar="NAME", help="By default the one that fits the most parameters.")
@click.option("--disturb", default=0.0, metavar="PERCENT", help="Add this noise to each run's voltages and currents.")
@options.fix
@options.free
@click.option("--jobs", type=click.IntRange(1), default=cores, metavar="N", help="Processes; by default one a core.")
@options.seed
@options.skip_damaged
def command(recipe: str, inputs: tuple[Path, ...], out: Path, as_json: bool, **given: Any) -> int:
    """Compare optimizers from random starts, using bounds only."""
    from station.studies.study import study

    with progress_bar() as progress:
        found = study(recipe, inputs, out, progress=progress, **given)
    click.echo(json.dumps(found.to_json()) if as_json else "\n".join(_summary(found, out)))
    return 0


def _summary(study: "Study", out: Path) -> Iterator[str]:
    from extract.base.outputs import REPORT
    from station.studies.study import NUMBERS

    names = " ".join(p.name.upper() for p in study.parameters)
    yield click.style(f"Stage {study.stage} of {study.recipe}: {names}", bold=True)
    yield f"\n  {'':20}{'successes':>12}{'best':>12}{'median':>12}{'evaluations':>14}"
    for name in study.trials:
        s = study.summary(name)
        share = f"{s['successes']} of {s['runs']}"
        objectives = f"{s['best_objective']:12.3g}{s['median_objective']:12.3g}"
        yield f"  {name:20}{share:>12}{objectives}{s['median_evaluations']:14}"
    yield ""
    if study.disturb and study.scatter:
        ranked = sorted(study.scatter.items(), key=lambda item: -item[1][1])
        yield "  Scatter: " + ", ".join(f"{name.upper()} {part:.2g} %" for name, (_, part) in ranked)
    yield from (click.style(f"Warning: {warning}", fg="yellow") for warning in study.warnings)
    yield click.style(study.verdict, bold=True)
    yield f"Report: {out / REPORT}\nNumbers: {out / NUMBERS}"
