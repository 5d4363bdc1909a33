"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PATH = click.Path(path_type=Path)


def combined(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def assignments(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    if bad := [text for text in given if "=" not in text]:
        raise click.BadParameter(f"'{bad[0]}' must have the form KEY=VALUE")
    return {key.strip(): value for key, _, value in (text.partition("=") for text in given)}


inputs = click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH)
force = click.option("--force", is_flag=True, help="Replace a file of measured data.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")
out_folder = click.option("--out", required=True, type=PATH, metavar="DIR", help="Folder for the output files.")
out_run = click.option("--out", required=True, type=PATH, metavar="RUN.h5", help="The run file to write.")
settings = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", callback=assignments, help="Change a recipe's setting."
)
dialect = click.option(
    "--dialect",
    metavar="NAME",
    help="The simulator: ngspice, ngspice39, xyce, hspice, spectre or ltspice. By default the installed ngspice.",
)
