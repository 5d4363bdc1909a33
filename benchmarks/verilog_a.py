"""Each native model's Verilog-A module, compiled by OpenVAF and run in VACASK, beside the native engine.

Both programs must be on the PATH, as `openvaf-r` and `vacask`. Nothing else in the project needs them.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from extract.cards.verilog_a import module
from extract.devices.mos.ekv import model as ekv
from extract.models import Instance
from tests.support.verilog_a import disagreement
from tests.support.verilog_a_cases import NATIVE, VARIANTS, case, every_effect

EXACT = "reltol=1e-7 abstol=1e-14 vntol=1e-10 gmin=0"


def run(modules, circuit, control):
    """Each analysis's results by its name. `modules` gives the lines of each file; `model NAME NAME_va` is added."""
    deck = ["test", "ground 0", "model vsource vsource", "model isource isource"]
    with tempfile.TemporaryDirectory() as folder:
        for name, lines in modules.items():
            Path(folder, f"{name}.va").write_text("\n".join([*lines, ""]), encoding="ascii")
            messages = _call(["openvaf-r", f"{name}.va"], folder)
            assert "warning" not in messages, messages
            deck += [f'load "{name}.osdi"', f"model {name} {name}_va"]
        deck += [*circuit, "control", "abort always", 'options rawfile="ascii"', *control, "endc", ""]
        Path(folder, "deck.sim").write_text("\n".join(deck), encoding="ascii")
        _call(["vacask", "deck.sim"], folder)
        return {path.stem: _read_raw(path) for path in Path(folder).glob("*.raw")}


def simulate(lines, name, setup):
    """Pin currents [point, pin] and Y [point, frequency, port, port]. Each point is solved from a cold start."""
    pins, copies = range(setup.level.shape[1]), range(len(setup.ports))
    size = " ".join(f"{key}={sizes[0]:.12g}" for key, sizes in setup.geometry.items())
    circuit, control = [], [f"options {EXACT} temp={setup.temperature[0]}"]
    for copy, port in enumerate(setup.ports):
        circuit.append(f"x{copy} ({' '.join(f'n{copy}_{pin}' for pin in pins)}) {name} {size}")
        circuit += [f"v{copy}_{pin} (n{copy}_{pin} 0) vsource dc=0 mag={int(pin == port)}" for pin in pins]
    for k, point in enumerate(setup.level.tolist()):
        control += [f'alter instance("v{copy}_{pin}") dc={point[pin]!r}' for copy in copies for pin in pins]
        control += [f"analysis op{k} op", f"analysis ac{k} ac values={setup.freq.tolist()}"]
    found, points = run({name: lines}, circuit, control), range(len(setup.level))
    currents = [[found[f"op{k}"][f"v0_{pin}:flow(br)"][0].real for pin in pins] for k in points]
    y = [[[found[f"ac{k}"][f"v{copy}_{port}:flow(br)"] for copy in copies] for port in setup.ports] for k in points]
    return -np.array(currents), -np.moveaxis(y, -1, 1)


def inverter_levels():
    """The output before, during and after a pulse of 3.3 V."""
    values = {"cgso": 2e-10, "rsw": 4e-4}
    modules = {
        "n": module(ekv.MODEL, values | {"vto": 0.6, "kp": 1.5e-4}, Instance("n")),
        "p": module(ekv.MODEL, values | {"vto": -0.7, "kp": 5e-5}, Instance("p", -1)),
    }
    circuit = [
        "vdd (vdd 0) vsource dc=3.3",
        'vin (in 0) vsource type="pulse" val0=0 val1=3.3 delay=0.2n rise=0.1n fall=0.1n width=0.5n',
        "xn (out in 0 0) n w=2u l=0.5u",
        "xp (out in vdd vdd) p w=6u l=0.5u",
    ]
    found = run(modules, circuit, ["analysis pulse tran stop=1.5n step=10p"])["pulse"]
    return np.interp([0.1e-9, 0.75e-9, 1.5e-9], found["time"].real, found["out"].real)


def amplifier_swing(model):
    """Of the collector current, peak to peak over its bias, while the base current swings by 0.4 of its own."""
    circuit = [
        "model gain vccs",
        "vcc (vcc 0) vsource dc=3",
        "load_ (vcc c vcc c) gain gain=1m",
        'ib (0 b) isource dc=10u type="sine" sinedc=10u ampl=2u freq=10k',
        "x (c b 0 0) dut",
    ]
    values = {key: value for key, value in every_effect(model).items() if key in ("cje", "cjc", "rb", "re", "tf")}
    collector = run({"dut": module(model, values, Instance())}, circuit, ["analysis a tran stop=200u step=2u"])["a"][
        "c"
    ]
    return np.ptp(collector.real) / (3 - collector[0].real)


def _call(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def _read_raw(path):
    head, body = path.read_text("ascii").split("Values:")
    names = [line.split()[1] for line in head.split("\nVariables:")[1].strip().splitlines()]
    numbers = [complex(*map(float, line.split()[-1].split(","))) for line in body.splitlines() if line.strip()]
    return dict(zip(names, np.reshape(numbers, (-1, len(names))).T, strict=True))


def main():
    if not (shutil.which("openvaf-r") and shutil.which("vacask")):
        sys.exit("This needs openvaf-r and vacask on the PATH.")
    for name, model in NATIVE.items():
        found = [disagreement(model, *case(model, *variant), simulator=simulate) for variant in VARIANTS]
        currents, y = np.max(found, axis=0)
        swing = f", amplifier's swing {amplifier_swing(model):.2f}" if model.family == "bipolar" else ""
        print(f"{name:18} currents {currents:.1e}, Y {y:.1e}{swing}", flush=True)
    print("EKV inverter, V:", inverter_levels().round(3))


if __name__ == "__main__":
    main()
