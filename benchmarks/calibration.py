"""Multiline TRL on public on-wafer data: each line but the thru is left out in turn, and then measured."""

from pathlib import Path

import numpy as np

from benchmarks.support import SHARED
from extract.corrections.calibration import calibrate_all
from extract.corrections.standards import Kit, Line, Reflect, Trl, solve
from extract.formats import reading

MICRONS, HIGHEST = (200, 450, 900, 1800, 3500, 5250), 50e9


def left_out(folder: Path, microns: int) -> tuple[float, float]:
    """The worst of |S11| and |S22| in dB, and of |S21 - S12|."""
    lines = {length: Line(f"MPI_line_{length:04d}u.s2p", length * 1e-6) for length in MICRONS}
    measured = reading.read([folder / lines.pop(microns).file]).measurements
    trl = Trl(tuple(lines.values()), Reflect("MPI_short.s2p", offset=-100e-6), permittivity=5)
    calibration = solve(Kit(trl, switch_terms="VNA_switch_term.s2p"), folder / "kit.toml")
    spectrum = calibrate_all([*measured, calibration])[0][0].spectrum
    s = spectrum.device[0, spectrum.freq <= HIGHEST]
    return 20 * np.log10(np.abs(s.diagonal(axis1=1, axis2=2)).max()), np.abs(s[:, 1, 0] - s[:, 0, 1]).max()


if __name__ == "__main__":
    for length in MICRONS[1:]:
        match, asymmetry = left_out(SHARED / "data/onwafer-trl/mpi-raw", length)
        print(f"{length:5d} um: reflection {match:.1f} dB (below -27), |S21 - S12| {asymmetry:.4f} (below 0.02)")
