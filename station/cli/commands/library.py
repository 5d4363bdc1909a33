import json
from pathlib import Path
from typing import Any

import click

from station.cli import FAILED_CRITERION, options, telling
from station.cli.progress import progress_bar


@click.command("library")
@click.argument("kit", metavar="KIT.toml", type=options.PATH)
@options.out_folder
@options.dialect
@options.as_json
@options.dividing
def command(kit: Path, out: Path, as_json: bool, **given: Any) -> int:
    """Fit many device types, and write one model library.

    KIT.toml has a table [devices.NAME] for each, with its recipe, inputs and set.
    """
    from extract.base.outputs import REPORT
    from station.libraries.building import MODELS, library

    with progress_bar() as progress:
        built = library(kit, out, progress=progress, **given)
    if as_json:
        click.echo(json.dumps(built.to_json()))
    else:
        for entry in built.types.values():
            about = [entry.recipe, *(f"{name} {rms:.2f} %" for name, rms in entry.errors.items())]
            about += [f"{len(entry.left_out)} left out"] if entry.left_out else []
            about += [] if entry.refitted else ["unchanged"]
            click.echo(telling.wrapped(f"{entry.name}: {', '.join(about)}"))
            click.secho(telling.wrapped(entry.verdict, "  "), fg="green" if entry.passed else "red")
        click.echo(telling.verdict(built.verdict, built.passed))
        click.echo(f"Library: {out / MODELS}\nReport: {out / REPORT}")
    return 0 if built.passed and not any(entry.left_out for entry in built.types.values()) else FAILED_CRITERION
