from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pytest

from benchmarks.analyzers import OTHERS, deviations, measure, parameters

# These share most of the 2400's code, and stepped runs are slow, so they are left to the benchmark.
LIKE_THE_2400 = ("b2900", "keithley2450")
TRIED = [(role, name) for role, name in OTHERS if name not in LIKE_THE_2400]
# One run tries a DC analyzer and a network analyzer at once.
BENCHES = [
    dict(filter(None, pair)) for pair in zip_longest(*([o for o in TRIED if o[0] == role] for role in ("dc", "vna")))
]


@pytest.fixture(scope="module")
def runs():
    return measure(0), measure(None)


@pytest.fixture(scope="module")
def references(runs):
    return tuple(map(parameters, runs))


@pytest.mark.parametrize("drivers", BENCHES, ids=lambda drivers: "+".join(drivers.values()))
def test_every_analyzer_gives_the_same_parameters(references, drivers):
    """Without noise, so that no difference is chance; the errors are those of a run with noise."""
    noisy, quiet = references
    apart = deviations(quiet, parameters(measure(None, **drivers)), noisy)
    assert len(apart) > 20
    assert max(apart.values()) < 1, apart


def test_the_errors_cover_the_noise_of_the_corrections(runs, references):
    """With noise in the dummies alone, the parameters move and the residuals hardly show it."""
    pairs = zip(*(run.measurements for run in runs), strict=True)
    mixed = tuple(quiet if quiet.conditions.structure == "device" else noisy for noisy, quiet in pairs)
    found = parameters(replace(runs[0], measurements=mixed))
    apart = np.array(list(deviations(references[1], found, found).values()))
    assert 0.3 < np.sqrt(np.mean(apart**2)) < 1.5 and apart.max() < 3
