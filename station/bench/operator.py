"""Whoever moves the probes, where no prober does."""

from typing import Protocol

from extract.base.errors import InputError
from extract.data.measurement import DEVICE, OPEN, PROBES_UP, SHORT

REQUESTS = {
    PROBES_UP: "Lift the probes",
    OPEN: "Land the probes on the open dummy",
    SHORT: "Land the probes on the short dummy",
    DEVICE: "Land the probes on the device",
}


class Operator(Protocol):
    def __call__(self, place: str) -> object:
        """Returns once the probes stand there; or False, to skip a dummy. The outputs are off.

        The first word of `place` is the structure. Where there are several dies or devices, the rest says which.
        """


def ask_at_the_terminal(place: str) -> bool:
    structure, _, which = place.partition(" ")
    request, choice = f"{REQUESTS[structure]} {which}".strip(), "" if structure == DEVICE else " (or type 'skip')"
    while True:
        try:
            answer = input(f"Outputs are off. {request}, then press Enter{choice}: ").strip().lower()
        except EOFError:
            raise InputError(f"nobody answered '{request}'; run this from a terminal") from None
        if not answer or (choice and answer in ("s", "skip")):
            return not answer
