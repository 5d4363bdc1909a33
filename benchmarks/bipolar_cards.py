"""Each bipolar model against its card in ngspice, over seeded parameter sets: DC, AC and a two-tone transient.

python -m benchmarks.bipolar_cards [SETS]
"""

import sys
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from extract.workflow.conclusion.cross_check import TOLERANCE
from tests.support import bipolar


@dataclass(frozen=True)
class Case:
    model: str
    dialect: str = "ngspice"
    freq: tuple[float, ...] = bipolar.FREQ
    limit: float = 1e-4


CASES = (
    Case("gummel-poon"),
    Case("kull"),
    Case("lateral"),
    Case("vbic", "ngspice39"),
    # ngspice's own VBIC has faults with self-heating, which docs/cards.md lists. It has none of it in AC, so the
    # lowest frequency is left out, and the limit is that of an extraction's cross-check.
    Case("vbic", freq=bipolar.FREQ[1:], limit=TOLERANCE / 100),
)


def polarity_of(seed: int) -> int:
    return (1, -1)[seed // 2 % 2]


def agrees(case: Case, sets: int) -> bool:
    errors = [
        bipolar.disagreement(case.model, seed, polarity_of(seed), celsius, dialect=case.dialect, freq=case.freq)
        for seed in range(sets)
        for celsius in bipolar.TEMPERATURES
    ]
    dc, ac = np.max(errors, axis=0)
    print(f"{case.model:12} {case.dialect:10} DC {dc:.1e}  AC {ac:.1e}  (limit {case.limit:g})", flush=True)
    return bool(max(dc, ac) < case.limit)


def converges(model: str, sets: int) -> bool:
    finished = 0
    for seed in range(sets):
        with suppress(AssertionError):
            bipolar.two_tones(model, bipolar.draw(model, seed), polarity_of(seed), 0.15)
            finished += 1
    print(f"{model:12} two tones: {finished} of {sets} converged", flush=True)
    return finished == sets


def main(sets: int) -> int:
    outcomes = [*(agrees(case, sets) for case in CASES), *(converges(model, sets) for model in bipolar.RANGES)]
    return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 12))
