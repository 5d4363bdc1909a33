"""All that another package needs to add a family, a model, a method, a format or an optimizer.

docs/extending.md describes these names. They stay here, wherever their code moves.
"""

from extract.base.errors import InputError
from extract.base.findings import Caveat, Note
from extract.cards import behavioural
from extract.data.measurement import Column, Conditions, Measurement
from extract.fitting.optimizers import Optimizer, Option
from extract.formats.common.source import Format
from extract.models import Effect, Model, Parameter
from extract.models.junction import depletion_charge, diode_current
from extract.workflow.family import Family
from extract.workflow.figures import Beyond, Figure
from extract.workflow.hooks import Adjustment, Estimated, Found

__all__ = [
    "Adjustment",
    "Beyond",
    "Caveat",
    "Column",
    "Conditions",
    "Effect",
    "Estimated",
    "Family",
    "Figure",
    "Format",
    "Found",
    "InputError",
    "Measurement",
    "Model",
    "Note",
    "Optimizer",
    "Option",
    "Parameter",
    "behavioural",
    "depletion_charge",
    "diode_current",
]
