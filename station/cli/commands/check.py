import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from station.cli import FAILED_CRITERION, options, telling

if TYPE_CHECKING:
    from station.checking.outcome import CheckedCard


@click.command("check")
@click.argument("card", type=options.PATH)
@click.argument("inputs", metavar="[INPUT]...", nargs=-1, type=options.PATH)
@options.out_folder
@click.option("--subckt", default="", metavar="NAME", help="The .subckt or .model, if the file has several.")
@click.option("--section", default="", metavar="NAME", help="The .lib section.")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=options.assignments,
    help="A range such as w=1u:10u, vbe=0.6:0.9 or temp=-40:125; or an instance parameter, such as nx=8.",
)
@options.as_json
@options.skip_damaged
def command(card: Path, inputs: tuple[Path, ...], out: Path, as_json: bool, **given: Any) -> int:
    """Test anybody's card in ngspice, and lay it over measurements if given."""
    from station.checking.check import check

    checked = check(card, inputs, out, **given)
    click.echo(json.dumps(checked.to_json()) if as_json else "\n".join(_summary(checked, out)))
    return 0 if checked.passed else FAILED_CRITERION


def _summary(checked: "CheckedCard", out: Path) -> Iterator[str]:
    from extract.base.outputs import REPORT, RESULT

    yield click.style(f"{checked.name}: {checked.polarity}", bold=True)
    yield from telling.notes(checked)
    yield telling.ranges("Tested at", checked.ranges) + "\n"
    for outcome in checked.examination.outcomes:
        yield f"  {outcome.name:12} {f'passed   {outcome.tried}' if outcome.passed else 'FAILED'}"
    yield ""
    yield from (f"  {name:20} rms {e.rms:6.2f} %   max {e.max:6.1f} %" for name, e in checked.errors.items())
    yield from telling.warnings(checked)
    yield telling.verdict(checked.verdict, checked.passed)
    yield f"Report: {out / REPORT}\nNumbers: {out / RESULT}"
