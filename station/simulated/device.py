"""A simulated device: a model with known values, in pads, behind leads."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from drivers.sim.pads import pad_scattering
from extract import engines
from extract.base.arrays import Complexes, Floats, Mask
from extract.data.setup import Setup
from extract.models import Instance, Model, Parameter, Values
from extract.models.leads import behind_leads
from extract.models.netlist import Element, Statement, passive
from station.simulated.device_file import LEAD, DeviceFile


class SimulatedDevice:
    def __init__(self, spec: DeviceFile, values: Values, geometry: Mapping[str, float], celsius: float) -> None:
        self._spec, self._geometry, self._celsius = spec, geometry, celsius
        self._model = model = spec.loaded
        self._wired = _wire(model, tuple(pin for pin in model.pins if pin not in spec.probes))
        self._values = model.complete(values)
        self._inner = [model.pins.index(pin) for pin in spec.probes]
        self._outer = [self._wired.pins.index(f"outer_{pin}") for pin in spec.probes]
        self._solved: tuple[bytes, tuple[Floats, Floats]] | None = None
        self.leads = np.full(len(spec.probes), spec.lead)  # of each probe

    def solve(self, forces_current: Mask, level: Floats) -> tuple[Floats, Floats]:
        """The voltage and the current at each probe.

        Each instrument asks for the same bias in turn, so the last answer is kept.
        """
        question = forces_current.tobytes() + level.tobytes() + self.leads.tobytes()
        if not (self._solved and self._solved[0] == question):
            shape = len(level), len(self._wired.pins)
            all_levels, all_currents = np.zeros(shape), np.zeros(shape, bool)
            all_levels[:, self._outer], all_currents[:, self._outer] = level, forces_current
            leads = {f"rlead_{pin.removeprefix('outer_')}": self._spec.lead for pin in self._wired.pins}
            leads |= {f"rlead_{pin}": float(ohm) for pin, ohm in zip(self._spec.probes, self.leads, strict=True)}
            response = self._respond(self._wired, self._values | leads, all_levels, all_currents)
            self._solved = question, (response.v[:, self._outer], response.i[:, self._outer])
        return self._solved[1]

    def scattering(self, v: Floats, i: Floats, freq: Floats) -> Complexes:
        """The S-parameters at one bias.

        The bias tees keep the leads out of the RF path, so they only shift the bias.
        """
        return pad_scattering(freq, self._admittances(v, i, freq, self._inner[:2]))

    def admittance(self, v: Floats, i: Floats, freq: float) -> Complexes:
        return self._admittances(v, i, np.array([freq]), self._inner)[0]

    def _admittances(self, v: Floats, i: Floats, freq: Floats, ports: list[int]) -> Complexes:
        level = np.full((1, len(self._model.pins)), self._spec.lead * i.sum())
        level[0, self._inner] = v - self.leads * i
        return self._respond(self._model, self._values, level, np.zeros(level.shape, bool), freq, tuple(ports)).y[0]

    def _respond(
        self,
        model: Model,
        values: Values,
        level: Floats,
        forces_current: Mask,
        freq: Floats | None = None,
        ports: tuple[int, ...] = (),
    ) -> engines.Response:
        geometry = {name: np.full(len(level), size) for name, size in self._geometry.items() if name in model.geometry}
        setup = Setup(level, forces_current, np.full(len(level), self._celsius), geometry, freq, ports)
        engine = engines.create("native" if model.equations else "ngspice", model, Instance("dut", self._spec.polarity))
        return engine.prepare(setup)(values).response


@cache
def _wire(model: Model, joined: tuple[str, ...]) -> Model:
    """The model behind leads, even if it is only a netlist."""
    if model.equations:
        return behind_leads(model, joined)
    pins = [pin for pin in model.pins if pin not in joined[1:]]

    def netlist(values: Values, instance: Instance) -> list[Statement]:
        leads = [lead for pin in pins for lead in passive(f"rlead_{pin}", f"outer_{pin}", pin, values[f"rlead_{pin}"])]
        straps = [Element(f"vstrap_{pin}", (pin, joined[0]), 0) for pin in joined[1:]]
        return [*leads, *straps, *model.netlist({name: values[name] for name in model.by_name}, instance)]

    leads = tuple(Parameter(f"rlead_{pin}", LEAD, 1e-3, 1e5, "ohm", "lead resistance") for pin in pins)
    outer = tuple(f"outer_{pin}" for pin in pins)
    return replace(model, pins=outer, parameters=model.parameters + leads, netlist=netlist)
