"""MPI's SENTIO software, by its native remote commands. The wafer map and the heights are those of the open project."""

import re

from drivers.errors import Refused, SiteRefused
from drivers.link import Link
from drivers.roles import Site

ERROR_BITS = 0x3FF  # the others are status, such as the end of the route
MOVING = 60  # seconds
_REPLY = re.compile(r"(\d+),\d+,(.*)")
_OF_THE_SITE = (6, 8, 11, 14)  # These errors are about the place that was asked for, and not about the prober.
_ADVICE = {
    8: "the place is not in its wafer map",
    14: "the sub-site cannot be reached",
    15: "open a project",
    18: "set the home position",
    23: "set the contact height",
    60: "close the front door",
    68: "check the vacuum",
}


class SentioSession:
    """What the prober and its chuck share."""

    found_errors = ()  # every reply carries its own

    def __init__(self, link: Link) -> None:
        self._link = link
        if not link.greet:
            link.greet = lambda: link.write("*RCS 1")
        self.identity = f"MPI SENTIO {self._call('status:get_version', repeatable=True)}"

    def _call(self, command: str, busy: float = 0, repeatable: bool = False) -> str:
        text = self._link.ask(command) if repeatable else self._link.query(command, busy)
        if not (reply := _REPLY.fullmatch(text)):
            raise self._link.garbled(text, command)
        if code := int(reply[1]) & ERROR_BITS:
            advice = f"; {_ADVICE[code]}" if code in _ADVICE else ""
            raise Refused(str(self._link.fault(f"it refused '{command}' with error {code} ({reply[2]}){advice}")), code)
        return reply[2]

    def _numbers(self, command: str, count: int, busy: float = 0) -> list[float]:
        return self._link.numbers(self._call(command, busy, repeatable=not busy), command, count)


class SentioProber(SentioSession):
    def separate(self) -> None:
        self._numbers("move_chuck_separation", 1, MOVING)

    def move(self, site: Site) -> None:
        self.separate()
        try:
            reached = self._numbers(f"map:step_die {site.column}, {site.row}, {site.subsite}", 3, MOVING)
        except Refused as refusal:
            if refusal.code not in _OF_THE_SITE:
                raise
            self.separate()
            raise SiteRefused(str(refusal)) from None
        self.separate()  # a step can end in contact, by a mode that is the user's
        if (found := Site(*map(int, reached))) != site:
            raise self._link.fault(f"it went to {found} instead of {site}")

    def contact(self) -> None:
        self._numbers("move_chuck_contact", 1, MOVING)

    def make_safe(self) -> None:
        self.separate()


DRIVER = SentioProber
