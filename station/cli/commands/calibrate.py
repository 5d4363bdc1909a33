from pathlib import Path

import click

from station.cli import options, telling


@click.command("calibrate")
@click.argument("kit", metavar="KIT.toml", type=options.PATH)
@click.argument("inputs", metavar="[INPUT...]", nargs=-1, type=options.PATH)
@options.out_run
@options.force
def command(kit: Path, inputs: tuple[Path, ...], out: Path, force: bool) -> None:
    """Calibrate from stored standards, and correct raw S-parameters."""
    from station.calibrating import calibrate

    run = calibrate(kit, inputs, out, force=force)
    *corrected, calibration = run.measurements
    click.echo(f"Calibration: {calibration.conditions.notes['method']}")
    telling.warn_of_reading(run.warnings)
    count = sum(measurement.spectrum is not None for measurement in corrected)
    click.echo(f"It is in {out}" + (f", with {count} corrected measurements" if count else ""))
