"""Keysight B2200A and B2201A. Outputs are numbered across the cards: 1 to 12 on the first, 13 to 24 on the second."""

from collections.abc import Sequence

from drivers.link import Link
from drivers.scpi import drain_errors, raise_errors

OUTPUTS = 48
OUTPUTS_PER_CARD = 12


class B2200:
    models: tuple[str, ...] = ("B2200", "B2201")
    inputs = 14
    modes: tuple[str, ...] = ("BIAS", "AGND", "COUP")  # Each closes relays that nobody asked for.

    def __init__(self, link: Link) -> None:
        self._link = link
        self.identity = link.identify(*self.models)
        self.found_errors = drain_errors(link)
        # Card 0 exists only in auto configuration. Asking for it tells which one the user has set, and changes nothing.
        link.write(":ROUT:CONN:SEQ 0,BBM")
        self._one_card = not drain_errors(link)

    def check(self, links: Sequence[tuple[int, int]]) -> None:
        for link in links:
            self._channel(*link)

    def connect(self, links: Sequence[tuple[int, int]]) -> None:
        channels = ",".join(self._channel(*link) for link in links)
        self.make_safe()
        if links:
            self._link.write(f":ROUT:CLOS (@{channels})")
            raise_errors(self._link, "closing relays")
            if any(self._link.numbers(self._link.ask(query := f":ROUT:OPEN? (@{channels})"), query, len(links))):
                raise self._link.fault(f"not all of the relays {channels} closed")

    def make_safe(self) -> None:
        """Opens every relay.

        It also sets the free rule, since under the single one a second pin on an input drops the first.
        """
        card = "0" if self._one_card else "ALL"
        plain = [*(f":ROUT:{mode} {card},0" for mode in self.modes), f":ROUT:CONN:RULE {card},FREE"]
        # An error of the failure that led here is not this command's.
        self._link.write(";".join(["*CLS", ":ROUT:OPEN:CARD ALL", *plain, ":ROUT:OPEN:CARD ALL"]))
        raise_errors(self._link, "opening relays")

    def _channel(self, source: int, output: int) -> str:
        if not (1 <= source <= self.inputs and 1 <= output <= OUTPUTS):
            raise self._link.fault(
                f"it has {self.inputs} inputs and {OUTPUTS} outputs; none joins {source} to {output}"
            )
        card, place = (-1, output - 1) if self._one_card else divmod(output - 1, OUTPUTS_PER_CARD)
        return f"{card + 1}{source:02d}{place + 1:02d}"


DRIVER = B2200
