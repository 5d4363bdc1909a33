"""Parameters that follow others, whether a recipe or FIT-2's variable file ties them."""

import math
from collections.abc import Iterator
from graphlib import CycleError

from extract.base.errors import suggest
from extract.base.expressions import parse
from extract.models import Model

WIDE = 10  # Bounds further apart than this factor are searched on a logarithmic scale.


def is_wide(lower: float, upper: float) -> bool:
    """Whether a parameter with these bounds, of which nothing else is known, suits a logarithmic scale."""
    return upper >= WIDE * lower > 0


def faults(model: Model) -> Iterator[tuple[str, str]]:
    """Yields the parameter and the cause for each tie that cannot be followed. Only the first is sure to make sense."""
    try:
        ties = model.ties
    except CycleError as error:
        yield error.args[1][0], f"the ties run in a circle: {', '.join(error.args[1])}"
        return
    for p in ties:
        for name in sorted(parse(p.tie).names - model.by_name.keys()):
            yield p.name, f"there is no variable '{name}'; {suggest(name, model.by_name)}"
    for name, value in model.complete({}).items():
        if model.by_name[name].converted and not math.isfinite(value):
            yield name, f"at the starting values, {model.by_name[name].follows} gives {value}"
