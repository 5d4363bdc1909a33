"""What the simulated probers and chucks share: a route over the wafer, and a heater that needs no clock."""

from dataclasses import dataclass, field

from drivers.roles import Site
from drivers.sim.fixture import Fixture

COLDEST = -60  # Celsius
HOTTEST = 300
STEP_SECONDS = 0.5


@dataclass
class Route:
    """Any site but the `refused` ones can be asked for; stepping from one to the next goes row by row over these."""

    fixture: Fixture
    columns: int = 3
    rows: int = 2
    refused: set[tuple[int, ...]] = field(default_factory=set)  # column and row, and perhaps a sub-site

    def refuses(self, site: Site) -> bool:
        return bool({(site.column, site.row), (site.column, site.row, site.subsite)} & self.refused)

    def following(self) -> Site | None:
        row, column = divmod(self.fixture.site.row * self.columns + self.fixture.site.column + 1, self.columns)
        return Site(column, row) if row < self.rows else None


class Heater:
    """Each look at the temperature takes it most of the remaining way."""

    def __init__(self, fixture: Fixture) -> None:
        self._fixture, self.set_point = fixture, fixture.celsius

    def aim(self, celsius: float) -> None:
        if not COLDEST <= celsius <= HOTTEST:
            raise ValueError
        self.set_point = celsius

    def read(self) -> float:
        left = (self.set_point - self._fixture.celsius) / 5
        self._fixture.celsius = self.set_point - (left if abs(left) > 0.5 else 0)
        return self._fixture.celsius

    @property
    def direction(self) -> int:
        """1 while heating, -1 while cooling, 0 once it is there."""
        return (self.set_point > self._fixture.celsius) - (self.set_point < self._fixture.celsius)
