"""waferstation from Python. The names in `__all__` are the public API; docs/python.md describes them.

Each is imported when first used, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from drivers.errors import InstrumentError
    from extract.base.errors import InputError, SimulationError
    from extract.data.measurement import Measurement, Run
    from extract.lots.lot import Lot
    from extract.study.results import Study
    from extract.workflow.results.result import Result
    from extract.workflow.session import Session
    from station.calibrating import calibrate
    from station.cards.other_dialect import card
    from station.checking.check import check
    from station.checking.outcome import CheckedCard
    from station.exporting import export
    from station.extraction import extract, open_session
    from station.importing import import_files, read
    from station.libraries.building import library
    from station.libraries.outcome import Library
    from station.measuring.by_hand import Bench, open_bench
    from station.measuring.measure import measure
    from station.shell.interpreter import Shell
    from station.studies.study import study

_HOMES = {
    "calibrate": "station.calibrating",
    "card": "station.cards.other_dialect",
    "check": "station.checking.check",
    "export": "station.exporting",
    "extract": "station.extraction",
    "import_files": "station.importing",
    "library": "station.libraries.building",
    "measure": "station.measuring.measure",
    "open_bench": "station.measuring.by_hand",
    "open_session": "station.extraction",
    "read": "station.importing",
    "study": "station.studies.study",
    "Bench": "station.measuring.by_hand",
    "CheckedCard": "station.checking.outcome",
    "InputError": "extract.base.errors",
    "InstrumentError": "drivers.errors",
    "Library": "station.libraries.outcome",
    "Lot": "extract.lots.lot",
    "Measurement": "extract.data.measurement",
    "Result": "extract.workflow.results.result",
    "Run": "extract.data.measurement",
    "Session": "extract.workflow.session",
    "Shell": "station.shell.interpreter",
    "SimulationError": "extract.base.errors",
    "Study": "extract.study.results",
}
__all__ = [
    "Bench",
    "CheckedCard",
    "InputError",
    "InstrumentError",
    "Library",
    "Lot",
    "Measurement",
    "Result",
    "Run",
    "Session",
    "Shell",
    "SimulationError",
    "Study",
    "calibrate",
    "card",
    "check",
    "export",
    "extract",
    "import_files",
    "library",
    "measure",
    "open_bench",
    "open_session",
    "read",
    "study",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'station' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
