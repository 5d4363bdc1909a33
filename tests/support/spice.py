"""Runs a card in the ngspice program. It shares no code with the product's engines."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.support import require_ngspice

OPTIONS = ".option reltol=1e-8 abstol=1e-15 vntol=1e-10 gmin=1e-24 itl1=1000"


def run_deck(circuit, control, mode=""):
    """The table that the control lines append to the file `out`, without its scale column.

    `mode` is one of those in which ngspice reads other simulators' netlists.
    """
    require_ngspice()
    start = ["set num_threads=1", "set wr_singlescale", "set appendwrite", "set numdgt=15", "optran 1 1 1 0 0 0"]
    deck = ["test", *circuit, ".control", *start, *control, "quit", ".endc", ".end", ""]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck").write_text("\n".join(deck), encoding="utf-8")
        Path(folder, ".spiceinit").write_text(f"set ngbehavior={mode}a" if mode else "", encoding="utf-8")
        done = subprocess.run(["ngspice", "-b", "deck"], cwd=folder, capture_output=True, text=True, timeout=60)
        assert Path(folder, "out").exists(), done.stdout + done.stderr
        return np.loadtxt(Path(folder, "out"), ndmin=2)[:, 1:]


def simulate(card, name, voltages, temperature, freq, ports, geometry="", options=OPTIONS):
    """Pin currents [point, pin] and Y [point, frequency, port, port] of a .subckt with every pin's voltage forced."""
    pins = range(voltages.shape[1])
    circuit = [*card, options, f".temp {temperature}"]
    for copy, port in enumerate(ports):
        circuit.append(f"x{copy} {' '.join(f'n{copy}_{pin}' for pin in pins)} {name} {geometry}")
        circuit += [f"v{copy}_{pin} n{copy}_{pin} 0 dc 0 ac {int(pin == port)}" for pin in pins]
    dc, ac = [], []
    probes = " ".join(f"i(v{copy}_{port})" for port in ports for copy in range(len(ports)))
    for point in voltages:
        bias = [f"alter v{copy}_{pin} dc={float(point[pin])!r}" for copy in range(len(ports)) for pin in pins]
        dc += [*bias, "op", "wrdata out " + " ".join(f"i(v0_{pin})" for pin in pins), "destroy all"]
        ac += bias
        for f in freq:
            ac += [f"ac lin 1 {f} {f}", f"wrdata out {probes}", "destroy all"]
    currents, table = -run_deck(circuit, dc), -run_deck(circuit, ac)
    assert currents.shape == voltages.shape
    return currents, (table[:, 0::2] + 1j * table[:, 1::2]).reshape(len(voltages), len(freq), len(ports), len(ports))
