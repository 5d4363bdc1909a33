"""How many processes and threads are worth starting."""

import os

# Our matrices are tiny: threads only slow them down, and take the cores from parallel jobs.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "MKL", "OMP")}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
