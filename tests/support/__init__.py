"""Helpers that tests share: outside data, ngspice, and running the command line."""

import os
import shutil
from pathlib import Path

import pytest

from tools import ngspice

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("WAFERSTATION_SHARED", ROOT.parent / "shared"))


def unavailable(reason):
    """Skips the test, except in CI, where nothing may be skipped."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require_current_ngspice():
    require_ngspice()
    if (found := ngspice.version("ngspice")) < ngspice.CURRENT:
        unavailable(f"ngspice {found} is installed, whose VBIC is faulty")


def shared(relative):
    """A path in the folder of outside data, which is not part of the project."""
    if not (SHARED / relative).exists():
        unavailable(f"needs outside data in {SHARED}; see docs/development.md")
    return SHARED / relative


def require_ngspice():
    if not shutil.which("ngspice"):
        unavailable("needs ngspice: apt install ngspice, brew install ngspice, or conda install -c conda-forge ngspice")
