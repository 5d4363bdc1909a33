"""The members of a lot: who each device is, and how to read its measurements."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from extract.base.findings import Remark
from extract.data.events import Event
from extract.data.measurement import Measurement, Run

_PLACES = (  # as in x2y1, r1c2 and 2,1
    r"x(?P<x>-?\d+)[ _/]?y(?P<y>-?\d+)",
    r"r(?P<y>\d+)[ _]?c(?P<x>\d+)",
    r"(?<![\d.])(?P<x>-?\d+)[.,] ?(?P<y>-?\d+)",
)
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.I)  # Windows takes these names for devices.
LONGEST_NAME = 80


class Pooling(Enum):
    """Whether all the sizes on a die share one card."""

    NEVER = auto()
    ALWAYS = auto()
    IF_SIZED = auto()  # for a model that can also do without sizes

    def applies_to(self, measurements: Sequence[Measurement]) -> bool:
        sized = any(m.conditions.geometry.keys() & {"w", "l"} for m in measurements)
        return self is Pooling.ALWAYS or (self is Pooling.IF_SIZED and sized)


@dataclass(frozen=True)
class Member:
    """What gets one card: a device, or with a scalable model all the sizes on a die."""

    name: str
    load: Callable[[], Run]
    site: str = ""
    kind: str = ""  # where dies hold several devices, which of them; only those of one kind are compared
    wafer: str = ""
    rejected: str = ""  # why, if the contact check, the prober or a damaged file has ruled it out
    doubt: str = ""  # why it should have no say in the statistics
    truth: Callable[[], dict[str, float]] = field(default=dict)
    happened: Sequence[Event] = ()  # what a wafer run logged of it

    @property
    def place(self) -> tuple[int, int] | None:
        """The column and the row, where the site's name says them."""
        for pattern in _PLACES:
            if found := re.search(pattern, self.site or self.name, re.I):
                return int(found["x"]), int(found["y"])
        return None


@dataclass(frozen=True)
class Roster:
    """The members among some inputs, and what is to be said of them all."""

    members: Sequence[Member]
    warnings: Sequence[Remark] = ()


def unused_name(text: str, taken: set[str]) -> str:
    """A name like the text that every file system takes. It is not among those `taken`, and is added to them."""
    name = stem = re.sub(r"[^A-Za-z0-9-]+", "_", text).strip("_")[:LONGEST_NAME] or "device"
    copy = 1
    while name.lower() in taken or _RESERVED.fullmatch(name):
        copy += 1
        name = f"{stem}_{copy}"
    taken.add(name.lower())
    return name
