"""What `extract`, `run` and `demo` share."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from extract.base.errors import InputError
from station.cli import BAD_INPUT, FAILED_CRITERION
from station.cli.progress import progress_bar

if TYPE_CHECKING:
    from station.measuring.assignment import Assignment


def extract_and_tell(recipe: str, inputs: Sequence[Path], out: Path, as_json: bool = False, **given: Any) -> int:
    """Extracts, prints the outcome, and gives the exit status."""
    status, numbers, told = _extracted(recipe, inputs, out, **given)
    click.echo(json.dumps(numbers()) if as_json else "\n".join(told))
    return status


def extract_each_and_tell(
    recipe: str, measured: "Sequence[Assignment]", run: Path, as_json: bool, fitting: Mapping[str, Any], **given: Any
) -> int:
    """Extracts a run by each recipe that measured some device of it, and gives the worst exit status.

    The command's own `recipe` writes beside the run, and gets the options of its `fitting`. Each other has a folder
    there. One that can make nothing of its devices does not stop the others.
    """
    if [one.source for one in measured] == [recipe]:
        return extract_and_tell(recipe, [run], run.parent, as_json, settings=measured[0].given, **fitting, **given)
    worst, results = 0, {}
    for one in measured:
        name = one.loaded.recipe.name
        out, own = (run.parent, fitting) if one.source == recipe else (run.parent / name, {})
        try:
            status, numbers, told = _extracted(one.source, [run], out, settings=one.given, **own, **given)
        except InputError as error:
            click.echo(f"Error: recipe {name}: {error}", err=True)
            worst = BAD_INPUT
            continue
        worst, results[name] = max(worst, status), numbers()
        if not as_json:
            click.echo("\n".join([*told, ""]))
    if as_json:
        click.echo(json.dumps({"recipes": results}))
    return worst


def _extracted(
    recipe: str, inputs: Sequence[Path], out: Path, **given: Any
) -> tuple[int, Callable[[], dict[str, Any]], Iterator[str]]:
    """Extracts, and gives the exit status, what makes the JSON, and the lines for people."""
    from extract.lots.lot import Lot
    from extract.parametric.lot import BinnedLot
    from extract.workflow.session import Unfinished
    from station.cli.summaries import summary
    from station.extraction import extract

    try:
        with progress_bar() as progress:
            result = extract(recipe, inputs, out, progress=progress, **given)
    except Unfinished:
        click.echo(f"The best fit so far is in {out}; --from takes it up again.", err=True)
        raise
    if isinstance(result, BinnedLot):
        _warn_of_idle_workers()
    status = 0 if result.passed and (isinstance(result, Lot) or not result.rejected) else FAILED_CRITERION
    return status, result.to_json, summary(result, out)


def _warn_of_idle_workers() -> None:
    """Says that `--jobs` and `--scheduler` do nothing in a parametric test, if the user gave either."""
    context = click.get_current_context()
    for option in ("jobs", "scheduler"):
        if context.get_parameter_source(option) is ParameterSource.COMMANDLINE:
            click.echo(f"Warning: --{option} has no effect on a parametric test, which runs in one process", err=True)
