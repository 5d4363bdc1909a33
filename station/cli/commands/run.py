from pathlib import Path
from typing import Any

import click

from station.cli import options
from station.cli.extracting import extract_each_and_tell
from station.cli.measuring import bench_options, exit_status, measure_with_progress, print_plan

# These options are about one model's fit, and so do not go to the other recipes of a wafer.
TUNING = ("optimizer", "bounds_only", "robust", "intervals", "fix", "free", "exclude")


@click.command("run")
@click.argument("recipe")
@click.option("--out", type=options.PATH, metavar="DIR", help="Folder for the output files.")
@options.settings
@bench_options
@options.dividing
@options.searching
@options.holding
@options.dialect
@options.as_json
def command(recipe: str, out: Path | None, settings: dict[str, str], as_json: bool, dry_run: bool, **given: Any) -> int:
    """Measure into DIR/run.h5, then extract from that file."""
    from extract.base.outputs import CARD, REPORT, RESULT, RUN_FILE
    from extract.workflow.tailoring import with_dialect
    from extract.workflow.tuning import tune
    from recipes.loader import load
    from station.extraction import files_read, tuning_of
    from station.out_folder import require_harmless

    fitting = {key: given.pop(key) for key in TUNING}
    # A mistyped name is found before the night's measurements.
    with_dialect(tune(load(recipe, settings).recipe, tuning_of(**fitting)), given["dialect"])
    for_all = {key: given.pop(key) for key in ("jobs", "scheduler", "dialect")}
    if dry_run:
        return print_plan(recipe, settings=settings, as_json=as_json, **given)
    if out is None:
        raise click.UsageError("Missing option '--out'.")
    require_harmless(out, (CARD, RESULT, REPORT), files_read([], load(recipe).recipe, settings))
    outcome = measure_with_progress(recipe, out / RUN_FILE, settings=settings, **given)
    status = extract_each_and_tell(
        recipe, outcome.recipes, out / RUN_FILE, as_json, fitting, seed=given["seed"], **for_all
    )
    return status or exit_status(outcome)
