"""Failures of the bench, and trying again after one."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class InstrumentError(Exception):
    """An instrument is absent, refused a command, or gave an answer that cannot be right."""


class LinkError(InstrumentError):
    """A transfer timed out, broke off or was garbled, so nobody knows whether the instrument obeyed."""


class Refused(InstrumentError):
    """An instrument understood a command, and answered with an error code."""

    def __init__(self, text: str, code: int = 0) -> None:
        super().__init__(text)
        self.code = code


class SiteRefused(InstrumentError):
    """A prober would not go to a site. The probes are separated, and it still knows where it is."""


def twice(action: Callable[[], T], after: type[Exception] = InstrumentError) -> T:
    """Tries an action that is harmless to repeat. A first attempt may find the link dead; the second has a new one."""
    try:
        return action()
    except after:
        return action()
