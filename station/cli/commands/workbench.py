from pathlib import Path

import click

from station.cli import options


@click.command("workbench")
@click.argument("folder", type=options.PATH, default=".")
@click.option("--bench", default="sim", metavar="BENCH", help="A bench file. By default only the simulated bench.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="By default a free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(folder: Path, bench: str, port: int, no_browser: bool) -> None:
    """Measure, look and tune in a browser, on the files in FOLDER. Ctrl-C ends it."""
    import threading
    import webbrowser

    from station.workbench.server import serve

    def announce(address: str) -> None:
        click.echo(f"The workbench is at {address}")
        click.echo("Whoever has this address can use the bench and the folder. Ctrl-C ends it.", err=True)
        if not no_browser:  # Opening waits for some browsers to end.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    if last_words := serve(folder, bench, port, announce):
        click.echo(last_words, err=True)
