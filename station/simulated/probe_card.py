"""Which simulated device lies at each place of a die, and which channel drives each of their pins."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count

from extract.workflow.tailoring import model_of
from recipes.loader import load
from station.bench.wafer_map import Placement
from station.simulated.device_file import DeviceFile, choose


@dataclass(frozen=True)
class ProbeCard:
    devices: Mapping[str, DeviceFile]  # by the names of the map
    channels: Mapping[str, int | None]  # by pin; None for one that is grounded

    @property
    def ports(self) -> dict[str, int]:
        """The network analyzer's port at each pin that has a bias tee."""
        with_tees = [spec for spec in self.devices.values() if spec.rf]
        return {pin: port for spec in reversed(with_tees) for port, pin in enumerate(spec.probes[:2], 1)}


def probe_card(main: DeviceFile, layout: Mapping[str, Placement]) -> ProbeCard:
    """Each place has the main device, unless its own recipe is for other pins.

    A bench file wires a pin once, by its name. So a later device takes the wiring that its pins have already.
    """
    channels: dict[str, int | None] = {}
    devices, main = {}, _wired(main, channels)
    for name, placement in layout.items():
        recipe = load(placement.recipe).recipe if placement.recipe else None
        is_other = recipe and {*model_of(recipe).pins} != {*main.loaded.pins}
        devices[name] = _wired(choose("", recipe), channels) if is_other else main
    return ProbeCard(devices, channels)


def _wired(spec: DeviceFile, channels: dict[str, int | None]) -> DeviceFile:
    """Adds the device's new pins to `channels`, and gives it with the probes that it then has."""
    pins = tuple(dict.fromkeys([*spec.probes, *spec.loaded.pins]))
    for pin in (pin for pin in pins if pin not in channels):
        free = (k for k in count(1) if k not in map(channels.get, pins))
        channels[pin] = next(free) if pin in spec.probes else None
    probes = tuple(pin for pin in pins if channels[pin])
    return spec if probes == spec.probes else replace(spec, probes=probes)
