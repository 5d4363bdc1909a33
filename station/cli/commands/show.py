import json
from pathlib import Path

import click

from station.cli import options, telling


@click.command("show")
@options.inputs
@options.as_json
@click.option("--plot", type=options.PATH, metavar="PAGE.html", help="Also write a page of plots.")
@options.skip_damaged
def command(inputs: tuple[Path, ...], as_json: bool, plot: Path | None, skip_damaged: bool) -> None:
    """Say what a file holds."""
    from extract.models.netlist import is_verilog_a

    if any(map(is_verilog_a, inputs)):
        return _show_modules(inputs, as_json, plot)
    from station import listing
    from station.importing import read

    if plot and plot.suffix.lower() not in (".html", ".htm"):  # `--plot a.mdm b.mdm` must not replace a.mdm
        raise click.BadParameter(
            f"'{plot}' must be the name of the page to write, ending in .html", param_hint="--plot"
        )
    run = read(inputs, skip_damaged=skip_damaged)
    if as_json:
        click.echo(json.dumps(listing.as_json(run)))
    else:
        click.echo("\n".join(line for measurement in run.measurements for line in listing.summary(measurement)))
    telling.warn_of_reading(run.warnings)
    if plot:
        from extract.base.files import write_text
        from station.report.overview import overview

        write_text(plot, overview(run))
        click.echo(f"Plots: {plot}", err=as_json)
    return None


def _show_modules(inputs: tuple[Path, ...], as_json: bool, plot: Path | None) -> None:
    from station import module_listing

    if len(inputs) > 1 or plot:
        raise click.UsageError("A Verilog-A file is shown by itself, and has no plots.")
    modules, faults = module_listing.describe(inputs[0])
    click.echo(json.dumps({"modules": modules}) if as_json else "\n\n".join(map(module_listing.summary, modules)))
    telling.warn_of_reading(faults)
