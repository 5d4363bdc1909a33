"""The simulated wafer: dies that differ, and a few that are not sound. A die depends only on its place and the seed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from drivers.roles import Site
from drivers.sim.pads import Dummy
from drivers.sim.structure import Oscillating, Structure
from extract.base.arrays import Complexes, Floats, Mask
from extract.data import events
from extract.data.truth import Truth
from station.bench.wafer_map import Die, Placement, site_name
from station.simulated.device import SimulatedDevice
from station.simulated.device_file import DeviceFile
from station.simulated.probe_card import ProbeCard

TYPICAL = (0, 0)  # has the file's own values
DEFECTS = {  # close to it, so that a small grid meets them
    (1, 1): events.OSCILLATION,
    (2, 0): events.DRIFT,
    (2, 1): events.NO_CONTACT,
    (0, 2): events.SHORTED,
    (3, 2): events.DEAD,
}
DEAD_SHARE = 0.02  # This part of the dies is open, shorted or dead.
SOUND_CORNER = 4  # The first so many columns and rows have only the defects above.
WEAR = 5.0  # ohm that the contact of a drifting die gains in all
DEAD_RESISTANCE = 1e5  # ohm
OSCILLATES_ABOVE = 1e-3  # A


class Dies:
    def __init__(self, spec: DeviceFile, seed: int) -> None:
        self._spec, self._seed, self._sigmas = spec, seed, spec.sigmas
        self._mixing = np.linalg.cholesky(spec.correlations)

    def values(self, die: Die) -> dict[str, float]:
        if die == TYPICAL:
            return dict(self._spec.values)
        normal = self._mixing @ self._random(die, 0).standard_normal(len(self._sigmas))
        factors = {
            name: float(np.exp(sigma * z)) for (name, sigma), z in zip(self._sigmas.items(), normal, strict=True)
        }
        return {name: value * factors.get(name, 1.0) for name, value in self._spec.values.items()}

    def defect(self, die: Die) -> str:
        if all(0 <= k < SOUND_CORNER for k in die):
            return DEFECTS.get(die, "")
        random = self._random(die, 1)
        return str(random.choice(events.DEFECTS)) if random.random() < DEAD_SHARE else ""

    def truth(self, dies: Sequence[Die]) -> Truth:
        """The true values and defects of these dies.

        For a single die, the typical values are its own.
        """
        typical = self.values(dies[0] if len(dies) == 1 else TYPICAL)
        return Truth(
            typical, {site_name(d): self.values(d) for d in dies}, {site_name(d): self.defect(d) for d in dies}
        )

    def _random(self, die: Die, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, stream, *(k % 2**32 for k in die)])


def own_layout(spec: DeviceFile) -> dict[str, Placement]:
    """The layout of a die with each size at its own sub-site, and after them one open and one short."""
    sizes = spec.sizes or {"simulated " + spec.name.replace("\\", "/").rpartition("/")[2].removesuffix(".toml"): {}}
    count = len(sizes)
    return {name: Placement(k, count, count + 1, spec.geometry | size) for k, (name, size) in enumerate(sizes.items())}


class Wafer:
    """Gives the structure under the probes, for `Fixture.wafer`."""

    def __init__(self, card: ProbeCard, layout: Mapping[str, Placement], seed: int) -> None:
        self._card, self._layout = card, layout
        self._dies = {name: Dies(spec, seed) for name, spec in card.devices.items()}
        self.probes = max(output for name in layout for output in self._outputs(name)) + 1
        self.structure_at = lru_cache(maxsize=1)(self._build)

    def _outputs(self, name: str) -> list[int]:
        wiring = {**self._card.channels, **self._layout[name].pins}
        return [max((wiring[pin] or 0) - 1, 0) for pin in self._card.devices[name].probes]

    def _build(self, site: Site, celsius: float) -> Structure:
        die, parts = (site.column, site.row), {}
        for name, device in self._layout.items():
            if site.subsite == device.subsite:
                parts[tuple(self._outputs(name))] = self._device(die, name, celsius)
            elif site.subsite == device.short:
                spec = self._card.devices[name]
                parts[tuple(self._outputs(name))] = _dummy(spec, True, spec.lead)
        if list(parts) == [tuple(range(self.probes))]:
            return next(iter(parts.values()))
        if not parts:
            return Dummy(self.probes)
        module = _Module(self.probes, [(list(outputs), part) for outputs, part in parts.items()])
        shaking = any(isinstance(part, Oscillating) for part in parts.values())
        return Oscillating(module, OSCILLATES_ABOVE) if shaking else module

    def _device(self, die: Die, name: str, celsius: float) -> Structure:
        spec, dies = self._card.devices[name], self._dies[name]
        defect = dies.defect(die)
        if defect in events.DEFECTS:
            resistance = DEAD_RESISTANCE if defect == events.DEAD else spec.lead
            return _dummy(spec, defect != events.NO_CONTACT, resistance)
        kind = _Wearing if defect == events.DRIFT else SimulatedDevice
        sound = kind(spec, dies.values(die), spec.geometry | self._layout[name].geometry, celsius)
        return Oscillating(sound, OSCILLATES_ABOVE) if defect == events.OSCILLATION else sound


def _dummy(spec: DeviceFile, shorted: bool, resistance: float) -> Dummy:
    return Dummy(len(spec.probes), shorted, resistance, len(spec.probes) < len(spec.loaded.pins))


class _Wearing(SimulatedDevice):
    """The contact of the second probe, which carries the main current, degrades over the first few sweeps."""

    def solve(self, forces_current: Mask, level: Floats) -> tuple[Floats, Floats]:
        solution, k = super().solve(forces_current, level), min(1, len(self.leads) - 1)
        self.leads[k] = min(self.leads[k] + WEAR / 5, self._spec.lead + WEAR)
        return solution


@dataclass(frozen=True)
class _Module:
    """Structures that share a probe card, each on its own probes. The network analyzer sees the biased one."""

    probes: int
    parts: Iterable[tuple[list[int], Structure]]

    def solve(self, forces_current: Mask, level: Floats) -> tuple[Floats, Floats]:
        v, i = Dummy(self.probes).solve(forces_current, level)
        for own, part in self.parts:
            if not forces_current[:, own].all() or level[:, own].any():
                v[:, own], i[:, own] = part.solve(forces_current[:, own], level[:, own])
        return v, i

    def scattering(self, v: Floats, i: Floats, freq: Floats) -> Complexes:
        own, part = max(self.parts, key=lambda one: np.abs(v[one[0]]).sum())
        return part.scattering(v[own], i[own], freq)

    def admittance(self, v: Floats, i: Floats, freq: float) -> Complexes:
        y = Dummy(self.probes).admittance(v, i, freq)
        for own, part in self.parts:
            y[np.ix_(own, own)] += part.admittance(v[own], i[own], freq)
        return y
