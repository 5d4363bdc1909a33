from pathlib import Path

import click

from station.cli import options
from station.cli.extracting import extract_and_tell
from station.cli.measuring import measure_with_progress


@click.command("demo")
@click.option("--out", type=options.PATH, default="waferstation-demo", metavar="DIR", show_default=True)
@options.force
def command(out: Path, force: bool) -> int:
    """Measure a simulated transistor and fit it."""
    from extract.base.outputs import RUN_FILE
    from extract.data.truth import read_truth

    run = out / RUN_FILE
    click.echo("Measuring a simulated transistor through simulated instruments. The fit is not told its true values.\n")
    # A run file with true values is simulated, as an earlier demo's is, and so may be replaced.
    force = force or (run.is_file() and bool(read_truth(run)))
    measure_with_progress("bjt-gp", run, "sim", force=force)
    status = extract_and_tell("bjt-gp", [run], out)
    click.echo("\nOpen the report in a browser. For your own files: waferstation extract bjt-gp FOLDER --out DIR")
    return status
