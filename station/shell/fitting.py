"""ERR and FIT."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError, SimulationError
from extract.fit2.descent import Descent
from extract.fit2.objective import GroupErrors
from extract.fit2.variables import Variable
from extract.fitting import optimizers
from extract.fitting.space import Space
from extract.fitting.uncertainty import AT_BOUND
from station.shell import page
from station.shell.workspace import Workspace

METHODS = {"sim": "simplex", "nag": "quasi-newton"}

# The values of RETURN.
AT_A_MINIMUM = 0
AT_A_LIMIT = 1
INTERRUPTED = 2

WORTH_SHOWING = 0.9  # of the last error shown
PAGE_SECONDS = 2.0  # between two drawings of the page, which each cost a simulation


def report_error(workspace: Workspace, which: str, objective: GroupErrors | None = None) -> None:
    objective = objective or workspace.objective()
    errors = objective.by_group(objective.simulate(workspace.values(which)))
    workspace.outcomes["error"] = float(np.mean(errors))
    width = max(len(group.name) for group in objective.groups)
    for k, group, error in zip(workspace.chosen_data, objective.groups, errors, strict=True):
        workspace.say(f"{k + 1:3}  {group.name:{width}}  {error:<#10.4g} (error function {group.error_function})")
    workspace.say(f"ERROR = {workspace.outcomes['error']:#.4g}")


def fit(workspace: Workspace, method: str, iterations: int | None, start: str) -> None:
    """Fits the selected variables to the selected data, and reports. Ctrl-C keeps the best values so far."""
    links = [METHODS.get(link, link) for link in method.lower().split("+")]
    optimizers.load("+".join(links))
    free = [v for v in workspace.variables.free if v.key in workspace.chosen_variables and v.lower < v.upper]
    if not free:
        raise InputError("no variable that can move is selected; choose some with VAR")
    objective, held = workspace.objective(), {v.key: v.actual for v in workspace.variables.free}
    space = Space(workspace.model, [v.key for v in free], held)
    first = space.point({v.key: getattr(v, start) for v in free})
    descent = Descent(objective, space, first, _Watch(workspace, objective, space))
    try:
        for link in links:
            descent.run(link, iterations)
        idle = [variable for variable, is_idle in zip(free, descent.restore_idle(), strict=True) if is_idle]
    except KeyboardInterrupt:
        _keep(workspace, free, descent, "interrupted", INTERRUPTED)
        raise
    _keep(workspace, free, descent, descent.reason, AT_A_LIMIT if descent.out_of_iterations else AT_A_MINIMUM)
    if idle:
        workspace.say(f"Not fitted, since they have no effect on these data: {', '.join(v.name for v in idle)}")
    report_error(workspace, "actual", objective)


def _keep(workspace: Workspace, free: Sequence[Variable], descent: Descent, reason: str, code: int) -> None:
    found = descent.space.free(descent.best)
    workspace.update([replace(v, actual=float(np.clip(found[v.key], v.lower, v.upper))) for v in free])
    workspace.outcomes |= {"error": descent.cost, "return": code}
    workspace.say(f"{reason.capitalize()} after {descent.evaluations} evaluations. RETURN = {code}")
    for variable, coordinate in zip(free, descent.best, strict=True):
        remark = "" if AT_BOUND < coordinate < 1 - AT_BOUND else "  at a bound"
        workspace.say(f"  {variable.name:{max(len(v.name) for v in free)}} = {found[variable.key]:.6g}{remark}")


class _Watch:
    """Shows the progress each time the error has fallen by a tenth; and on the page, also after a while."""

    def __init__(self, workspace: Workspace, objective: GroupErrors, space: Space) -> None:
        self._workspace, self._objective, self._space = workspace, objective, space
        self._shown, self._drawn, self._costs = np.inf, time.monotonic(), list[float]()

    def __call__(self, point: Floats, cost: float) -> None:
        self._costs.append(cost)
        if better := cost <= WORTH_SHOWING * self._shown:
            self._shown = cost
            self._workspace.say(f"  ... {cost:.4g}")
        if self._workspace.page and (better or time.monotonic() - self._drawn > PAGE_SECONDS):
            with suppress(InputError, SimulationError):  # such as a browser that holds the file: not worth the fit
                page.write(self._workspace, self._space.values(point), self._objective, self._costs)
            self._drawn = time.monotonic()
