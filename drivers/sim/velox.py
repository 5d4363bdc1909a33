"""A FormFactor prober with a thermal chuck, under Velox, in both framings. A step in contact drags the probes."""

import re

from drivers.roles import Site
from drivers.sim.fixture import Fixture
from drivers.sim.instrument import Refusal, SimulatedInstrument, command
from drivers.sim.stage import STEP_SECONDS, Heater, Route

SUBSITES = 16
_FRAMED = re.compile(r"(?:Cmd|FCN)=(\d+):(\w+):(.*)")


class VeloxSimulator(SimulatedInstrument):
    """The prober and its chuck.

    Of its error codes only 703 is the real one; the driver tells only zero from the rest.
    """

    identity = "FormFactor,Velox,0,3.4"
    on_socket = True
    unknown_command = (1, "Unknown command")
    bad_argument = (2, "Invalid parameter")

    def __init__(self, fixture: Fixture) -> None:
        super().__init__()
        self._fixture, self._heater, self.route = fixture, Heater(fixture), Route(fixture)
        self._head = ""
        self.contact_height_set, self.has_subsites = True, True

    def answer(self, text: str) -> str:
        if text.upper() == "*IDN?":
            return self.identity
        name, *arguments = self._unframe(text).split()
        values = self.execute(f"{name} {','.join(arguments)}") or ""
        return f"{self._head}0:{values!s}".removesuffix(":") if self._head else f"0: {values!s}".strip()

    def refuse(self, refusal: Refusal) -> str:
        return f"{self._head}{refusal.code}: {refusal.text}"

    def fail(self, message: bytes) -> None:
        self._unframe(message.decode("latin-1").strip())
        super().fail(message)

    def _unframe(self, text: str) -> str:
        framed = _FRAMED.fullmatch(text)
        self._head = f"Rsp={framed[1]}:" if framed else ""
        return f"{framed[2]} {framed[3]}" if framed else text

    @command("REGISTERPROBERAPP", "STOPALLMOVEMENTS")
    def _accept(self, *arguments: str) -> None:
        pass

    @command("REPORTSOFTWAREVERSION")
    def _version(self) -> str:
        return "3.4"

    @command("MOVECHUCKSEPARATION")
    def _separate(self, speed: str = "100") -> None:
        self._fixture.set_contact(False)

    @command("MOVECHUCKCONTACT")
    def _contact(self, speed: str = "100") -> None:
        if not self.contact_height_set:
            raise Refusal(3, "Contact height not set")
        self._fixture.set_contact(True)

    @command("STEPFIRSTDIE")
    def _step_first(self, *arguments: str) -> str:
        return self._step("0", "0")

    @command("STEPNEXTDIE")
    def _step(self, *place: str) -> str:
        if not (site := Site(*map(int, place)) if place else self.route.following()):
            raise Refusal(703, "End of wafer reached")
        if self.route.refuses(site):
            raise Refusal(4, "Die is not in the map")
        self._fixture.move(site)
        self.work(STEP_SECONDS)
        subsite, subsites = (site.subsite + 1, SUBSITES) if self.has_subsites else (0, 0)
        return f"{site.column} {site.row} {subsite} {subsites}"

    @command("READMAPPOSITION2")
    def _position(self) -> str:
        site = self._fixture.site
        return f"{site.column} {site.row} 0.0 0.0 {site.subsite if self.has_subsites else -1} {SUBSITES} 1 1"

    @command("SETHEATERTEMP")
    def _set_temperature(self, celsius: str, unit: str = "C") -> None:
        self._heater.aim(float(celsius))

    @command("GETHEATERTEMP")
    def _temperature(self, unit: str = "C") -> str:
        return f"{self._heater.read():.2f} C {self._thermal_state()}"

    @command("READTEMPERATURECHUCKSTATUS")
    def _thermal_state(self) -> str:
        return {0: "4", 1: "1", -1: "2"}[self._heater.direction]


SIMULATOR = VeloxSimulator
