"""Coverage-guided fuzzing of our parsers, one after another: only our own error may come out, and never a hang.

python -m benchmarks.fuzz [CPU_SECONDS_EACH [TARGET...]]. Needs `pip install atheris`, on Linux or macOS.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from benchmarks.support import ROOT
from extract.base.processes import ONE_THREAD

MEMORY_MB, HANG_CPU_SECONDS, MAX_INPUT_BYTES = 1024, 5, 4096


class Hang(BaseException):
    """Not an Exception, so that no parser can take it for a fault of the input."""


def fuzz(name: str, seconds: float, folder: Path) -> None:
    """Goes on after a finding, and keeps one input for each line that raises.

    Limits are in CPU time, so that a busy machine neither shortens the run nor fakes a hang.
    """
    import resource
    import signal

    import atheris

    with atheris.instrument_imports(include=["extract", "recipes", "station"], enable_loader_override=False):
        from benchmarks.fuzz_targets import TARGETS
        from extract.formats.common.source import FORMATS

        FORMATS.load_all()
    for k, seed in enumerate(TARGETS[name].seeds):
        (folder / f"seed{k}").write_bytes(seed.encode())
    resource.setrlimit(resource.RLIMIT_AS, (2 * MEMORY_MB * 2**20,) * 2)
    warnings.simplefilter("ignore")
    start, runs, found = time.process_time(), 0, set()

    def hang(*_: object) -> None:
        raise Hang

    def one(data: bytes) -> None:
        nonlocal runs
        runs += 1
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, HANG_CPU_SECONDS)
            TARGETS[name](data)
        except (Exception, Hang) as error:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            frame = traceback.extract_tb(error.__traceback__)[-2 if isinstance(error, Hang) else -1]
            if (place := (frame.filename, frame.lineno)) not in found:
                found.add(place)
                (folder / f"finding{len(found)}").write_bytes(data)
                print(f"finding{len(found)}:", *traceback.format_exception(error, limit=-4), flush=True)
        if (used := time.process_time() - start) > seconds:
            print(f"{used:.0f} s of CPU, {runs} executions", flush=True)
            os._exit(bool(found))

    signal.signal(signal.SIGVTALRM, hang)
    options = [f"-rss_limit_mb={MEMORY_MB}", f"-max_len={MAX_INPUT_BYTES}", f"-artifact_prefix={folder}{os.sep}"]
    atheris.Setup([name, *options, str(folder)], one)
    atheris.Fuzz()


def main() -> None:
    if sys.argv[1:2] == ["--one"]:
        fuzz(sys.argv[2], float(sys.argv[3]), Path(sys.argv[4]))
        return
    from benchmarks.fuzz_targets import TARGETS

    seconds, failed = sys.argv[1] if sys.argv[1:] else "600", False
    for name in sys.argv[2:] or TARGETS:
        folder = tempfile.mkdtemp(prefix=f"fuzz-{name}-")
        command = [sys.executable, "-m", "benchmarks.fuzz", "--one", name, seconds, folder]
        done = subprocess.run(
            command, cwd=ROOT, env=os.environ | ONE_THREAD, capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            failed = True
            print(f"{name}: FINDINGS; the inputs are in {folder}\n{done.stdout or done.stderr[-2000:]}", flush=True)
        else:
            edges = re.findall(r"cov: (\d+)", done.stderr)[-1]
            print(f"{name}: {done.stdout.strip()}, {edges} edges covered, 0 findings", flush=True)
            shutil.rmtree(folder)
    sys.exit(failed)


if __name__ == "__main__":
    main()
