import time
from pathlib import Path

import click

from station.cli import BENCH_FAILURE, options

NONE = "none"


@click.group("bench")
def command() -> None:
    """Check a bench, or serve the simulated one."""


@command.command()
@click.argument("bench")
def check(bench: str) -> int:
    """Open each instrument, and print its identity and errors.

    Like the start of a run, this turns the outputs off, separates the probes and opens the relays.
    """
    from station.bench.instruments import SOURCES
    from station.bench_check import check_bench

    checked = check_bench(bench)
    for one in checked:
        click.echo(f"{one.role:7}{one.driver:14}{one.address}\n       {one.identity or 'no answer'}")
        for error in one.errors:
            click.echo(f"       had in its error queue: {error}")
    if failures := [one.failure for one in checked if one.failure]:
        live = any(one.failure and one.role in SOURCES for one in checked)
        failures += ["Outputs may STILL BE ON, so probes and relays were not moved"] if live else []
        click.echo("Error: " + "\n".join(failures), err=True)
        return BENCH_FAILURE
    click.echo("All instruments answer, and the outputs are off.")
    return 0


@command.command()
@click.option(
    "--write", "path", required=True, type=options.PATH, metavar="BENCH.toml", help="The bench file to write."
)
@click.option("--device", default="npn", metavar="NAME", help="A simulated device, a device file or a recipe.")
@click.option(
    "--driver",
    "drivers",
    multiple=True,
    metavar="ROLE=NAME",
    callback=options.assignments,
    help=f"Another instrument for a role, or '{NONE}'.",
)
@click.option("--wafer", metavar="MAP", help="A wafer map whose devices lie on each die.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the dies and the noise.")
@click.option("--force", is_flag=True, help="Replace a bench file that was not written by this command.")
def serve(path: Path, device: str, drivers: dict[str, str], wafer: str | None, seed: int, force: bool) -> None:
    """Run the simulated bench until stopped. The bench file appears once it is ready."""
    from extract.base.errors import InputError
    from extract.base.files import read_bytes, write_text
    from recipes import loader, shipped
    from station.bench import wafer_map
    from station.bench.signals import guarded
    from station.simulated.bench import DRIVERS, serving
    from station.simulated.device_file import choose

    foreign = path.is_file() and read_bytes(path).strip() and b"[simulated]" not in read_bytes(path)
    if foreign and not force:
        raise InputError(f"{path}: exists, and is not a simulated bench's; choose another name, or add --force")
    spec = choose("", loader.load(device).recipe) if device in shipped.names() else choose(device)
    chosen = {role: name for role, name in (DRIVERS | drivers).items() if name != NONE}
    layout = wafer_map.load(wafer).devices if wafer else None
    if path.is_file() and not foreign:  # whoever waits for the file must not find that of an earlier server
        path.unlink()
    with serving(spec, seed, chosen, layout) as bench, guarded():
        try:
            write_text(path, bench.text)
            click.echo(f"Serving the simulated {spec.name}; use --bench {path}. Ctrl-C stops it.")
            while True:
                time.sleep(0.5)
        except KeyboardInterrupt:
            path.unlink(missing_ok=True)
        for hazard in bench.fixture.hazards:
            click.echo(f"On a real bench this would have done harm: {hazard.kind}: {hazard.detail}")
