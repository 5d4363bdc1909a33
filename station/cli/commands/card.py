from pathlib import Path

import click

from station.cli import options


@click.command("card")
@click.argument("result", type=options.PATH)
@options.dialect
@click.option("--out", required=True, type=options.PATH, metavar="FILE", help="The file to write.")
def command(result: Path, dialect: str | None, out: Path) -> None:
    """Write a fitted card, or a lot's corners, for another simulator.

    RESULT is the folder that `extract` or `run` wrote, or its result.json.
    """
    from station.cards.other_dialect import card

    card(result, out, dialect=dialect)
    click.echo(f"Wrote {out}")
