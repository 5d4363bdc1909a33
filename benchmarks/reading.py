"""Reading an MDM file against `numpy.loadtxt` on the same numbers, up to ten times the largest real file."""

import re
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.support import SHARED
from extract.formats import reading


def cpu_seconds(*jobs: Callable[[], object], repeats: int = 15) -> list[float]:
    """The least of each. They take turns, so that a busy machine slows all alike."""
    times = np.empty((repeats, len(jobs)))
    for repeat, k in np.ndindex(times.shape):
        start = time.process_time()
        jobs[k]()
        times[repeat, k] = time.process_time() - start
    return times.min(axis=0).tolist()


def peak_megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main() -> None:
    largest = max((SHARED / "data").rglob("*.mdm"), key=lambda path: path.stat().st_size)
    header, mark, blocks = largest.read_bytes().partition(b"BEGIN_DB")
    with tempfile.TemporaryDirectory() as folder:
        mdm, plain = Path(folder, "large.mdm"), Path(folder, "numbers.txt")
        for copies in (1, 2, 5, 10):
            data = (mark + blocks) * copies
            mdm.write_bytes(header + data)
            plain.write_bytes(b"".join(re.findall(rb"(?m)^ *[-\d].*\n", data)))
            read = partial(reading.read, [mdm])
            ours, numpy = cpu_seconds(read, partial(np.loadtxt, plain))
            size = len(data) / 2**20
            print(
                f"{size:4.1f} MB: {ours / numpy:.2f} times loadtxt; for each MB of file, "
                f"{1e3 * ours / size:.1f} ms and {peak_megabytes(read) / size:.1f} MB of memory"
            )


if __name__ == "__main__":
    main()
