"""Timing whole commands, and finding the public data."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("WAFERSTATION_SHARED", ROOT.parent / "shared"))
HBT = SHARED / "data/ihp-sg13g2/hbt-npn13g2-T03"
WAFERSTATION = (sys.executable, "-m", "station")


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu: float  # seconds in the command and its children, user and system; on Windows the same as `seconds`
    megabytes: float  # of the largest process; NaN on Windows


def cost(*command: str | Path, repeats: int = 1, accept: tuple[int, ...] = (0,)) -> Cost:
    """Of the fastest of the runs. `accept` are the exit statuses that are no failure."""
    return min((_run([str(part) for part in command], accept) for _ in range(repeats)), key=lambda run: run.seconds)


def _run(command: list[str], accept: tuple[int, ...]) -> Cost:
    start, cpu, megabytes = time.perf_counter(), None, float("nan")
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL) as process:
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            cpu = usage.ru_utime + usage.ru_stime
            megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    if process.returncode not in accept:
        sys.exit(f"{' '.join(command)} failed")
    seconds = time.perf_counter() - start
    return Cost(seconds, seconds if cpu is None else cpu, megabytes)


def baseline_seconds() -> float:
    return baseline().seconds


def baseline() -> Cost:
    """Of the reference script that comes with the outside data; without that, of our own."""
    reference = SHARED / "judge/baseline.py"
    script = (reference,) if reference.is_file() else ("-m", "benchmarks.baseline")
    with tempfile.TemporaryDirectory() as folder:
        return cost(sys.executable, *script, HBT, Path(folder, "baseline.lib"))
