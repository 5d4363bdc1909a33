"""Two ways to run a job: the shared library in a worker process, and the program."""

import marshal
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from extract.base.arrays import Array
from extract.base.errors import SimulationError
from extract.engines.ngspice import worker
from extract.engines.ngspice.jobs import Analysis, Job, Reply

CHOICE = "WAFERSTATION_NGSPICE"  # the path of the library or of the program
JOBS_PER_WORKER = 500  # ngspice loses a little memory with each circuit
START_SECONDS = 60.0
MISSING = (
    "ngspice is needed, and was not found. Linux: apt install ngspice libngspice0. macOS: brew install ngspice "
    "libngspice. Windows: unpack it from ngspice.sourceforge.io into C:\\Spice64. Anywhere: conda install -c "
    f"conda-forge ngspice. If it lies elsewhere, set {CHOICE} to the path of the library or the program"
)
_LIBRARIES = {"win32": ("ngspice.dll", "libngspice-0.dll"), "darwin": ("libngspice.0.dylib", "libngspice.dylib")}
_FOLDERS = {
    "win32": ("C:/Spice64/bin", "C:/Spice64_dll/dll-vs"),
    "darwin": ("/opt/homebrew/lib", "/usr/local/lib"),
}


class NotInstalled(SimulationError):
    def __init__(self, message: str, program: str = "ngspice") -> None:
        super().__init__(message)
        self.program = program


class Runner(Protocol):
    @property
    def banner(self) -> str:
        """What ngspice says of its version."""

    def run(self, job: Job, seconds: float) -> Reply: ...

    def interrupt(self) -> None:
        """Ends the job that is running; called from another thread."""

    def close(self) -> None: ...


def find_runner() -> Runner:
    chosen = os.environ.get(CHOICE, "")
    folders = [Path(sys.prefix, "lib"), Path(sys.prefix, "Library/bin"), *map(Path, _FOLDERS.get(sys.platform, ()))]
    names = _LIBRARIES.get(sys.platform, ("libngspice.so.0", "libngspice.so"))
    libraries = [*(str(folder / name) for folder in folders for name in names if (folder / name).is_file()), *names]
    with suppress(NotInstalled):
        return Library([str(Path(chosen).absolute())] if chosen else libraries)
    path = os.pathsep.join([os.environ.get("PATH", ""), *map(str, folders)])
    for name in [chosen] if chosen else ["ngspice_con", "ngspice"]:  # on Windows, plain ngspice opens a window
        if program := shutil.which(name, path=path):
            return Program(str(Path(program).absolute()))
    raise NotInstalled(f"{CHOICE} is {chosen}, which is not ngspice. {MISSING}" if chosen else MISSING)


def _checked(table: Array, analysis: Analysis) -> Array | None:
    """The table, unless its length or its values show that the analysis failed."""
    return table if analysis.length in (None, table.shape[1]) and np.isfinite(table).all() else None


def _loading(modules: tuple[str, ...], folder: str) -> list[str]:
    """Copies the OSDI libraries to where ngspice runs, so that no path gets into its commands, and gives those."""
    return [f"osdi ./{Path(shutil.copy(path, Path(folder, f'{k}.osdi'))).name}" for k, path in enumerate(modules)]


class Library:
    """Runs jobs in a worker process that holds the shared library."""

    def __init__(self, candidates: list[str]) -> None:
        self._candidates, self._jobs, self.banner = candidates, 0, ""
        self._start()

    def _start(self) -> None:
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)  # BSIM4 writes a log where it runs
        command = [sys.executable, "-I", "-S", worker.__file__, *self._candidates]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=self._folder.name)
        self._jobs = 0
        self._modules: tuple[str, ...] = ()
        loaded, self.banner = self._exchange(b"", START_SECONDS)[0] or (False, "")
        if not loaded:
            self.close()
            raise NotInstalled(MISSING)

    def _exchange(self, request: bytes, seconds: float) -> tuple[list[Any] | None, list[str]]:
        requests, replies, messages = self.process.stdin, self.process.stdout, list[str]()
        assert requests and replies
        watchdog = threading.Timer(seconds, self.process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            if request:
                requests.write(len(request).to_bytes(8, "little") + request)
                requests.flush()
            while isinstance(item := marshal.loads(replies.read(int.from_bytes(replies.read(8), "little"))), str):
                messages.append(item)
            return item, messages
        except (OSError, EOFError, ValueError):
            return None, [*messages, f"no answer in {seconds:.3g} s" if watchdog.finished.is_set() else "it crashed"]
        finally:
            watchdog.cancel()

    def run(self, job: Job, seconds: float) -> Reply:
        stale = self._modules not in ((), job.modules)  # ngspice cannot unload a module, and two may have one name
        if self._jobs >= JOBS_PER_WORKER or stale or self.process.poll() is not None:
            self.close()
            self._start()
        self._jobs += 1
        loading, self._modules = [] if self._modules else _loading(job.modules, self._folder.name), job.modules
        request = marshal.dumps((loading, job.deck, [(a.commands, a.vectors) for a in job.analyses], seconds))
        results, messages = self._exchange(request, seconds)
        if results is None:
            self.close()
            return Reply([None] * len(job.analyses), messages, lost=True)
        if any(worker.NAN_TEMPERATURE in message for message in messages):
            self.close()  # ngspice says that only once, and the next job would hang without a sign.
        tables = [
            raw and _checked(np.frombuffer(raw[1], complex if raw[0] else float).reshape(len(a.vectors), -1), a)
            for raw, a in zip(results, job.analyses, strict=True)
        ]
        return Reply(tables, messages)

    def interrupt(self) -> None:
        self.process.kill()

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:  # closes the pipes, and waits
            pass
        self._folder.cleanup()


class Program:
    """Runs each job in a process of its own, which is slower."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._process: subprocess.Popen[bytes] | None = None

    @cached_property
    def banner(self) -> str:
        with suppress(OSError, subprocess.TimeoutExpired):
            command = [self._path, "--version"]
            done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=START_SECONDS)
            return done.stdout.decode(errors="replace")
        return ""

    def run(self, job: Job, seconds: float) -> Reply:
        control = [*worker.SETUP, "set filetype=binary"]
        for k, analysis in enumerate(job.analyses):
            copies = [f'let out{n} = "{name}"' for n, name in enumerate(analysis.vectors)]
            outputs = " ".join(f"out{n}" for n in range(len(copies)))
            control += [*analysis.commands, *copies, f"write {k}.raw {outputs}", "destroy all"]
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            control += [f"pre_{command}" for command in _loading(job.modules, folder)]
            deck = [*job.deck[:-1], ".control", *control, "quit", ".endc", ".end", ""]
            Path(folder, "deck").write_text("\n".join(deck), encoding="utf-8")
            messages, lost = self._execute(folder, seconds)
            tables = [None if lost else _read_raw(Path(folder, f"{k}.raw"), a) for k, a in enumerate(job.analyses)]
        return Reply(tables, messages, lost)

    def _execute(self, folder: str, seconds: float) -> tuple[list[str], bool]:
        pipe, command = subprocess.PIPE, [self._path, "-b", "-n", "deck"]
        try:
            process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe)
        except OSError as error:
            raise NotInstalled(f"{self._path} cannot be run: {error.strerror}. {MISSING}") from None
        with process as self._process:
            try:
                out, err = (data.decode(errors="replace").splitlines() for data in process.communicate(None, seconds))
            except subprocess.TimeoutExpired:
                process.kill()
                return [f"no answer in {seconds:.3g} s"], True
        notable = [line for line in out if line.lstrip().lower().startswith(worker.NOTABLE)]
        return list(dict.fromkeys([*err, *notable]))[: worker.MAX_MESSAGES], process.returncode not in (0, 1)

    def interrupt(self) -> None:
        if self._process:
            self._process.kill()

    close = interrupt


def _read_raw(path: Path, analysis: Analysis) -> Array | None:
    header, _, body = (path.read_bytes() if path.is_file() else b"").partition(b"Binary:\n")
    names = re.findall(rb"^\t\d+\t(?:[vi]\()?([^\s)]+)", header, re.MULTILINE)
    wanted = [b"out%d" % n for n in range(len(analysis.vectors))]
    kind = np.dtype(complex if b"Flags: complex" in header else float)
    if not set(wanted) <= set(names) or not body or len(body) % (kind.itemsize * len(names)):
        return None
    return _checked(np.frombuffer(body, kind).reshape(-1, len(names)).T[[names.index(n) for n in wanted]], analysis)
