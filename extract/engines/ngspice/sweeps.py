"""Lists of values as ngspice can take them: its own sweeps have equal steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats

INDEX = "ws_index"  # a node, and with a v before it the source that is swept
MAX_STEPS = 600  # longer tables are slow to parse
SPARE_FREQUENCIES = 20  # that cost as much as another analysis


def table(values: Floats) -> str:
    """An expression that is `values[k]` while the index is k. Points on a straight line are left out."""
    corner = np.ones(len(values), bool)
    corner[1:-1] = np.abs(np.diff(values, 2)) > 1e-13 * np.abs(values[1:-1])
    return f"pwl(v({INDEX}),{','.join(f'{k},{values[k]:.12g}' for k in np.flatnonzero(corner))})"


def index_sweep(steps: int) -> str:
    return f"dc v{INDEX} 0 {steps - 1} 1"


@dataclass(frozen=True)
class FrequencyRun:
    command: str
    length: int
    wanted: Sequence[int]  # which of the list's frequencies it holds
    at: Sequence[int]  # and where


def frequency_runs(freq: Floats) -> list[FrequencyRun]:
    """Few linear sweeps that together hold all the frequencies."""
    order, runs = np.argsort(freq), list[FrequencyRun]()
    while len(order):
        offsets = freq[order] - freq[order[0]]
        at = np.zeros(1, int)
        gap = offsets[min(1, len(order) - 1)]
        for parts in range(1, SPARE_FREQUENCIES) if gap else ():
            steps = offsets * parts / gap
            off_grid = np.abs(steps - steps.round()) * gap / parts > 1e-9 * freq[order]
            too_far = np.diff(steps, prepend=0) > SPARE_FREQUENCIES
            count = int(np.append(off_grid | too_far, True).argmax())
            if count > len(at):
                at = steps[:count].round().astype(int)
        at *= 2 if at[-1] == 1 else 1  # ngspice takes a sweep of two points for one
        wanted, order = order[: len(at)], order[len(at) :]
        command = f"ac lin {at[-1] + 1} {freq[wanted[0]]:.15g} {freq[wanted[-1]]:.15g}"
        runs.append(FrequencyRun(command, int(at[-1]) + 1, wanted.tolist(), at.tolist()))
    return runs
