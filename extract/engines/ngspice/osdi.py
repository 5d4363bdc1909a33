"""Compiles Verilog-A for ngspice, by running OpenVAF if it is installed."""

import os
import shutil
import subprocess
from pathlib import Path

from extract.base.errors import SimulationError
from extract.cards.verilog_a_loading import openvaf_arguments
from extract.engines.ngspice import installed
from extract.engines.ngspice.runners import NotInstalled
from extract.models.netlist import VerilogA

CHOICE = "WAFERSTATION_OPENVAF"  # the path of the program
QUICKLY = ("-O", "0")  # Optimising takes far longer than the few simulations of a check do.
PATIENCE = 600  # seconds


def find_openvaf() -> str | None:
    names = [os.environ[CHOICE]] if CHOICE in os.environ else ["openvaf-r", "openvaf"]
    return next(filter(None, map(shutil.which, names)), None)


def compiled(source: VerilogA) -> str:
    """The path of the module's OSDI library. OpenVAF keeps it in a cache of its own."""
    if not (program := find_openvaf()):
        text = f"ngspice needs OpenVAF to run Verilog-A. Put openvaf-r or openvaf on the PATH, or set {CHOICE}"
        raise NotInstalled(text, "OpenVAF")
    if 0 < (installed.version() or 0) < installed.CURRENT:
        current = f"ngspice {installed.CURRENT} or later"
        raise NotInstalled(f"Verilog-A needs {current}, and this one is {installed.version()}", current)
    command = [program, "--batch", *QUICKLY, *openvaf_arguments(source)]
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SimulationError(f"OpenVAF could not compile {source.file}: {error}") from None
    library = os.fsdecode(done.stdout).strip().rpartition("\n")[2]
    if done.returncode or not Path(library).is_file():
        said = done.stderr.decode(errors="replace")
        raise SimulationError(
            f"OpenVAF could not compile {source.file}: {' '.join(said[max(said.find('error'), 0) :].split())[:400]}"
        )
    return library
