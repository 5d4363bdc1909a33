"""Installs the project into new environments, and there runs every recipe and starts the workbench.

python -m benchmarks.installs [wheel] [git] [lowest] [--python PROGRAM]

`lowest` installs the wheel with the oldest release of each dependency that pyproject.toml allows.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tomllib
import urllib.request
from pathlib import Path

from benchmarks.support import ROOT
from recipes.shipped import names
from tests.support.standard_models import OF_RECIPES, source

WAYS = ("wheel", "git", "lowest")
OUTSIDE = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}


def lowest_versions() -> list[str]:
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    return [requirement.replace(">=", "==") for requirement in declared]


def install(python: str, requirements: list[str], folder: Path) -> Path:
    """Makes the environment, and gives its `waferstation` command."""
    subprocess.run([python, "-m", "venv", folder], check=True)
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    subprocess.run([scripts / "python", "-m", "pip", "install", "-q", *requirements], check=True, env=OUTSIDE)
    return scripts / "waferstation"


def runs_every_recipe(waferstation: Path, folder: Path) -> bool:
    statuses = []
    for name in names():
        settings = ["--set", f"source={source(OF_RECIPES[name])}"] if name in OF_RECIPES else []
        began, command = time.perf_counter(), [waferstation, "run", name, "--bench", "sim", "--out", name, *settings]
        statuses.append(subprocess.call(command, stdout=subprocess.DEVNULL, cwd=folder, env=OUTSIDE))
        print(
            f"{folder.name}, {name}: exit status {statuses[-1]} after {time.perf_counter() - began:.1f} s", flush=True
        )
    return not any(statuses)


def start_the_workbench(waferstation: Path, folder: Path) -> None:
    """Raises if the page or one of its scripts cannot be had."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    command = [waferstation, "workbench", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder, env=OUTSIDE) as server:
        try:
            address = server.stdout.readline().split()[-1]
            for part in ("", "main.js", "plotly.js", "shared/plots.js"):
                direct.open(address + part).close()
        finally:
            server.terminate()
    print(f"{folder.name}: the workbench starts", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("ways", nargs="*", default=WAYS)
    parser.add_argument("--python", default=sys.executable)
    given, passed = parser.parse_args(), True
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", scratch, ROOT], check=True)
        wheel = str(next(Path(scratch).glob("*.whl")))
        requirements = {"wheel": [wheel], "git": [f"git+{ROOT.as_uri()}"], "lowest": [wheel, *lowest_versions()]}
        for way in given.ways:
            waferstation = install(given.python, requirements[way], folder := Path(scratch, way))
            start_the_workbench(waferstation, folder)
            passed &= runs_every_recipe(waferstation, folder)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
