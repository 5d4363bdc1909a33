"""waferstation from Python. The names in `__all__` are the public API; docs/python.md describes them.

Each is imported when first used, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from drivers.errors import InstrumentError
    from extract.data.measurement import Measurement, Run
    from extract.errors import InputError, SimulationError
    from extract.lots.lot import Lot
    from extract.results.result import Result
    from extract.study.results import Study
    from station.calibrating import calibrate
    from station.exporting import export
    from station.extraction import extract
    from station.importing import import_files, read
    from station.measuring.measure import measure
    from station.shell.interpreter import Shell
    from station.studies.study import study

_HOMES = {
    "calibrate": "station.calibrating",
    "export": "station.exporting",
    "extract": "station.extraction",
    "import_files": "station.importing",
    "measure": "station.measuring.measure",
    "read": "station.importing",
    "study": "station.studies.study",
    "InputError": "extract.errors",
    "InstrumentError": "drivers.errors",
    "Lot": "extract.lots.lot",
    "Measurement": "extract.data.measurement",
    "Result": "extract.results.result",
    "Run": "extract.data.measurement",
    "Shell": "station.shell.interpreter",
    "SimulationError": "extract.errors",
    "Study": "extract.study.results",
}
__all__ = [
    "InputError",
    "InstrumentError",
    "Lot",
    "Measurement",
    "Result",
    "Run",
    "Shell",
    "SimulationError",
    "Study",
    "calibrate",
    "export",
    "extract",
    "import_files",
    "measure",
    "read",
    "study",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'station' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
