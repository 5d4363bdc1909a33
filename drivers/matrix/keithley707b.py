"""Keithley 707B and 708B with 8 x 12 cards. Inputs 1 to 8 are rows A to H; outputs are columns, across the slots."""

import re
from collections.abc import Sequence

from drivers import tsp
from drivers.link import Link

ROWS = "ABCDEFGH"
COLUMNS = 12  # of one card
SLOTS = 6
_CLOSED = 'print(channel.getclose("allslots"))'


class Keithley707B:
    def __init__(self, link: Link) -> None:
        """Opens the matrix. Its identity is undocumented, so it is known by a query that only it answers."""
        self._link = link
        link.greet = lambda: tsp.take_over(link)
        self.identity = link.ask("*IDN?")
        self._closed()
        self.found_errors = tsp.drain_errors(link)

    def check(self, links: Sequence[tuple[int, int]]) -> None:
        for source, output in links:
            if not (1 <= source <= len(ROWS) and 1 <= output <= COLUMNS * SLOTS):
                raise self._link.fault(
                    f"it has {len(ROWS)} inputs and {COLUMNS * SLOTS} outputs; none joins {source} to {output}"
                )

    def connect(self, links: Sequence[tuple[int, int]]) -> None:
        self.check(links)
        channels = {f"{(out - 1) // COLUMNS + 1}{ROWS[row - 1]}{(out - 1) % COLUMNS + 1:02d}" for row, out in links}
        closing = [f'channel.close("{",".join(sorted(channels))}")'] if channels else []
        tsp.run(self._link, ['errorqueue.clear() channel.open("allslots")', *closing], "moving relays")
        if (closed := self._closed()) != channels:
            raise self._link.fault(f"the closed relays are {sorted(closed)} instead of {sorted(channels)}")

    def make_safe(self) -> None:
        self.connect([])

    def _closed(self) -> set[str]:
        if not re.fullmatch(r"nil|\d[A-Z]\w\w(;\d[A-Z]\w\w)*", reply := self._link.ask(_CLOSED)):
            raise self._link.garbled(reply, _CLOSED)
        return set(reply.split(";")) - {"nil"}


DRIVER = Keithley707B
