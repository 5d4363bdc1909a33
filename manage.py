"""Sets up a virtual environment in .venv, then runs the product or its checks. Needs only Python 3.11 or newer.

python manage.py test [PYTEST OPTIONS]    lint, types, layers and tests
python manage.py data CLONES              lay out the public measurements from the clones in that folder
python manage.py demo                     or any other waferstation command
"""

import compileall
import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

from tools import chromium, ngspice, public_data, verilog_a

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PACKAGES = ("station", "drivers", "extract", "recipes")
WHEELS = "The libraries that it needs have wheels for Python 3.11 to 3.14, and on Windows for x64 only."
CHECKS = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"])


def succeeds(*command: str | Path) -> bool:
    return subprocess.call([str(part) for part in command], cwd=ROOT) == 0


def install(extra: str) -> None:
    """Installs the project with that extra, unless that was done since pyproject.toml last changed."""
    stamp = ENVIRONMENT / f"installed{extra}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.is_file() and stamp.read_text("ascii") == wanted:
        return
    print(f"Installing into {ENVIRONMENT}; this takes a minute or two, once.", file=sys.stderr, flush=True)
    if not shutil.which("pip", path=SCRIPTS):
        venv.create(ENVIRONMENT, with_pip=True)
    if not succeeds(SCRIPTS / "python", "-m", "pip", "install", "-q", "--disable-pip-version-check", "-e", f".{extra}"):
        sys.exit(f"The installation failed; pip's messages above say why. {WHEELS}")
    for package in PACKAGES:  # as pip does for any other installation
        compileall.compile_dir(ROOT / package, quiet=1)
    stamp.write_text(wanted, "ascii")


def test(options: list[str]) -> int:
    install("[dev]")
    print(ngspice.provide(ENVIRONMENT), flush=True)
    print(verilog_a.provide(ENVIRONMENT, SCRIPTS / "python"), flush=True)
    print(chromium.provide(), flush=True)
    commands = [*CHECKS, ["pytest", "-n", "auto", "--dist", "loadfile", *options]]
    failed = [" ".join(command) for command in commands if not succeeds(SCRIPTS / command[0], *command[1:])]
    print(f"Failed: {'; '.join(failed)}" if failed else "All checks passed.")
    return 1 if failed else 0


def data(arguments: list[str]) -> int:
    if len(arguments) != 1:
        sys.exit(__doc__)
    target = Path(os.environ.get("WAFERSTATION_SHARED", ROOT.parent / "shared"))
    missing = public_data.lay_out(Path(arguments[0]), target)
    print(
        "\n".join([*missing, "# Run those commands, and then this one again."]) if missing else f"All is in {target}."
    )
    return 1 if missing else 0


def waferstation(arguments: list[str]) -> int:
    install("")
    process = subprocess.Popen([SCRIPTS / "waferstation", *arguments])
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # it got the same Ctrl-C, and must not be killed while it turns outputs off
            continue


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("waferstation needs Python 3.11 or newer.")
    if not arguments:
        sys.exit(__doc__)
    own = {"test": test, "data": data}.get(arguments[0])
    return own(arguments[1:]) if own else waferstation(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
