from pathlib import Path
from typing import Any

import click

from station.cli import options, telling


@click.command("export")
@options.inputs
@click.option("--format", required=True, metavar="FORMAT", help="mdm, touchstone, csv, or one that a package adds.")
@options.out_folder
@click.option("--deembedded", is_flag=True, help="Write S-parameters without the pads, instead of as measured.")
@options.skip_damaged
@options.force
def command(inputs: tuple[Path, ...], format: str, out: Path, **given: Any) -> None:
    """Write measurements in another tool's format."""
    from extract.base.findings import counted
    from station.exporting import export

    done = export(inputs, format, out, **given)
    telling.warn_of_reading(done.warnings)
    click.echo(f"Wrote {counted(len(done.files), 'file')} to {out}")
