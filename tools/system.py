"""Runs the system's own programs, for the scripts that set up the tests."""

import os
import shutil
import subprocess
from pathlib import Path


def output(*command: str | Path, cwd: Path | None = None) -> str:
    """What the command prints. A failure shows in what is missing afterwards, so it is not raised."""
    try:
        return subprocess.run(command, cwd=cwd, capture_output=True, text=True, stdin=subprocess.DEVNULL).stdout
    except OSError:
        return ""


def install_with_apt(*packages: str) -> None:
    """Installs Debian's packages, if this is such a system and the script runs as root."""
    if shutil.which("apt-get") and hasattr(os, "geteuid") and os.geteuid() == 0:
        output("apt-get", "update", "-qq")
        output("apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages)
