import time
from pathlib import Path
from typing import Any

import click

from extract.base.errors import InputError
from station.cli import BENCH_FAILURE, options

NONE = "none"
ROLES = ("dc", "vna", "matrix", "lcr", "prober", "chuck")


def _levels(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """The levels by name. A name that recurs is a slip for another terminal's, so the last does not just win."""
    levels = options.assignments(context, option, given)
    if len(levels) < len(given):
        raise InputError(f"a level is given twice in {' '.join(given)}")
    return levels


@click.group("bench")
def command() -> None:
    """Find, check and use a bench by hand, or serve the simulated one."""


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
        click.echo(f"{one.role:7}{one.driver:13} {one.address}\n       {one.identity or 'no answer'}")
        for error in one.errors:
            click.echo(f"       had in its error queue: {error}")
    if failures := [one.failure for one in checked if one.failure]:
        if any(one.failure and one.role in SOURCES for one in checked):
            failures.append("Outputs may STILL BE ON, so probes and relays were not moved")
        click.echo("Error: " + "\n".join(failures), err=True)
        return BENCH_FAILURE
    click.echo("All instruments answer, and the outputs are off.")
    return 0


@command.command()
@click.argument("bench")
@click.argument("levels", metavar="NAME=VALUE...", nargs=-1, required=True, callback=_levels)
@click.option(
    "--compliance",
    multiple=True,
    metavar="NAME=VALUE",
    callback=options.assignments,
    help="A limit, such as ic=20m. By default 10 mA or 2 V, or less if the bench file says so.",
)
@click.option(
    "--integration", type=click.Choice(["short", "medium", "long"]), default="medium", help="Of each reading."
)
@click.option("--die", metavar="NAME", help="Land on this die first, such as x2y1.")
@click.option("--device", default="", metavar="NAME", help="Of several in the bench file's map, which one.")
@click.option("--out", type=options.PATH, metavar="RUN.h5", help="Store the reading in this run file.")
@options.log
@options.force
@options.as_json
def spot(
    levels: dict[str, str], compliance: dict[str, str], integration: Any, die: str | None, as_json: bool, **given: Any
) -> None:
    """Force levels such as vb=0.75 vc=1, read every terminal once, and turn off.

    Terminals that are not named are held at 0 V.
    """
    from station.bench.wafer_map import die_named
    from station.cli.spot_display import spot_json, spot_table, spot_warnings
    from station.measuring.by_hand import open_bench, refuse_reserved_names

    place = die_named(die) if die else None
    refuse_reserved_names(levels)
    with open_bench(**given) as bench:
        if place:
            bench.move(*place)
        bench.force(compliance=compliance, integration=integration, **levels)
        reading = bench.spot()
    click.echo(spot_json(reading) if as_json else spot_table(reading))
    for warning in spot_warnings(reading):
        click.echo(f"Warning: {warning}", err=True)


@command.command()
@click.argument("addresses", metavar="[ADDRESS]...", nargs=-1)
@click.option("--write", "path", type=options.PATH, metavar="BENCH.toml", help="The bench file to write.")
@click.option("--visa", default="@py", metavar="LIBRARY", help="'@py', or '@ivi' for a vendor's VISA.")
@click.option(
    "--timeout", type=click.FloatRange(0.01, 600), default=2.0, metavar="S", help="How long to wait for each answer."
)
@click.option("--force", is_flag=True, help="Replace the bench file.")
def scan(addresses: tuple[str, ...], path: Path | None, visa: str, timeout: float, force: bool) -> int:
    """List the instruments that VISA shows, or those at these addresses, and write a bench file to start from.

    Each is sent a device clear and asked for its name. Without --write, the bench file is printed.
    """
    from extract.base.files import write_text
    from station import bench_scan

    if path and path.exists() and not force:
        raise InputError(f"{path}: exists; choose another name, or add --force")
    sightings = []
    for one in bench_scan.scan(addresses, visa, timeout):
        sightings.append(one)
        answer = ascii(one.identity)[1:-1] or one.failure
        click.echo(f"{one.role or '-':7}{one.driver or '-':13} {one.address}\n       {answer}")
    if not any(one.driver for one in sightings):
        way_out = "check the addresses" if addresses else "give their addresses, or try --visa @ivi"
        click.echo(f"Error: no instrument was found that has a driver; {way_out}", err=True)
        return BENCH_FAILURE
    text = bench_scan.bench_text(sightings, visa)
    if path:
        write_text(path, text)
    click.echo(f"Add your wiring to {path}, then run: waferstation bench check {path}" if path else f"\n{text}")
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
    help=f"Another instrument for a role, or '{NONE}'. Join DC instruments with +.",
)
@click.option("--wafer", metavar="MAP", help="A wafer map whose devices lie on each die.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the dies and the noise.")
@click.option("--force", is_flag=True, help="Replace a bench file that was not written by this command.")
@click.option("--real-time", is_flag=True, help="Let sweeps and moves take as long as real ones.")
@click.option("--sockets", is_flag=True, help="Serve each instrument on a raw socket, and none by VXI-11.")
@click.option("--serial", multiple=True, type=click.Choice(ROLES), help="Serve this role on a serial line.")
def serve(
    path: Path,
    device: str,
    drivers: dict[str, str],
    wafer: str | None,
    seed: int,
    force: bool,
    real_time: bool,
    sockets: bool,
    serial: tuple[str, ...],
) -> None:
    """Run the simulated bench until stopped. The bench file appears once it is ready."""
    from extract.base.files import read_bytes, write_text
    from recipes import loader, shipped
    from station.bench import wafer_map
    from station.bench.signals import guarded
    from station.simulated.bench import DRIVERS, serving
    from station.simulated.device_file import choose

    held = read_bytes(path).strip() if path.is_file() else b""
    foreign = held and b"[simulated]" not in held
    if foreign and not force:
        raise InputError(f"{path}: exists, and is not a simulated bench's; choose another name, or add --force")
    spec = choose("", loader.load(device).recipe) if device in shipped.names() else choose(device)
    chosen = {role: name for role, name in (DRIVERS | drivers).items() if name != NONE}
    layout = wafer_map.load(wafer).devices if wafer else None
    if path.is_file() and not foreign:  # Whoever waits for the file must not find that of an earlier server.
        path.unlink()
    with serving(spec, seed, chosen, layout, sockets or None, serial, float(real_time)) as bench, guarded():
        try:
            write_text(path, bench.text)
            click.echo(f"Serving the simulated {spec.name}; use --bench {path}. Ctrl-C stops it.")
            while True:
                time.sleep(0.5)
        except KeyboardInterrupt:
            path.unlink(missing_ok=True)
        for hazard in bench.fixture.hazards:
            click.echo(f"On a real bench this would have done harm: {hazard.kind}: {hazard.detail}")
