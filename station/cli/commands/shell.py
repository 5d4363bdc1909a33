import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import click

from station.cli.options import PATH


@click.command("shell")
@click.argument("ckt", type=PATH)
@click.argument("var", type=PATH)
@click.argument("dat", type=PATH)
@click.option("--script", type=PATH, help="Run these commands, then exit.")
def command(ckt: Path, var: Path, dat: Path, script: Path | None) -> None:
    """Fit a circuit with FIT-2's files and commands."""
    from station.shell.interpreter import Shell

    shell = Shell(ckt, var, dat, say=click.echo)
    if script:
        shell.run(script)
        return
    if sys.stdin.isatty():
        with suppress(ImportError):  # a Windows console edits lines and keeps a history by itself
            import readline  # noqa: F401
        click.echo("HELP lists the commands; QUIT ends the session.")
    shell.interact(input, partial(click.echo, err=True))
