"""`pcm-mos` on a simulated wafer, against the true devices: python -m benchmarks.parametric [MAP]

A true figure is solved on the die's own model, with no leads, leakage or noise, and at the exact bias.
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import station
from extract import engines
from extract.data.setup import Setup
from extract.data.truth import read_defects, read_truth
from extract.models import Instance
from station.simulated.device_file import choose

VDD, VD_LIN, THRESHOLD_CURRENT = 3.0, 0.1, 1e-7
THRESHOLDS, CURRENTS = ("vth", "vth_sat", "vth_gm"), ("ion", "id_lin")
DEAD = ("open", "short", "dead")


def true_figures(device: str, values: dict[str, float], size: dict[str, float]) -> dict[str, float]:
    spec = choose(device)
    model, sign = spec.loaded, spec.polarity
    engine, values = engines.create("native", model, Instance("dut", sign)), model.complete(values)

    gates, level = np.linspace(0, VDD, 3001), THRESHOLD_CURRENT * size["w"] / size["l"]

    def transfer(vds: float) -> np.ndarray:
        ones = np.ones(len(gates))
        volts = sign * np.column_stack([vds * ones, gates, 0 * ones, 0 * ones])
        setup = Setup(volts, np.zeros(volts.shape, bool), 27 * ones, {key: value * ones for key, value in size.items()})
        return sign * engine.prepare(setup)(values).response.i[:, 0]

    linear, saturated = transfer(VD_LIN), transfer(VDD)
    gm = np.gradient(linear, gates)
    vth, vth_sat = (brentq(lambda v, i=i: np.interp(v, gates, i) - level, 0, VDD) for i in (linear, saturated))
    vth_gm = (gates - linear / np.maximum(gm, 1e-30))[gm.argmax()] - VD_LIN / 2
    return {"vth": vth, "vth_sat": vth_sat, "vth_gm": vth_gm, "ion": saturated[-1], "id_lin": linear[-1]}


def worst_errors(wafer: str, device: str = "nmos") -> tuple[dict[str, float], dict[str, set[str]]]:
    """The largest error of each figure, in volts or as a part; and the dies that are dead, and binned as such."""
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "run.h5")
        station.measure("pcm-mos", f"sim:{device}", run, wafer=wafer)
        lot, defects = station.extract("pcm-mos", run), read_defects(run)
        errors = defaultdict(list)
        for one in (one for one in lot.devices if one.site not in defects):
            true = true_figures(device, read_truth(run, one.site), {key: one.conditions[key] for key in "wl"})
            for name, value in true.items():
                errors[name].append(abs(one.values[name] - value) / (value if name in CURRENTS else 1))
    dies = {
        "dead": {site for site, defect in defects.items() if defect in DEAD},
        "binned": {one.site for one in lot.devices if one.bin.number > 1},
    }
    return {name: max(each) for name, each in errors.items()}, dies


if __name__ == "__main__":
    for kind in ("nmos", "pmos"):
        worst, found = worst_errors(sys.argv[1] if len(sys.argv) > 1 else "grid:10x5", kind)
        print(kind, *(f"{name} {1000 * worst[name]:.2f} mV" for name in THRESHOLDS), "(target: 5 mV)")
        print(kind, *(f"{name} {100 * worst[name]:.3f} %" for name in CURRENTS), "(target: 1 %)")
        print(kind, f"dead dies: {sorted(found['dead'])}; binned as failing: {sorted(found['binned'])}", flush=True)
