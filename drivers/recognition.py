"""Finds out which instrument answers at an address. It asks only for names, and sets nothing."""

import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from drivers.errors import InstrumentError
from drivers.link import Link
from drivers.prober import velox

_STANDARD = "*IDN?"
_TERMINATIONS = {
    _STANDARD: "\n",
    "OUTPIDEN;": "\n",
    "status:get_version": "\n",
    velox.REGISTRATION: "\n",
    "ID": "\0",
    "RC": "\r\n",
}
_USUAL_PORTS = {"::1412::": velox.REGISTRATION, "::35555::": "status:get_version", "::1225::": "ID"}
_KNOWN = (  # a question, what the answer holds, the role and the driver
    (_STANDARD, "B1500", "dc", "b1500"),
    (_STANDARD, ",415[56]", "dc", "hp4156"),
    (_STANDARD, r"MODEL 26[013]\d", "dc", "keithley2600"),
    (_STANDARD, "MODEL 24(00|01|10|20|25|40)", "dc", "keithley2400"),
    (_STANDARD, "MODEL 2450", "dc", "keithley2450"),
    (_STANDARD, ",B29[01]", "dc", "b2900"),
    (_STANDARD, ",(N52|E83|NA52)", "vna", "pna"),
    (_STANDARD, ",8753", "vna", "hp8753"),
    (_STANDARD, ",B220[01]", "matrix", "b2200"),
    (_STANDARD, ",E5250", "matrix", "e5250a"),
    (_STANDARD, "MODEL 70[78]B", "matrix", "keithley707b"),
    (_STANDARD, ",E4980A", "lcr", "e4980a"),
    (_STANDARD, ",4284A", "lcr", "hp4284a"),
    (_STANDARD, "VELOX", "prober", "velox"),
    ("OUTPIDEN;", "HP8510", "vna", "hp8510"),
    ("status:get_version", r"^\d+,\d+,.*VERSION", "prober", "sentio"),
    (velox.REGISTRATION, "^RSP=1:", "prober", "velox"),
    ("ID", "4200", "dc", "keithley4200"),
    ("RC", r"^C[+-]\d{4}$", "chuck", "ers"),
)


@dataclass(frozen=True)
class Sighting:
    address: str
    identity: str = ""  # empty if nothing answered
    role: str = ""  # empty if no driver knows it
    driver: str = ""
    failure: str = ""


def recognise(connect: Callable[[], Link]) -> Sighting:
    """Asks each kind of instrument's question in turn, on a new link each time, until an answer is known."""
    address, failure = connect().address, ""
    likely = [question for port, question in _USUAL_PORTS.items() if port in address]
    for question in dict.fromkeys([*likely, *_TERMINATIONS]):
        with closing(connect()) as link:
            link.termination = _TERMINATIONS[question]
            try:
                reply = (
                    link.query_packet(question)
                    if question == velox.REGISTRATION and link.is_socket
                    else link.query(question)
                )
            except InstrumentError as error:
                failure = failure or str(error)
                if not link.session:
                    break
                continue
            for asked, pattern, role, driver in _KNOWN:
                if asked == question and re.search(pattern, reply.upper()):
                    return Sighting(address, reply, role, driver)
            if question == _STANDARD and reply.count(",") >= 3:  # This is the form that IEEE 488.2 asks for.
                return Sighting(address, reply)
    return Sighting(address, failure=failure or f"{address}: it answers, but to none of the usual questions")
