"""Words a failure for the page, as the command line would for the terminal."""

import logging

from drivers.errors import InstrumentError
from extract.base.errors import InputError, SimulationError

EXPECTED = (InputError, InstrumentError, SimulationError, OSError)


def in_words(error: BaseException) -> str:
    """The error's message. One that is not expected also leaves its traceback in the terminal."""
    log_if_unexpected(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, EXPECTED):
        return str(error)
    return f"this is a fault in waferstation ({type(error).__name__}: {error}); the terminal shows where"


def log_if_unexpected(error: BaseException) -> None:
    """Leaves the traceback of a fault of our own in the terminal."""
    if not isinstance(error, EXPECTED):
        logging.getLogger(__name__).error("A fault in waferstation", exc_info=error)
