"""FormFactor's Velox software, on its message server's socket or on GPIB. It steps by its own wafer map."""

import re

from drivers.errors import Refused, SiteRefused
from drivers.link import Link
from drivers.roles import Site

MOVING = 60  # seconds
REGISTRATION = "FCN=1:RegisterProberApp:waferstation waferstation 0"  # It must come first on the socket.
_LAST_NUMBER = 999  # Commands on the socket are numbered up to this, and then from 1 again.


class VeloxSession:
    """What the prober and its chuck share."""

    found_errors = ()  # every reply carries its own

    def __init__(self, link: Link) -> None:
        self._link, self._number = link, 1
        if link.is_socket and not link.greet:
            link.greet = self._register
        self.identity = f"FormFactor Velox {self._call('ReportSoftwareVersion', repeatable=True)}"

    def _register(self) -> None:
        self._link.query_packet(REGISTRATION)

    def _call(self, name: str, arguments: str = "", busy: float = 0, repeatable: bool = False) -> str:
        link, self._number = self._link, self._number % _LAST_NUMBER + 1
        if link.is_socket:
            command, head, query = f"Cmd={self._number}:{name}:{arguments}", f"Rsp={self._number}:", link.query_packet
        else:
            command, head, query = f"{name} {arguments}".strip(), "", link.query
        text = link.again(lambda: query(command)) if repeatable else query(command, busy)
        if not (reply := re.fullmatch(head + r"(\d+)(?::\s*(.*))?", text)):
            raise link.garbled(text, command)
        if int(reply[1]):
            cause = f"it refused '{name} {arguments}' with error {reply[1]} ({reply[2] or 'no reason given'})"
            raise Refused(str(link.fault(cause)), int(reply[1]))
        return reply[2] or ""

    def _numbers(self, name: str, arguments: str, count: int, busy: float = 0) -> list[float]:
        """The first values of the reply."""
        words = self._call(name, arguments, busy, repeatable=not busy).split()
        return self._link.numbers(" ".join(words[:count]), name, count)


class VeloxProber(VeloxSession):
    def separate(self) -> None:
        self._call("MoveChuckSeparation", "100", MOVING)

    def move(self, site: Site) -> None:
        self.separate()
        try:
            self._call("StepNextDie", f"{site.column} {site.row} {site.subsite}", MOVING)
        except Refused as refusal:
            # Its codes are undocumented. That it still separates and tells its place shows that it can go on.
            self.separate()
            self._position()
            raise SiteRefused(str(refusal)) from None
        self.separate()  # whether a step returns to contact is undocumented
        if (found := self._position()) != site:
            raise self._link.fault(f"it went to {found} instead of {site}")

    def _position(self) -> Site:
        """Where it is. Unlike the reply to a step, this counts sub-sites from 0; a map without any gives -1."""
        column, row, _, _, subsite = self._numbers("ReadMapPosition2", "", 5)
        return Site(int(column), int(row), max(int(subsite), 0))

    def contact(self) -> None:
        self._call("MoveChuckContact", "100", MOVING)

    def make_safe(self) -> None:
        self.separate()


DRIVER = VeloxProber
