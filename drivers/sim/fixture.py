"""Everything between the instruments' connectors and the wafer: cables, relays, the stage, compliance and noise."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from drivers.roles import Site
from drivers.sim.pads import Dummy
from drivers.sim.structure import Complexes, Floats, Mask, Oscillating, Structure

LCR_HIGH = 7  # the matrix input that the LCR meter's high terminal is cabled to
LCR_LOW = 8  # that of its low terminal
OSCILLATION = 0.2  # the relative scatter of an oscillating reading


@dataclass(frozen=True, eq=False)
class Drive:
    forces_current: bool
    level: float | Floats
    compliance: float


@dataclass(frozen=True, eq=False)
class Sensed:
    v: Floats
    i: Floats
    in_compliance: Mask
    oscillating: Mask


@dataclass(frozen=True)
class Imperfections:
    leakage: float = 2e-11  # S
    relative_noise: float = 3e-4
    current_noise: float = 2e-13
    voltage_noise: float = 3e-5
    s_noise: float = 2e-4
    pickup: float = 0.0  # A: the amplitude of the mains in each current reading
    pickup_period: float = 2.3  # in readings, which come far more slowly than the mains' cycles
    stray_capacitance: float = 3.5e-13  # what an LCR meter's open shows
    stray_resistance: float = 1.2  # what its short shows, with the inductance
    stray_inductance: float = 9e-7
    capacitance_noise: float = 5e-17


@dataclass(frozen=True)
class Limit:
    voltage: float = np.inf
    current: float = np.inf


@dataclass(frozen=True)
class Hazard:
    kind: Literal["hot switching", "move in contact", "move under bias", "over limit"]
    detail: str


class Fixture:
    """Channel k is cabled to the matrix's input k and its output k to probe k; without a matrix, straight through.

    The output after the last probe is the structure's ground, for an LCR meter. Simulators change the state only
    through the methods, which record whatever would have harmed a real bench.
    """

    def __init__(
        self, structure: Structure, probes: int, matrix: bool = True, flaws: Imperfections | None = None, seed: int = 0
    ) -> None:
        self.structure, self.probes, self.flaws = structure, probes, flaws or Imperfections()
        self.wafer: Callable[[Site, float], Structure] | None = None  # if set, it gives the structure by site and °C
        self.links: set[tuple[int, int]] = set() if matrix else {(k, k) for k in range(1, probes + 1)}
        self.outputs: dict[int, Drive] = {}  # the channels that are on
        self.site, self.in_contact, self.touchdowns, self.celsius = Site(0, 0), True, 0, 27.0
        self.limits: dict[int, Limit] = {}  # by probe, counted from 1
        self.hazards: list[Hazard] = []
        self._random = np.random.default_rng(seed)

    def drive(self, channel: int, drive: Drive) -> None:
        self.outputs[channel] = drive
        if (probe := self._probe(channel)) is not None:
            self._watch(probe, *((0, drive.level) if drive.forces_current else (drive.level, 0)))

    def release(self, channel: int) -> None:
        self.outputs.pop(channel, None)

    def switch(self, links: Iterable[tuple[int, int]]) -> None:
        """Leaves just these relays closed."""
        if (moved := self.links ^ set(links)) and self.outputs:
            self.hazards.append(Hazard("hot switching", f"relays {sorted(moved)}, channels {sorted(self.outputs)} on"))
        self.links ^= moved

    def set_contact(self, contact: bool) -> None:
        if contact != self.in_contact:
            self._moving("to contact" if contact else "to separation")
            self.in_contact, self.touchdowns = contact, self.touchdowns + contact

    def move(self, site: Site) -> None:
        if site != self.site:
            self._moving(f"to {site}")
            if self.in_contact:
                self.hazards.append(Hazard("move in contact", f"from {self.site} to {site}"))
            self.site = site

    def sense(self, swept: Mapping[int, Drive], points: int) -> dict[int, Sensed]:
        """What each channel that is on would read, with these drives in place of its present ones."""
        drives, flaws, structure = self.outputs | dict(swept), self.flaws, self._seen()
        v, i, clamped = self._solve(structure, drives, points)
        shaking = np.abs(i).max(axis=1) > (structure.above if isinstance(structure, Oscillating) else np.inf)
        sensed = {}
        for channel, drive in drives.items():
            if (probe := self._probe(channel)) is not None:
                own = Sensed(v[:, probe], i[:, probe], clamped[:, probe], shaking)
            else:
                own = _unloaded(drive, points)
            noise = self._random.standard_normal((3, points))
            scatter = np.where(own.oscillating, OSCILLATION, flaws.relative_noise)
            current = own.i + (0 if drive.forces_current else flaws.leakage * own.v)
            current = current * (1 + scatter * noise[0]) + flaws.current_noise * noise[1]
            if flaws.pickup:
                cycles = np.arange(points) / flaws.pickup_period + self._random.random()
                current += flaws.pickup * np.sin(2 * np.pi * cycles)
            sensed[channel] = replace(own, v=own.v + flaws.voltage_noise * noise[2], i=current)
        return sensed

    def scattering(self, freq: Floats) -> Complexes:
        structure = self._seen()
        v, i, _ = self._solve(structure, self.outputs, 1)
        noise = self._random.standard_normal((len(freq), 2, 2, 2)) @ [1, 1j]
        return structure.scattering(v[0], i[0], freq) + self.flaws.s_noise * noise

    def admittance(self, freq: float) -> complex:
        """What the LCR meter reads: the current out of its low terminal, over the voltage at its high one.

        Probes that a source holds at a voltage are guarded; the others float.
        """
        high, low = (
            [out - 1 for k, out in self.links if k == end and out <= self.probes + 1] for end in (LCR_HIGH, LCR_LOW)
        )
        flaws, jw = self.flaws, 2j * np.pi * freq
        y = jw * flaws.stray_capacitance + (self._transfer(high, low, freq) if high and low else 0)
        y /= 1 + y * (flaws.stray_resistance + jw * flaws.stray_inductance)
        return complex(y + jw * flaws.capacitance_noise * (self._random.standard_normal(2) @ [1, 1j]))

    def _transfer(self, high: list[int], low: list[int], freq: float) -> complex:
        structure, ground = self._seen(), self.probes
        bias = float(self.outputs[LCR_HIGH].level) if LCR_HIGH in self.outputs else 0.0
        shift = bias if ground in high else 0.0
        ends = {LCR_HIGH: Drive(False, bias - shift, 0.1), LCR_LOW: Drive(False, -shift, 0.1)}
        v, i, _ = self._solve(structure, self.outputs | ends, 1)
        y = np.pad(structure.admittance(v[0], i[0], freq), (0, 1))
        y[ground], y[:, ground] = -y.sum(axis=0), -y.sum(axis=1)
        y[ground, ground] = -y[ground, :ground].sum()
        held = {ground, *high, *low, *(self._probe(k) for k, drive in self.outputs.items() if not drive.forces_current)}
        free = [probe for probe in range(self.probes) if probe not in held]
        signal = np.isin(np.arange(ground + 1), high).astype(complex)
        signal[free] = -np.linalg.lstsq(y[np.ix_(free, free)], y[free] @ signal)[0] if free else []
        return -(y[low] @ signal).sum()

    def _seen(self) -> Structure:
        if not self.in_contact:
            return Dummy(self.probes)
        return self.wafer(self.site, self.celsius) if self.wafer else self.structure

    def _moving(self, where: str) -> None:
        if self.outputs:
            self.hazards.append(Hazard("move under bias", f"{where}, channels {sorted(self.outputs)} on"))

    def _watch(self, probe: int, v: float | Floats, i: float | Floats) -> None:
        if limit := self.limits.get(probe + 1):
            for values, most, unit in ((v, limit.voltage, "V"), (i, limit.current, "A")):
                if (worst := np.nan_to_num(np.abs(values)).max()) > most * (1 + 1e-6):
                    self.hazards.append(Hazard("over limit", f"{worst:g} {unit} at probe {probe + 1}"))

    def _probes(self, channel: int) -> list[int]:
        return [output - 1 for source, output in self.links if source == channel and output <= self.probes]

    def _probe(self, channel: int) -> int | None:
        return min(self._probes(channel), default=None)

    def _solve(self, structure: Structure, drives: Mapping[int, Drive], points: int) -> tuple[Floats, Floats, Mask]:
        """A source that would pass its compliance forces that instead, until its own level is the lesser again."""
        asked_current, asked = np.ones((points, self.probes), bool), np.zeros((points, self.probes))
        limit = np.full(self.probes, np.inf)
        for channel, drive in drives.items():
            for probe in self._probes(channel):
                asked_current[:, probe], asked[:, probe] = drive.forces_current, drive.level
                limit[probe] = abs(drive.compliance)
        clamped, sign = np.zeros_like(asked_current), np.ones_like(asked)
        for _ in range(3 * self.probes + 1):
            v, i = structure.solve(asked_current ^ clamped, np.where(clamped, sign * limit, asked))
            forced, other = np.where(asked_current, i, v), np.where(asked_current, v, i)
            runaway = np.isnan(other) & asked_current & np.isfinite(limit)
            excess = np.where(clamped, 0, np.where(runaway, 2 + np.abs(asked), np.nan_to_num(np.abs(other) / limit)))
            worst = (excess > 1 + 1e-9) & (excess.argmax(axis=1)[:, None] == np.arange(self.probes))
            relieved = clamped & (sign * (forced - asked) > 1e-12) & ~worst.any(axis=1, keepdims=True)
            if not (worst.any() or relieved.any()):
                break
            sign = np.where(worst, np.copysign(1, np.where(runaway, asked, other)), sign)
            clamped = (clamped | worst) & ~relieved
        for probe in map(int, np.flatnonzero(np.isfinite(limit))):
            self._watch(probe, v[:, probe], i[:, probe])
        return v, i, clamped


class Shifted:
    """The fixture as one of several DC instruments sees it: its channel 1 is the fixture's `offset + 1`."""

    def __init__(self, fixture: Fixture, offset: int) -> None:
        self._fixture, self._offset = fixture, offset

    @property
    def outputs(self) -> dict[int, Drive]:
        return {channel - self._offset: drive for channel, drive in self._fixture.outputs.items()}

    def drive(self, channel: int, drive: Drive) -> None:
        self._fixture.drive(channel + self._offset, drive)

    def release(self, channel: int) -> None:
        self._fixture.release(channel + self._offset)

    def sense(self, swept: Mapping[int, Drive], points: int) -> dict[int, Sensed]:
        sensed = self._fixture.sense({channel + self._offset: drive for channel, drive in swept.items()}, points)
        return {channel - self._offset: own for channel, own in sensed.items()}


def _unloaded(drive: Drive, points: int) -> Sensed:
    level = np.broadcast_to(drive.level, points)
    v = np.sign(level) * abs(drive.compliance) if drive.forces_current else level
    return Sensed(v, np.zeros(points), (level != 0) & drive.forces_current, np.zeros(points, bool))
