from pathlib import Path

import click

from station.cli import options


@click.command("veriloga")
@click.argument("result", type=options.PATH)
@click.option("--out", required=True, type=options.PATH, metavar="FILE.va", help="The file to write.")
def command(result: Path, out: Path) -> None:
    """Write a fitted model as a Verilog-A module.

    RESULT is the folder that `extract` or `run` wrote, or its result.json.
    """
    from station.cards.verilog_a import write_verilog_a

    click.echo(f"Wrote module {write_verilog_a(result, out)} to {out}")
