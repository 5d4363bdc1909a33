"""No controller tells its range, so only what no chuck can do is refused here; the controller refuses the rest."""

from drivers.link import Link

COLDEST = -65  # Celsius
HOTTEST = 300


def check_temperature(link: Link, celsius: float) -> None:
    if not COLDEST <= celsius <= HOTTEST:
        raise link.fault(f"a chuck works between {COLDEST} and {HOTTEST} °C at most, not at {celsius:g} °C")
