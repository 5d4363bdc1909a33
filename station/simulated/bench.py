"""Starts the simulated instruments, and writes the bench file that reaches them."""

import importlib
import json
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from drivers import registry
from drivers.sim.fixture import LCR_HIGH, LCR_LOW, Fixture, Imperfections, Shifted
from drivers.sim.pads import Dummy
from drivers.sim.server import Server
from extract.base.errors import InputError, suggest
from extract.base.units import ROOM_CELSIUS
from station.bench.wafer_map import Placement
from station.simulated.device_file import DeviceFile
from station.simulated.probe_card import ProbeCard, probe_card
from station.simulated.wafer import TYPICAL, Wafer, own_layout

DRIVERS = {"dc": "b1500", "vna": "pna", "matrix": "b2200", "lcr": "e4980a", "prober": "velox", "chuck": "velox"}
TEE_CURRENT = 0.5
_EXTRAS = {"lcr": f"high = {LCR_HIGH}\nlow = {LCR_LOW}\n", "chuck": f"rest = {ROOM_CELSIUS:g}\n"}


@dataclass(frozen=True)
class SimulatedBench:
    text: str  # its bench file
    fixture: Fixture
    simulators: Mapping[str, Any]  # by role; of several DC instruments, the first
    server: Server
    device: Placement  # the first on each die

    def land(self, structure: str) -> bool:
        """An operator, for a bench without a prober."""
        self.fixture.set_contact(False)
        if (subsite := self.device.subsite_of(structure)) is not None:
            self.fixture.move(replace(self.fixture.site, subsite=subsite))
            self.fixture.set_contact(True)
        return True


@contextmanager
def serving(
    spec: DeviceFile,
    seed: int = 0,
    drivers: Mapping[str, str] = DRIVERS,
    layout: Mapping[str, Placement] | None = None,
    plain: bool | None = None,
    serial: Container[str] = (),
    pace: float = 0.0,
) -> Iterator[SimulatedBench]:
    """Runs the simulated instruments for as long as the block does.

    `layout` is what lies on each die. `plain` chooses sockets or VXI-11 for all; by default each has its own. The roles
    in `serial` get a serial line instead. With a `pace` of 1, instruments take as long as real ones.
    """
    spec.require_source()
    if not spec.loaded.equations:
        from extract.engines.ngspice import pool

        pool.shared().start()  # without ngspice, fail here and not inside a simulated instrument
    layout = layout or own_layout(spec)
    card = probe_card(spec, layout)
    wafer = Wafer(card, layout, seed)
    fixture = Fixture(Dummy(wafer.probes), wafer.probes, "matrix" in drivers, Imperfections(pickup=spec.pickup), seed)
    fixture.wafer = wafer.structure_at
    units = list(_instruments(drivers, fixture, max(filter(None, card.channels.values()))))
    gpib = {simulator: address for address, simulator in enumerate(dict.fromkeys(unit[2] for unit in units), 1)}
    with Server({address: simulator for simulator, address in gpib.items()}) as server:
        tables, simulators = [f"[simulated]\ndevice = {_quoted(spec.name)}\nseed = {seed}\n"], dict[str, Any]()
        addresses: dict[Any, str] = {}
        for role, name, simulator in units:
            simulator.pace, number = pace, gpib[simulator]
            if simulator not in addresses:
                addresses[simulator] = (
                    server.serial_address(number) if role in serial else server.address(number, plain)
                )
            title = f"[[instruments.{role}.more]]" if role in simulators else f"[instruments.{role}]"
            tables.append(f'{title}\ndriver = "{name}"\naddress = "{addresses[simulator]}"\n{_EXTRAS.get(role, "")}')
            simulators.setdefault(role, simulator)
        tables += _terminals(card, "matrix" in drivers, spec.kelvin)
        tables += [f"[wafer]\ndies = [{list(TYPICAL)}]\n"] if "prober" in drivers else []
        tables += [_device_table(name, device) for name, device in layout.items()]
        yield SimulatedBench("\n".join(tables), fixture, simulators, server, next(iter(layout.values())))


def _instruments(drivers: Mapping[str, str], fixture: Fixture, channels: int) -> Iterator[tuple[str, str, Any]]:
    """Yields the role, the driver and the simulator of each instrument.

    DC instruments may be joined by `+`, and the last is repeated until there are enough channels.
    """
    made: dict[str, Any] = {}  # A prober may be the chuck too.
    for role, given in drivers.items():
        if role != "dc":
            yield role, given, made.setdefault(given, _simulator(role, given)(fixture))
            continue
        names, offset = given.split("+"), 0
        while names:
            name = names.pop(0)
            yield role, name, _simulator(role, name)(Shifted(fixture, offset) if offset else fixture)
            offset += max(registry.load(role, name).abilities.channels)
            names = names or ([name] if offset < channels else [])


def _simulator(role: str, name: str) -> Any:
    if role not in DRIVERS:
        raise InputError(f"there is no role '{role}'; {suggest(role, DRIVERS)}")
    if name not in (known := registry.names(role)):
        raise InputError(f"there is no {role} driver '{name}'; {suggest(name, known)}")
    try:
        return importlib.import_module(f"drivers.sim.{name}").SIMULATOR
    except ModuleNotFoundError:
        raise InputError(f"the {role} driver '{name}' has no simulator") from None


def _terminals(card: ProbeCard, matrix: bool, kelvin: bool) -> Iterator[str]:
    for pin, k in card.channels.items():
        relay = f"matrix = {{ input = {k}, output = {k} }}\n" if matrix else ""
        tee = f"tee = {{ port = {card.ports[pin]}, max_current = {TEE_CURRENT} }}\n" if pin in card.ports else ""
        sensed = "kelvin = true\n" if kelvin else ""
        yield f"[terminals.{pin}]\n" + (f"channel = {k}\n{relay}{tee}{sensed}" if k else "ground = true\n")


def _device_table(name: str, device: Placement) -> str:
    lines = [f"[wafer.devices.{_quoted(name)}]"]
    for key, value in vars(device).items():
        if isinstance(value, int):
            lines.append(f"{key} = {value}")
        elif value and isinstance(value, str):
            lines.append(f"{key} = {_quoted(value)}")
        elif value and isinstance(value, dict):
            lines.append(f"{key} = {{ {', '.join(f'{_quoted(k)} = {number!r}' for k, number in value.items())} }}")
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
