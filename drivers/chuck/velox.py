"""The thermal chuck of a FormFactor prober, through Velox."""

from drivers.chuck._range import check_temperature
from drivers.prober.velox import VeloxSession
from drivers.roles import ChuckState

# The bits of the chuck's status.
HEATING = 1
COOLING = 2
AT_TEMPERATURE = 4
READY_TO_HOLD = 8
SOAKING = 64


class VeloxChuck(VeloxSession):
    def check(self, celsius: float) -> None:
        check_temperature(self._link, celsius)

    def set_temperature(self, celsius: float) -> None:
        self.check(celsius)
        self._call("SetHeaterTemp", f"{celsius:.2f} C")

    def read(self) -> ChuckState:
        state = int(self._numbers("ReadTemperatureChuckStatus", "", 1)[0])
        settled = bool(state & (AT_TEMPERATURE | READY_TO_HOLD)) and not state & (HEATING | COOLING | SOAKING)
        return ChuckState(self._numbers("GetHeaterTemp", "C", 1)[0], settled)

    def make_safe(self) -> None:
        pass


DRIVER = VeloxChuck
