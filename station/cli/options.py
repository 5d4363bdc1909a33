"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from extract.base.processes import cores

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PATH = click.Path(path_type=Path)


def combined(*decorators: Decorator) -> Decorator:
    """One decorator that adds all these options, in this order."""

    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def assignments(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """The callback of an option that takes KEY=VALUE, which gives the values by key."""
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
skip_damaged = click.option("--skip-damaged", is_flag=True, help="Go on without files that cannot be read.")
log = click.option("--log", type=PATH, metavar="FILE", help="Append all instrument traffic to this file.")
seed = click.option("--seed", default=0, type=click.IntRange(min=0), metavar="N", help="Of the random numbers.")
fix = click.option("--fix", multiple=True, metavar="P=V", callback=assignments, help="Hold a parameter at a value.")
free = click.option("--free", multiple=True, metavar="P", help="Fit a parameter that would be held or left off.")
holding = combined(
    fix,
    free,
    click.option("--exclude", multiple=True, metavar="CONDITION", help="Leave out points, such as 'vbe > 0.9'."),
)
searching = combined(
    click.option(
        "--optimizer",
        metavar="NAME",
        help="For every stage: auto, lm, simplex, quasi-newton, anneal, diffusion, genetic, evolution, random, or A+B.",
    ),
    click.option("--bounds-only", is_flag=True, help="Take no starting values from the data."),
    click.option("--robust", is_flag=True, help="Give wild points no say in the fit."),
    click.option("--intervals", type=click.Choice(["profile", "bootstrap"]), help="Find 95 % intervals by refitting."),
)
dividing = combined(
    click.option(
        "--jobs", type=click.IntRange(1), default=cores, metavar="N", help="Processes that fit; by default one a core."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Fit on this Dask cluster."),
)
