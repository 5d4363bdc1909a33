"""An MPI prober with a thermal chuck, under SENTIO. A step that is asked for in contact drags the probes."""

from drivers.roles import Site
from drivers.sim.fixture import Fixture
from drivers.sim.instrument import Refusal, SimulatedInstrument, command, one_of
from drivers.sim.stage import STEP_SECONDS, Heater, Route

END_OF_ROUTE = 1024
CONTACT_HEIGHT = 10000.0
SEPARATION = 300.0


class SentioSimulator(SimulatedInstrument):
    on_socket = True
    unknown_command = (4, "Invalid command")
    bad_argument = (6, "Invalid parameter")

    def __init__(self, fixture: Fixture) -> None:
        super().__init__()
        self._fixture, self._heater, self.route = fixture, Heater(fixture), Route(fixture)
        self._mode, self._status = "BackToContact", 0
        self.contact_height_set = True

    def answer(self, text: str) -> str | None:
        if text.upper() == "*RCS 1":
            return None
        self._status = 0
        reply = self.execute(text)
        return f"{self._status},0,{'ok' if reply is None else reply!s}"

    def refuse(self, refusal: Refusal) -> str:
        return f"{refusal.code},0,{refusal.text}"

    def fail(self, message: bytes) -> None:
        if not message.startswith(b"*RCS"):
            super().fail(message)

    @command("STATUS:GET_VERSION")
    def _version(self) -> str:
        return "Version: 25.2.0"

    @command("MOVE_CHUCK_SEPARATION")
    def _separate(self) -> str:
        self._fixture.set_contact(False)
        return str(CONTACT_HEIGHT - SEPARATION)

    @command("MOVE_CHUCK_CONTACT")
    def _contact(self) -> str:
        if not self.contact_height_set:
            raise Refusal(23, "Contact height not set")
        self._fixture.set_contact(True)
        return str(CONTACT_HEIGHT)

    @command("SET_STEPPING_CONTACT_MODE")
    def _set_mode(self, mode: str) -> None:
        self._mode = one_of(("BackToContact", "StepToSeparation", "LockContact"), mode)

    @command("MAP:STEP_DIE")
    def _step(self, column: str | int, row: str | int, subsite: str | int = 0) -> str:
        site = Site(int(column), int(row), int(subsite))
        if self._fixture.in_contact and self._mode == "LockContact":
            raise Refusal(38, "Stepping at the wrong height")
        if self.route.refuses(site):
            raise Refusal(8, "Out of bounds")
        self._fixture.move(site)
        self.work(STEP_SECONDS)
        if self._mode == "StepToSeparation":
            self._separate()
        self._status = 0 if self.route.following() else END_OF_ROUTE
        return f"{site.column},{site.row},{site.subsite}"

    @command("MAP:STEP_FIRST_DIE")
    def _step_first(self, subsite: str = "0") -> str:
        return self._step(0, 0, subsite)

    @command("MAP:STEP_NEXT_DIE")
    def _step_next(self, subsite: str = "0") -> str:
        if not (site := self.route.following()):
            raise Refusal(11 | END_OF_ROUTE, "End of route")
        return self._step(site.column, site.row, subsite)

    @command("MAP:SUBSITE:STEP")
    def _step_subsite(self, subsite: str) -> str:
        return self._step(self._fixture.site.column, self._fixture.site.row, subsite)

    @command("STATUS:SET_CHUCK_TEMP")
    def _set_temperature(self, celsius: str, lift: str = "False") -> None:
        self._heater.aim(float(celsius))

    @command("STATUS:GET_CHUCK_TEMP")
    def _temperature(self) -> str:
        return f"{self._heater.read():.2f}"

    @command("STATUS:GET_CHUCK_TEMP_SETPOINT")
    def _set_point(self) -> str:
        return f"{self._heater.set_point:.2f}"

    @command("STATUS:GET_CHUCK_THERMO_STATE")
    def _thermal_state(self) -> str:
        return {0: "Controlling", 1: "Heating", -1: "Cooling"}[self._heater.direction]


SIMULATOR = SentioSimulator
