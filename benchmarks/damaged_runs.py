"""What reading makes of a run file with a changed bit or a lost sector. python -m benchmarks.damaged_runs [TRIALS]"""

import random
import sys
import tempfile
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import numpy as np

from extract.base.errors import InputError
from extract.data import store
from extract.data.events import MEASURED, Event
from extract.data.measurement import RAW, Column, Conditions, Measurement, Run, Spectrum
from extract.data.truth import Truth, read_truth

SECTOR = 512


def _write(path: Path) -> None:
    """With arrays both small and large, since they are stored differently."""
    chance, conditions = np.random.default_rng(0), Conditions("q1", "x0y0", temperature=25.0, geometry={"w": 1e-6})
    columns = {
        "vb": Column(chance.random(20), "v", "b", forced=True, order=1, compliance=1e-3),
        "ic": Column(chance.random(20), "i", "c", status=np.ones(20, np.uint8)),
    }
    spectrum = Spectrum(np.arange(1.0, 27), {RAW: chance.random((20, 26, 2, 2)) + 1j}, ("b", "c"))
    sweeps = [Measurement(name, columns, np.zeros(20, int), None, conditions) for name in "abcdefghij"]
    store.write_run(path, Run(tuple(sweeps), {"recipe": "text"}), force=True, truth=Truth({"bf": 9.0}))
    journal = store.new_journal(path)
    journal.add(Measurement("s", columns, np.zeros(20, int), spectrum, conditions))
    journal.add(Event(MEASURED, "x0y0", "q1", 25.0))
    store.merge(path)


def _content(path: Path) -> object:
    return asdict(store.read_run(path)), store.RunFile(path).events, read_truth(path)


def damage_outcomes(path: Path, trials: int) -> Counter[str]:
    _write(path)
    whole, expected, chance, outcomes = path.read_bytes(), _content(path), random.Random(0), Counter[str]()
    for trial in range(trials):
        data, at = bytearray(whole), chance.randrange(len(whole))
        if trial % 2:
            data[at] ^= 1 << chance.randrange(8)
        else:
            start = at - at % SECTOR
            data[start : start + SECTOR] = bytes(SECTOR)
        path.write_bytes(data)
        try:
            np.testing.assert_equal(_content(path), expected)
            outcomes["unchanged"] += 1
        except InputError:
            outcomes["refused"] += 1
        except AssertionError:
            outcomes["misread"] += 1
    return outcomes


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(dict(damage_outcomes(Path(folder, "run.h5"), int(sys.argv[1]) if sys.argv[1:] else 4000)))
