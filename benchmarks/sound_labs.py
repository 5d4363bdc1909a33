"""Seeded devices of each family, measured as different labs would, in tables that can be saved as CSV files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from extract import engines, models
from extract.base.arrays import Array, Floats
from extract.data.measurement import UNITS
from extract.data.setup import Setup
from extract.data.twoport import y_to_s
from extract.models import Instance
from station.simulated.device_file import choose

FREQUENCIES = np.linspace(0.5e9, 10e9, 8)
NOISE = 2e-3  # of a reading
VOLTAGE_NOISE = 1e-4
SPREAD = 0.25  # of the logarithm of a parameter, from device to device


@dataclass(frozen=True)
class Sheet:
    """One file. Its columns are called `vb`, `ic` and so on."""

    columns: Mapping[str, Floats]
    celsius: float
    title: str = ""
    s: Array | None = None  # [point, frequency, 2, 2]
    s_deemb: Array | None = None  # the lab's own, where `s` has pads in it

    def changed(self, **columns: Floats) -> "Sheet":
        return replace(self, columns={**self.columns, **columns})

    @property
    def text(self) -> str:
        table = {f"{name} ({UNITS[name[0]]})": values for name, values in self.columns.items()}
        if self.s is not None:
            table = {name: np.repeat(values, len(FREQUENCIES)) for name, values in table.items()}
            table["freq (Hz)"] = np.tile(FREQUENCIES, len(self.s))
        for name, s in {"s": self.s, "s_deemb": self.s_deemb}.items():
            for j, k in np.ndindex(2, 2) if s is not None else ():
                element = s[..., j, k].ravel()
                table |= {f"{name}{j + 1}{k + 1}_re": element.real, f"{name}{j + 1}{k + 1}_im": element.imag}
        rows = (",".join(f"{value + 0:.7g}" for value in row) for row in zip(*table.values(), strict=True))
        return "\n".join([f"Temperature (C): {self.celsius:g}", self.title, ",".join(table), *rows, ""])


Files = dict[str, Sheet]


def save(files: Files, folder: Path) -> Path:
    for name, sheet in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.csv").write_text(sheet.text, "utf-8")
    return folder


@dataclass(frozen=True)
class Device:
    """A simulated device with its own values, on a bench with its own noise floor."""

    model: models.Model
    values: Mapping[str, float]
    polarity: int
    chance: np.random.Generator
    floor: float
    celsius: float = 27.0
    size: Mapping[str, float] = field(default_factory=dict)
    title: str = ""

    def measure(self, read: str, ports: str = "", **levels: ArrayLike) -> Sheet:
        """The sheet of a sweep. `levels` are for the n-type and broadcast to curves, and `read` names the readings."""
        grids = np.broadcast_arrays(*(np.asarray(level, float) for level in levels.values()))
        forced = {name: self.polarity * grid.ravel().round(12) for name, grid in zip(levels, grids, strict=True)}
        pins, count = self.model.pins, grids[0].size
        level = np.column_stack([forced.get(f"i{pin}", forced.get(f"v{pin}", np.zeros(count))) for pin in pins])
        by_current = np.tile([f"i{pin}" in forced for pin in pins], (count, 1))
        size = {name: np.full(count, value) for name, value in self.size.items()}
        ac = (FREQUENCIES, tuple(map(pins.index, ports))) if ports else ()
        engine = engines.create("native", self.model, Instance(polarity=self.polarity))
        simulation = engine.prepare(Setup(level, by_current, np.full(count, self.celsius), size, *ac))
        response, normal = simulation(self.model.complete(self.values)).response, self.chance.standard_normal
        for name in read.split():
            true = getattr(response, name[0])[:, pins.index(name[1])]
            noise = np.hypot(NOISE * true, self.floor) if name[0] == "i" else VOLTAGE_NOISE
            forced[name] = true + noise * normal(count)
        s = y_to_s(response.y) + 3e-4 * (normal(response.y.shape) + 1j * normal(response.y.shape)) if ports else None
        return Sheet(forced, self.celsius, self.title, s)


def _device(name: str, chance: np.random.Generator, varied: str, **values: float) -> Device:
    file = choose(name)
    own = {key: file.values[key] * np.exp(SPREAD * chance.standard_normal()) for key in varied.split()}
    floor = 10 ** chance.uniform(-13, -10)
    return Device(models.load(file.model), file.values | own | values, file.polarity, chance, floor)


def _steps(*values: float) -> Floats:
    return np.array(values)[:, None]


def diode(chance: np.random.Generator) -> Device:
    """A junction whose area is stated, or a small diode of unknown size."""
    device = _device("diode", chance, "is isr rs rx ikf", n=chance.uniform(1.0, 1.15))
    stated = chance.random() < 0.5
    device = replace(device, size={"area": 4e-8, "pj": 0.0}, title="Area = 40000 um2" if stated else "")
    return device if stated else replace(device, values={**device.values, "isr": 1e-7})


def measure_diode(device: Device) -> Files:
    step = device.chance.choice([0.01, 0.02, 0.025])
    return {
        "forward": device.measure("ia", va=np.arange(device.chance.choice([0, 0.1, 0.3]), 0.951, step)),
        "fine": device.measure("ia", va=np.arange(0.35, 0.901, step / 2)),
        "reverse": device.measure("ia", va=np.linspace(0, -5, 21)),
    }


def bipolar(chance: np.random.Generator) -> Device:
    device = _device(str(chance.choice(["npn", "pnp"])), chance, "is bf ise vaf ikf br re rc rb cje cjc cjs")
    return replace(device, values={**device.values, "bf": device.values["bf"] * chance.choice([0.2, 1, 4])})


def measure_bipolar(device: Device) -> Files:
    chance = device.chance
    vb, vc = np.arange(0.4, 0.921, chance.choice([0.01, 0.02])), np.linspace(0, 3, 31)
    gummel = {"vb": vb, "vc": vb + _steps(0, 0.5) if chance.random() < 0.5 else _steps(1, 2)}
    by_current = device.measure("vb ic", vc=vc, ib=_steps(1, 2, 3, 4) * 4e-3 / 4 / device.values["bf"])
    by_voltage = device.measure("ib ic", vc=vc, vb=_steps(0.74, 0.78, 0.82))
    files = {"gummel": device.measure("ib ic", **gummel), "output": by_current if chance.random() < 0.5 else by_voltage}
    if "tf" in device.values:
        files["s_on"] = device.measure("ib ic", "bc", vb=np.linspace(0.76, 0.88, 4), vc=1.5)
        files["s_off"] = device.measure("ib ic", "bc", vb=np.linspace(-1, 0.3, 7), vc=0)
    return files


def mos(chance: np.random.Generator) -> Device:
    device = _device(str(chance.choice(["nmos", "pmos"])), chance, "vto kp gamma ucrit")
    w, length = chance.choice([2, 10, 50]), chance.choice([0.6, 2, 10])
    return replace(device, size={"w": w * 1e-6, "l": length * 1e-6}, title=f"W = {w} um, L = {length} um")


def measure_mos(device: Device) -> Files:
    sweep = np.arange(0, 3.01, device.chance.choice([0.03, 0.05]))
    return {
        "transfer": device.measure("id ig", vg=sweep, vd=_steps(0.1, 3)),
        "output": device.measure("id ig", vd=np.linspace(0, 3, 31), vg=_steps(1.5, 2.1, 2.7, 3)),
    }


def fet(chance: np.random.Generator) -> Device:
    return _device("mesfet", chance, "beta b alpha lambda cgs cgd is rg rd rs", vto=chance.uniform(-2.4, -1.6))


def measure_fet(device: Device) -> Files:
    gate = np.geomspace(1e-8, 1e-2, 25)
    return {
        "transfer": device.measure("id ig", vg=np.linspace(-3, 0.2, 33), vd=_steps(1, 3)),
        "output": device.measure("id ig", vd=np.linspace(0, 4, 21), vg=_steps(-1.2, -0.8, -0.4, 0)),
        "gate": device.measure("vg vd", ig=gate, id=0),
        "s_on": device.measure("id ig", "gd", vg=np.linspace(-1, 0, 3), vd=3),
        "s_off": device.measure("id ig", "gd", vg=np.array([-3.5, -1, 0]), vd=0),
    }


def power_devices(chance: np.random.Generator) -> dict[str, Files]:
    """Devices of 50 A whose files state no size, by their recipes. A source of such currents has a coarse floor."""

    def made(model: str, size: Mapping[str, float], **values: float) -> Device:
        return Device(models.load(model), values, 1, chance, floor=1e-4, size=size)

    rectifier = made("diode", {"area": 1, "pj": 0}, **{"is": 1e-9}, n=1.4, isr=1e-7, rs=5e-3)
    npn = made("gummel-poon", {}, **{"is": 1e-11}, bf=60, ise=1e-9, ne=1.8, ikf=30, re=2e-3, rc=5e-3, rb=0.05)
    hemt = made("statz", {}, vto=-3, beta=15, b=0.5, alpha=1.5, rd=5e-3, rs=5e-3)
    switch = made("ekv", {"w": 0.9, "l": 2e-6}, vto=3, kp=1.3e-5)
    sweep = np.linspace(0, 10, 41)
    return {
        "diode": {"forward": rectifier.measure("ia", va=np.linspace(0.3, 1.15, 35))},
        "bjt-gp": {"gummel": npn.measure("ib ic", vb=np.linspace(0.45, 1.2, 31), vc=2)},
        "mesfet-statz": {"output": hemt.measure("id", vd=sweep, vg=_steps(-2, -1, 0))},
        "mos-ekv": {"output": replace(switch.measure("id", vd=sweep, vg=_steps(6, 8, 10)), title="W/L = 900/0.002 mm")},
    }


@dataclass(frozen=True)
class Lab:
    recipe: str
    make: Callable[[np.random.Generator], Device]
    measure: Callable[[Device], Files]
    main: str  # the pin whose current is fitted
    control: str
    common: str
    curves: tuple[str, ...]  # the files in which the device conducts. The first sweeps the control.


LABS = {
    "diode": Lab("diode", diode, measure_diode, "a", "a", "k", ("forward", "fine")),
    "bipolar": Lab("bjt-gp", bipolar, measure_bipolar, "c", "b", "e", ("gummel", "output")),
    "mos": Lab("mos-ekv", mos, measure_mos, "d", "g", "s", ("transfer", "output")),
    "fet": Lab("mesfet-statz", fet, measure_fet, "d", "g", "s", ("transfer", "output")),
}
