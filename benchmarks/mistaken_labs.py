"""A lab's mistakes, each planted in the files of a sound device."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.sound_labs import FREQUENCIES, NOISE, Device, Files, Lab, Sheet
from extract.data.twoport import inverse, s_to_y, y_to_s

Plant = Callable[[Lab, Device, Files], Files]
Change = Callable[[Lab, Device, Sheet], Sheet]
EVERY = ("diode", "bipolar", "mos", "fet")
TRANSISTORS = EVERY[1:]


@dataclass(frozen=True)
class Mistake:
    plant: Plant
    words: str  # a pattern that a warning or the refusal must match
    families: tuple[str, ...] = EVERY
    correctable: bool = False  # The line that the message gives must bring back the sound data.


def _in_all(change: Change) -> Plant:
    return lambda lab, device, files: {name: change(lab, device, sheet) for name, sheet in files.items()}


def _in_one(change: Change) -> Plant:
    def plant(lab: Lab, device: Device, files: Files) -> Files:
        name = str(device.chance.choice(lab.curves))
        return files | {name: change(lab, device, files[name])}

    return plant


def _in_the_only_file(change: Change) -> Plant:
    def plant(lab: Lab, device: Device, files: Files) -> Files:
        name = str(device.chance.choice(lab.curves))
        return {name: change(lab, device, files[name])}

    return plant


def _in_every_curve(change: Change) -> Plant:
    """The device's other files are left out."""
    return lambda lab, device, files: {name: change(lab, device, files[name]) for name in lab.curves}


def _exchanged(sheet: Sheet, first: str, second: str) -> Sheet:
    other = {first: second, second: first}
    return replace(sheet, columns={other.get(name, name): values for name, values in sheet.columns.items()})


def _scaled(sheet: Sheet, prefix: str, factor: float | np.ndarray) -> Sheet:
    return sheet.changed(**{name: factor * v for name, v in sheet.columns.items() if name.startswith(prefix)})


def _by_voltage(lab: Lab, sheet: Sheet, currents: Callable[[str], np.ndarray]) -> Sheet:
    """The sheet with these currents, and with even steps in place of a control voltage that was read."""
    control = sheet.columns[f"v{lab.control}"]
    if len(np.unique(sheet.columns.get(f"i{lab.control}", control))) < 6:
        sheet = sheet.changed(**{f"v{lab.control}": np.sign(control) * np.linspace(0.6, 0.9, 4).repeat(31)})
    return sheet.changed(**{name: currents(name[1]) for name in sheet.columns if name[0] == "i"})


def _resistor(lab: Lab, device: Device, sheet: Sheet) -> Sheet:
    ohms, across = 10 ** device.chance.uniform(1, 6), sheet.columns[f"v{lab.main}"]
    normal = device.chance.standard_normal

    def current(pin: str) -> np.ndarray:
        return (pin == lab.main) * across / ohms * (1 + 2e-3 * normal(len(across))) + device.floor * normal(len(across))

    return _by_voltage(lab, sheet, current)


def _open(lab: Lab, device: Device, sheet: Sheet) -> Sheet:
    """Noise, with or without an offset and the leakage of a cable."""
    chance = device.chance
    floor, offset, leakage = 10 ** chance.uniform(-13, -8), chance.choice([0, 5]), chance.choice([0, 1e-11])

    def current(pin: str) -> np.ndarray:
        voltage = sheet.columns[f"v{pin}"]
        return floor * (offset + chance.standard_normal(len(voltage))) + leakage * voltage

    return _by_voltage(lab, sheet, current)


def _currents_exchanged(lab: Lab, _: Device, sheet: Sheet) -> Sheet:
    return _exchanged(sheet, f"i{lab.main}", f"i{lab.control}")


def _voltages_exchanged(lab: Lab, _: Device, sheet: Sheet) -> Sheet:
    return _exchanged(sheet, f"v{lab.main}", f"v{lab.control}")


def _current_for_voltage(lab: Lab, _: Device, sheet: Sheet) -> Sheet:
    return _exchanged(sheet, f"v{lab.main}", f"i{lab.main}")


def _probes_exchanged(lab: Lab, device: Device, sheet: Sheet) -> Sheet:
    return _currents_exchanged(lab, device, _voltages_exchanged(lab, device, sheet))


def _ends_exchanged(lab: Lab, _: Device, sheet: Sheet) -> Sheet:
    """The collector or drain is taken for the emitter or source, and the other way round."""
    sheet = _exchanged(_exchanged(sheet, f"v{lab.main}", f"v{lab.common}"), f"i{lab.main}", f"i{lab.common}")
    return sheet.changed(**{f"v{lab.main}": 0 * sheet.columns[f"v{lab.common}"]})


def _with_s_parameters(lab: Lab, device: Device, files: Files) -> Files:
    while "s_on" not in files:
        files = lab.measure(lab.make(device.chance))
    return files


def _ports_exchanged(*names: str) -> Plant:
    def plant(lab: Lab, device: Device, files: Files) -> Files:
        files = _with_s_parameters(lab, device, files)
        return files | {name: replace(files[name], s=np.flip(files[name].s, (2, 3))) for name in names}

    return plant


def _foreign_dummies(lab: Lab, device: Device, files: Files) -> Files:
    """The files hold their own de-embedded data, and lie beside the open and the short of smaller pads."""
    files, omega = _with_s_parameters(lab, device, files), 2j * np.pi * FREQUENCIES[None, :, None, None]
    pads, leads = omega * 30e-15 * np.eye(2), omega * 30e-12 * np.eye(2) + np.eye(2)
    for name in ("s_on", "s_off"):
        inner = files[name].s
        files |= {name: replace(files[name], s=y_to_s(pads + inverse(inverse(s_to_y(inner)) + leads)), s_deemb=inner)}
    part = device.chance.uniform(0.3, 0.7)
    dummies = {"open": part * pads, "short": part * pads + inverse(part * leads)}
    return files | {name: Sheet({}, device.celsius, s=y_to_s(y)) for name, y in dummies.items()}


def _mislabelled(true: float, stated: float) -> Plant:
    def plant(lab: Lab, device: Device, _: Files) -> Files:
        return {name: replace(one, celsius=stated) for name, one in lab.measure(replace(device, celsius=true)).items()}

    return plant


def _temperatures_exchanged(lab: Lab, device: Device, _: Files) -> Files:
    room, warm = (_mislabelled(*pair)(lab, device, {}) for pair in ((60, 27), (27, 60)))
    return room | {f"warm_{name}": sheet for name, sheet in warm.items()}


def _like(lab: Lab, device: Device, sheet: Sheet, factor: float) -> Sheet:
    """The same sweep on a device that carries so many times the current."""
    return _scaled(sheet, "i", factor * (1 + NOISE * device.chance.standard_normal(len(sheet.columns[f"i{lab.main}"]))))


def _second_device(lab: Lab, device: Device, files: Files) -> Files:
    factor = device.chance.uniform(1.25, 3) ** device.chance.choice([1, -1])
    return files | {"again": _like(lab, device, files[lab.curves[0]], factor)}


def _hysteresis(lab: Lab, device: Device, files: Files) -> Files:
    """The first curve is swept up and down, and the device turns off later than it turned on."""
    columns, control = files[lab.curves[0]].columns, f"v{lab.control}"
    swept = device.polarity * columns[control]
    count = int(np.append(np.flatnonzero(np.diff(swept) < 0), len(swept) - 1)[0]) + 1
    lag = device.chance.uniform(0.01, 0.04) * np.ptp(swept)
    up = {name: values[:count] for name, values in columns.items()}
    down = {
        name: np.interp(swept[:count] + lag, swept[:count], values) if name[0] == "i" else values
        for name, values in up.items()
    }
    both = {name: np.concatenate([up[name], down[name][-2::-1]]) for name in up}
    return {lab.curves[0]: replace(files[lab.curves[0]], columns=both)}


def _copied_die(lab: Lab, device: Device, files: Files) -> Files:
    dies = [_like(lab, device, files[lab.curves[0]], device.chance.uniform(0.95, 1.05)) for _ in range(3)]
    return {f"die{k}/{lab.curves[0]}": sheet for k, sheet in enumerate([*dies, dies[device.chance.integers(3)]])}


def _without(column: str) -> Change:
    def change(lab: Lab, _: Device, sheet: Sheet) -> Sheet:
        name = column.format(main=lab.main, control=lab.control)
        kept = {key: values for key, values in sheet.columns.items() if key != name}
        return replace(sheet, columns={"time": 0.1 * np.arange(len(sheet.columns[name])), **kept})

    return change


def _scaling(prefix: str, factor: float) -> Change:
    return lambda lab, _, sheet: _scaled(sheet, prefix.format(main=lab.main, control=lab.control), factor)


def _three_ways(
    name: str, change: Change, words: str, families: tuple[str, ...] = EVERY, correctable: bool = True
) -> dict[str, Mistake]:
    plants = {
        name: _in_every_curve,
        f"{name}, one file of several": _in_one,
        f"{name}, the only file": _in_the_only_file,
    }
    return {key: Mistake(plant(change), words, families, correctable) for key, plant in plants.items()}


MISTAKES = {
    **_three_ways("a resistor", _resistor, "resistor", correctable=False),
    **_three_ways("an open", _open, "circuit is open", correctable=False),
    **_three_ways("currents exchanged", _currents_exchanged, "exchanged", TRANSISTORS),
    **_three_ways("voltages exchanged", _voltages_exchanged, "exchanged", TRANSISTORS),
    **_three_ways("current and voltage exchanged", _current_for_voltage, "exchanged"),
    **_three_ways("probes exchanged", _probes_exchanged, "exchanged", TRANSISTORS),
    "ends exchanged": Mistake(_in_every_curve(_ends_exchanged), "exchanged", TRANSISTORS, correctable=True),
    "ports exchanged": Mistake(_ports_exchanged("s_on", "s_off"), "ports are exchanged", ("bipolar", "fet")),
    "ports exchanged, device off": Mistake(_ports_exchanged("s_off"), "ports are exchanged", ("bipolar", "fet")),
    **_three_ways("sign of the currents", _scaling("i", -1), "sign"),
    **_three_ways("sign of the base current", _scaling("ib", -1), "sign", ("bipolar",)),
    **_three_ways("sign of the control voltage", _scaling("v{control}", -1), "sign", TRANSISTORS),
    "mA": Mistake(_in_all(_scaling("i", 1e3)), "probably .* mA", correctable=True),
    "mA, one file": Mistake(_in_one(_scaling("i", 1e3)), "probably .* mA", correctable=True),
    **_three_ways("uA", _scaling("i", 1e6), "probably .* uA"),
    **_three_ways("mV", _scaling("v", 1e3), "probably .* mV"),
    "kelvin": Mistake(_mislabelled(27, 300.15), "kelvin"),
    "colder than stated": Mistake(_mislabelled(-40, 175), "too steep"),
    "hotter than stated": Mistake(_mislabelled(100, 27), "temperature is wrong", ("bipolar",)),
    "temperatures exchanged": Mistake(_temperatures_exchanged, "temperature is wrong"),
    "two devices": Mistake(_second_device, "disagree"),
    "hysteresis": Mistake(_hysteresis, "hysteresis"),
    "a copied die": Mistake(_copied_die, "identical"),
    "another device's dummies": Mistake(_foreign_dummies, "another device's, so", ("bipolar", "fet")),
    "no control voltage": Mistake(_in_every_curve(_without("v{control}")), "(anode|base|gate) voltage"),
    "no main current": Mistake(_in_every_curve(_without("i{main}")), "(anode|collector|drain) current"),
}
