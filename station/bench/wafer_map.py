"""The wafer map: which dies to visit, and what lies on each. docs/wafer.md describes it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from extract.base.errors import InputError, suggest
from extract.base.strict import Strict
from extract.base.toml_files import fault, read_toml
from extract.data.measurement import DEVICE, OPEN, SHORT
from recipes import shipped
from recipes.tables import build

Die = tuple[int, int]  # column and row, as the prober counts them
Faults = Iterator[tuple[tuple[str, ...], str]]
MAX_DIES = 100_000


@dataclass(frozen=True)
class Placement(Strict):
    subsite: int = 0
    open: int | None = None  # the sub-sites of its dummies
    short: int | None = None
    geometry: dict[str, float] = field(default_factory=dict)
    pins: dict[str, int] = field(default_factory=dict)  # matrix outputs, where they are not the bench file's
    recipe: str = ""  # its own, in place of the run's: a shipped name, or a path from the map's file

    def subsite_of(self, structure: str) -> int | None:
        return {DEVICE: self.subsite, OPEN: self.open, SHORT: self.short}.get(structure)


@dataclass(frozen=True)
class WaferMap(Strict):
    dies: tuple[Die, ...] = ()
    layout: str = ""  # the dies as a picture
    origin: Die = (0, 0)  # of the picture's top left corner
    devices: dict[str, Placement] = field(default_factory=dict)

    @property
    def route(self) -> tuple[Die, ...]:
        """The dies in the order in which they are visited.

        A picture is walked back and forth, which is the shortest way.
        """
        rows = [
            [(self.origin[0] + column, self.origin[1] + row) for column, mark in enumerate(line) if mark in "Xx"]
            for row, line in enumerate("".join(line.split()) for line in self.layout.strip().splitlines())
        ]
        return (*self.dies, *(die for k, row in enumerate(rows) for die in row[:: -1 if k % 2 else 1]))


def site_name(die: Die | None) -> str:
    return "" if die is None else f"x{die[0]}y{die[1]}"


def die_of(site: str) -> Die | None:
    """The reverse of `site_name`; None for any other name."""
    found = re.fullmatch(r"x(-?\d+)y(-?\d+)", site)
    return (int(found[1]), int(found[2])) if found else None


def die_named(name: str) -> Die:
    """The column and the row of a die as a user types it, such as `x2y1`, in either case."""
    if not (die := die_of(name.strip().lower())):
        raise InputError(f"'{name}' is not the name of a die; give its column and row, such as x2y1")
    return die


def load(given: str | Path) -> WaferMap:
    """The map in a file, or that of `grid:COLUMNSxROWS`."""
    if str(given).lower().startswith("grid:"):
        size = re.fullmatch(r"grid:\s*(\d{1,9})\s*x\s*(\d{1,9})", str(given).lower())
        if not (size and 1 <= int(size[1]) * int(size[2]) <= MAX_DIES):
            raise InputError(f"--wafer {given}: write grid:COLUMNSxROWS, such as grid:5x4, for 1 to {MAX_DIES} dies")
        columns, rows = int(size[1]), int(size[2])
        return WaferMap(layout=("X" * columns + "\n") * rows)
    if not Path(given).is_file():
        raise InputError(f"{given}: no such wafer map; give a TOML file, or grid:COLUMNSxROWS")
    tables, text = read_toml(Path(given))
    wafer = build(WaferMap, tables, Path(given), text)
    for key, cause in faults(wafer):
        raise fault(Path(given), text, key, cause)
    if not (wafer.route or wafer.devices):
        raise InputError(f"{given}: the map is empty; give 'dies' or 'layout', or a table [devices.NAME]")
    return with_paths_from(Path(given).parent, wafer)


def with_paths_from(folder: Path, wafer: WaferMap) -> WaferMap:
    """The map, with the recipe files that it names found from that folder."""
    files = {name: device for name, device in wafer.devices.items() if device.recipe}
    moved = {n: replace(d, recipe=str(folder / d.recipe)) for n, d in files.items() if d.recipe not in shipped.names()}
    return replace(wafer, devices=wafer.devices | moved)


def faults(wafer: WaferMap) -> Faults:
    if stray := re.search(r"[^Xx.\s]", wafer.layout):
        yield ("layout",), f"write X for a die and a dot for none, not '{stray[0]}'"
    if wafer.dies and wafer.layout:
        yield ("layout",), "give either 'dies' or 'layout'"
    if len(route := wafer.route) > MAX_DIES:
        yield ("dies",), f"a map can have at most {MAX_DIES} dies"
    for die, count in Counter(route).items():
        if count > 1:
            yield ("dies",), f"{list(die)} is listed twice"
    landings: dict[tuple[object, ...], str] = {}
    for name, device in wafer.devices.items():
        if not re.fullmatch(r"\w[\w .+-]{0,59}", name):
            yield ("devices", name), "a name has up to 60 letters, digits, spaces and _ . + -"
        subsites = [subsite for subsite in (device.subsite, device.open, device.short) if subsite is not None]
        if min(subsites) < 0 or len(set(subsites)) < len(subsites):
            yield ("devices", name), "its subsite, open and short must differ, and count from 0"
        if any(size <= 0 for size in device.geometry.values()):
            yield ("devices", name, "geometry"), "sizes must be above 0"
        if route and (twin := landings.setdefault((device.subsite, *sorted(device.pins.items())), name)) != name:
            yield ("devices", name), f"it has the subsite and pins of {twin}; give it its own"


def resolve(given: WaferMap | None, standing: WaferMap, device: str) -> WaferMap:
    """The map to measure by.

    The bench's own map stands in for the parts that are not given. `device` picks one, or names the only one.
    """
    given = given or standing
    devices = given.devices or standing.devices or {"": Placement()}
    if device in devices:
        devices = {device: devices[device]}
    elif device and len(devices) > 1:
        raise InputError(f"--device: the map has no device '{device}'; {suggest(device, devices)}")
    elif device:
        devices = dict.fromkeys([device], *devices.values())
    return WaferMap(dies=given.route or standing.route, devices=devices)
