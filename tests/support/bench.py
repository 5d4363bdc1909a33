"""Simulated instruments for driver tests, with resistors in place of a transistor."""

import importlib
from contextlib import ExitStack, closing, contextmanager
from dataclasses import fields
from types import SimpleNamespace

import numpy as np
import pytest

from drivers import registry
from drivers.combined import Combined
from drivers.link import Link
from drivers.sim.fixture import LCR_HIGH, LCR_LOW, Fixture, Imperfections, Shifted
from drivers.sim.server import Server

OHM, FARAD = 1e3, 1e-12
S = np.array([[0.1 + 0.2j, 0.01], [3j, -0.4]])
PERFECT = Imperfections(*[0] * len(fields(Imperfections)))


class Resistors:
    """One from each probe to ground, and a capacitor between the first two.

    S21 and the capacitance grow with the first probe's voltage, so that stale data show.
    """

    def solve(self, forces_current, level):
        v = np.where(forces_current, level * OHM, level)
        return v, v / OHM

    def scattering(self, v, i, freq):
        return np.tile(S + np.array([[0, 0], [v[0], 0]]), (len(freq), 1, 1))

    def admittance(self, v, i, freq):
        between = np.outer([1, -1, 0, 0], [1, -1, 0, 0])
        return np.eye(4) / OHM + 2j * np.pi * freq * FARAD * (3 + v[0]) * between


@contextmanager
def served(simulator_class, matrix=False, **options):
    """Yields the VISA address, the simulator and its fixture."""
    fixture = Fixture(Resistors(), probes=4, matrix=matrix, flaws=PERFECT)
    simulator = simulator_class(fixture, **options)
    with Server({1: simulator}) as server:
        yield server.address(1), simulator, fixture


@contextmanager
def driven(role, name, plain=None, timeout=5.0, serial=False, prepare=None, **options):
    """Yields a driver, with its simulator, fixture, server, link and traffic log.

    A DC instrument with one channel comes as a pair. `prepare` gets each simulator before the driver does.
    """
    fixture, log = Fixture(Resistors(), probes=4, matrix=role == "matrix", flaws=PERFECT), []
    if role == "lcr":
        fixture.switch([(LCR_HIGH, 1), (LCR_LOW, 2)])
    kind, make = registry.load(role, name), importlib.import_module(f"drivers.sim.{name}").SIMULATOR
    views = [fixture, Shifted(fixture, 1)] if role == "dc" and len(kind.abilities.channels) == 1 else [fixture]
    simulators = {number: make(view, **options) for number, view in enumerate(views, 1)}
    for simulator in simulators.values() if prepare else ():
        prepare(simulator)
    with Server(simulators) as server, ExitStack() as stack:
        addresses = [server.serial_address(k) if serial else server.address(k, plain) for k in simulators]
        links = [stack.enter_context(closing(Link(role, a, timeout=timeout, log=log.append))) for a in addresses]

        def connect():
            return Combined(dict(enumerate(map(kind, links)))) if len(links) > 1 else kind(links[0])

        yield SimpleNamespace(
            driver=connect(),
            connect=connect,
            simulator=simulators[1],
            fixture=fixture,
            server=server,
            link=links[0],
            log=log,
        )


def each(role):
    """A fixture that is each driver of the role in turn."""

    @pytest.fixture(params=registry.names(role))
    def bench(request):
        with driven(role, request.param) as opened:
            yield opened

    return bench
