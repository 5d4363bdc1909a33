from pathlib import Path

import click

from station.cli import options, telling


@click.command("import")
@options.inputs
@options.out_run
@options.skip_damaged
@options.force
def command(inputs: tuple[Path, ...], out: Path, force: bool, skip_damaged: bool) -> None:
    """Store other tools' files as one run file."""
    from station.importing import import_files

    run = import_files(inputs, out, force=force, skip_damaged=skip_damaged)
    telling.warn_of_reading(run.warnings)
    click.echo(f"{len(run.measurements)} measurements are in {out}")
