from pathlib import Path
from typing import Any

import click

from station.cli import options
from station.cli.extracting import extract_and_tell

tuning = options.combined(
    click.option("--from", "start", type=options.PATH, metavar="RESULT", help="Start from an earlier result.json."),
    click.option("--stage", "stages", multiple=True, metavar="NAME", help="Run only this stage."),
    click.option("--no-fit", "fit", flag_value=False, default=True, help="Only lay the model over the data."),
)


@click.command("extract")
@click.argument("recipe")
@options.inputs
@options.out_folder
@options.settings
@options.dialect
@options.as_json
@options.skip_damaged
@options.dividing
@options.searching
@options.seed
@tuning
@options.holding
def command(recipe: str, inputs: tuple[Path, ...], out: Path, **given: Any) -> int:
    """Fit a model to stored measurements.

    RECIPE is a shipped name or a file. An INPUT is a run file, another tool's file, or a folder of them.
    """
    return extract_and_tell(recipe, inputs, out, **given)
