"""The error queue that SCPI instruments, and the B1500, share."""

import re

from drivers.link import Link

_LONGEST_QUEUE = 100
_ENTRY = re.compile(r'([+-]?\d+(?:\.\d*)?(?:E[+-]?\d+)?)\s*,\s*".*"')  # An 8753 may write any number as a float.


def drain_errors(link: Link, query: str = "SYST:ERR?") -> list[str]:
    errors = []
    for _ in range(_LONGEST_QUEUE):
        if not (entry := _ENTRY.fullmatch(reply := link.query(query))):
            raise link.garbled(reply, query)
        if float(entry[1]) == 0:
            break
        errors.append(reply)
    return errors


def raise_errors(link: Link, doing: str, query: str = "SYST:ERR?") -> None:
    link.raise_reported(drain_errors(link, query), doing)
