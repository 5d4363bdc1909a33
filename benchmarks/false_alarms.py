"""Extracts every sound device that we have, and lists the warnings that say that its data are wrong. There are none.

python -m benchmarks.false_alarms [--no-fit]
"""

import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import station
from benchmarks.mistakes import complaints
from benchmarks.sound_labs import power_devices, save
from benchmarks.support import SHARED

IHP, SKY = "data/ihp-sg13g2", "data/sky130"
SIMULATED = {
    "diode": ["diode"],
    "bjt-gp": ["npn", "pnp", "npn+pickup"],
    "bjt-kull": ["npn-2um"],
    "bjt-vbic": ["npn-vbic"],
    "pnp-lateral": ["pnp-lateral"],
    "mos-ekv": ["nmos", "pmos"],
    "mos-bsim4": ["nmos-bsim4"],
    "fet-cold": ["mesfet"],
    "mesfet-statz": ["mesfet"],
}
_FOLDERS = {
    "diode": f"{IHP}/diode-nplus synthetic/diode {SKY}/diode/*.mdm data/cheminfo-iv/*/sweep_diode.csv",
    "bjt-gp": f"{IHP}/hbt-* {SKY}/?np {SKY}/npn synthetic/hbt-gaas synthetic/gummel-pickup pdk/ihp/npn13g2-T00 "
    "pdk/ihp/npn13g2l/T*",
    "mos-bsim4": f"{IHP}/nmos-?v {SKY}/?fet_01v8 pdk/sky130/?fet_*",
    "mesfet-statz": "data/chalmers-fet synthetic/mesfet pdk/gan-hemt data/cheminfo-iv/*/f_implant.csv "
    "data/cheminfo-iv/*/*transfer.csv",
    "fet-cold": "synthetic/cold-*",
}
# Their folders' notes name these as broken.
_BROKEN = ("(8389_11_12_", "(8389_5_6_")


@dataclass(frozen=True)
class Sound:
    name: str
    recipe: str
    inputs: Sequence[Path]
    settings: Mapping[str, str] = field(default_factory=dict)


def measured() -> Iterator[Sound]:
    for recipe, patterns in _FOLDERS.items():
        for path in (path for pattern in patterns.split() for path in sorted(SHARED.glob(pattern))):
            files = sorted(path.iterdir()) if path.is_dir() else [path]
            sound = [file for file in files if not any(mark in file.name for mark in _BROKEN)]
            sound = [file for file in sound if file.is_dir() or file.suffix[1:] in ("mdm", "mdif", "csv")]
            yield Sound(str(path.relative_to(SHARED)), recipe, sound)
    for folder, duts in ((f"{IHP}/pnpMPA", (1, 7, 10)), ("pdk/ihp/pnpMPA", (1, 2, 6, 7, 10, 12))):
        for dut in duts:
            yield Sound(f"{folder}, DUT{dut}", "bjt-gp", sorted((SHARED / folder).glob(f"*DUT{dut}.mdm")))
    for file in sorted(SHARED.glob("data/keithley4200-nmos/*.xls")):
        yield Sound(file.name, "mos-ekv", [file], {"w": "100u", "l": "10u"})


def simulated(scratch: Path) -> Iterator[Sound]:
    for recipe, devices in SIMULATED.items():
        for device in devices:
            station.measure(recipe, f"sim:{device}", run := scratch / f"{recipe}-{device}.h5")
            yield Sound(f"simulated {device}", recipe, [run])
    for recipe, files in power_devices(np.random.default_rng(0)).items():
        yield Sound("a device of 50 A", recipe, [save(files, scratch / recipe)])


def main() -> None:
    alarms = 0
    with tempfile.TemporaryDirectory() as scratch:
        devices = [*measured(), *simulated(Path(scratch))]
        for device in devices:
            said = complaints(device.recipe, device.inputs, "--no-fit" not in sys.argv, device.settings)
            print(f"{device.name}, {device.recipe}: {' | '.join(said) or 'none'}", flush=True)
            alarms += bool(said)
    print(f"{alarms} of {len(devices)} sound devices have such a warning")
    sys.exit(alarms > 0)


if __name__ == "__main__":
    main()
