"""A Keysight E5250A with four matrix cards."""

from drivers.sim.b2200 import B2200Simulator
from drivers.sim.fixture import Fixture


class E5250ASimulator(B2200Simulator):
    identity = "HEWLETT-PACKARD,E5250A,0,A.01.00"
    inputs = 10
    mode_names = ("BIAS", "COUP")

    def __init__(self, fixture: Fixture, auto_configuration: bool = False) -> None:
        super().__init__(fixture, auto_configuration)


SIMULATOR = E5250ASimulator
