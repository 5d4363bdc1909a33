"""Which ngspice this machine has."""

import re

from extract.engines.ngspice import pool
from extract.engines.ngspice.runners import NotInstalled
from extract.models.spelling import NGSPICE, NGSPICE_39

CURRENT = 46  # The first version that is known to compute all its own devices rightly. 42 to 45 were never tried.


def version() -> int | None:
    """The major version, or 0 if it does not say. None if there is no ngspice."""
    try:
        pool.shared().start()
    except NotInstalled:
        return None
    found = re.search(r"ngspice-(\d+)", pool.shared().runners[0].banner)
    return int(found[1]) if found else 0


def dialect() -> str:
    """The dialect of the installed ngspice; without one, that of the current version."""
    found = version()
    return NGSPICE if found is None or found >= CURRENT else NGSPICE_39
