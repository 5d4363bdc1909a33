"""What `measure`, `run` and `demo` share."""

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from station.cli import FAILED_CRITERION, options

if TYPE_CHECKING:
    from station.measuring.measure import Outcome

MOST_WARNINGS = 20

bench_options = options.combined(
    click.option("--bench", required=True, metavar="BENCH", help="A bench file, or 'sim' for the simulated bench."),
    click.option("--wafer", metavar="MAP", help="A wafer map, or grid:COLUMNSxROWS."),
    click.option("--device", default="", metavar="NAME", help="The device's name; of several in the map, which one."),
    click.option("--temperature", type=float, multiple=True, metavar="C", help="Of the device. May be repeated."),
    click.option("--dummies", type=options.PATH, metavar="RUN.h5", help="Reuse the dummies and leads of this run."),
    click.option("--dry-run", is_flag=True, help="Print the plan, the extreme biases and the time; power nothing."),
    click.option("--resume", is_flag=True, help="Go on with a run that was interrupted."),
    click.option("--skip", multiple=True, metavar="DIES", help="Leave out these dies, such as x2y1,x3y1."),
    click.option(
        "--again", multiple=True, metavar="DIES", help="With --resume: measure these again; or all 'refused' or 'open'."
    ),
    options.log,
    click.option(
        "--seed", type=click.IntRange(0), default=0, metavar="N", help="Of the random numbers, as in a simulated bench."
    ),
    options.force,
)


def print_plan(recipe: str, bench: str, as_json: bool = False, **given: Any) -> int:
    """Prints what `--dry-run` shows, and gives the exit status."""
    from station.measuring.measure import Request, rehearse

    plan = rehearse(Request(recipe, bench, **given))
    click.echo(json.dumps({"plan": plan}) if as_json else plan)
    return 0


def measure_with_progress(recipe: str, out: Path, bench: str, **given: Any) -> "Outcome":
    from station.cli.wafer_display import watching
    from station.measuring.measure import Request, perform

    with watching() as watch:
        return perform(Request(recipe, bench, **given), out, watch)


def exit_status(outcome: "Outcome") -> int:
    from extract.data.events import REJECTIONS

    return FAILED_CRITERION if any(event.kind in REJECTIONS for event in outcome.events) else 0


def summary(outcome: "Outcome", out: Path) -> str:
    """The notes and warnings of a finished run, and how its devices fared."""
    from extract.data.events import DUMMY_FAILED, DUMMY_SKIPPED, FLAGS, MEASURED, REJECTIONS, SKIPPED

    warnings = [event for event in outcome.events if event.is_warning]
    lines = [*outcome.notes, *(click.style(f"Warning: {event}", fg="yellow") for event in warnings[:MOST_WARNINGS])]
    if len(warnings) > MOST_WARNINGS:
        lines.append(f"{len(warnings) - MOST_WARNINGS} more warnings: waferstation show {out}")
    counts = Counter(event.kind for event in outcome.events)
    if counts[DUMMY_SKIPPED]:
        causes = dict.fromkeys(event.text for event in outcome.events if event.kind == DUMMY_FAILED)
        skipped = dict.fromkeys(event.text for event in outcome.events if event.kind == DUMMY_SKIPPED)
        lines.append("; ".join([f"Dummies that are left out: {', '.join(skipped)}", *causes]))
    if counts[MEASURED] != 1 or warnings or counts[SKIPPED]:
        told = [f"{counts[kind]} {kind}" for kind in REJECTIONS if counts[kind]]
        flagged = len({(e.site, e.device, e.temperature) for e in warnings if e.kind in FLAGS})
        tally = f"Devices: {counts[MEASURED]} measured, {flagged} of them flagged; rejected: {', '.join(told) or 0}"
        lines.append(f"{tally}; {counts[SKIPPED]} skipped" if counts[SKIPPED] else tally)
    return "\n".join([*lines, f"{outcome.measurements} measurements are in {out}"])
