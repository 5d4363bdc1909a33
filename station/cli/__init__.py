"""The `waferstation` command. Each module in `commands/` is one sub-command, and imports its work only when it runs."""

import gc
import importlib
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress

import click

from drivers.errors import InstrumentError
from extract.base.errors import InputError, SimulationError
from extract.base.processes import ONE_THREAD
from extract.version import __version__
from station.cli import commands

FAILED_CRITERION = 1
BAD_INPUT = 2
BENCH_FAILURE = 3
BUG = 70
INTERRUPTED = 130


class _Commands(click.Group):
    """Finds the commands by their modules' names, and imports only the one that is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name.rstrip("_") for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{commands.__name__}.{'import_' if cmd_name == 'import' else cmd_name}").command


@click.group("waferstation", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="waferstation")
def cli() -> None:
    """From probes on a wafer to a SPICE model. Start with: waferstation demo"""


def run(arguments: Sequence[str] | None = None) -> int:
    """Runs a command line, and gives its exit status."""
    try:
        return cli.main(arguments, "waferstation", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except (InputError, InstrumentError, SimulationError) as error:
        click.echo(f"Error: {error}", err=True)
        return BAD_INPUT if isinstance(error, InputError) else BENCH_FAILURE
    except OSError as error:
        if not error.filename:
            raise
        click.echo(f"Error: {error.filename}: {error.strerror}", err=True)
        return BAD_INPUT
    except (click.Abort, KeyboardInterrupt) as stop:
        with suppress(OSError):  # The terminal may be gone.
            click.echo(f"Interrupted. {stop.__cause__ or stop}".strip(), err=True)
        return INTERRUPTED


def main() -> None:
    """Sets up the process, runs its command line, and exits."""
    for variable, threads in ONE_THREAD.items():
        os.environ.setdefault(variable, threads)
    gc.set_threshold(50_000)  # Most objects come from imports and live to the end, so collecting is mostly in vain.
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Then temporary files and workers go too.
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        status = run()
    except Exception:  # Python's own status would be 1, which says that all files were written.
        sys.excepthook(*sys.exc_info())
        status = BUG
    gc.freeze()  # This spares the last collection.
    sys.exit(status)
