"""The simulator's own diode, which several models are built from."""

from collections.abc import Mapping

from extract.models import Instance
from extract.models.netlist import Amount, DeviceModel
from extract.models.spelling import HSPICE, LTSPICE, SPECTRE, XYCE, Spelling, spelled

SPELLINGS = {
    XYCE: Spelling(),
    HSPICE: Spelling(renamed={"tnom": "tref", "ikf": "ik"}),
    SPECTRE: Spelling("diode", renamed={"ikf": "ik", "nbv": "nz"}),
    LTSPICE: Spelling(),
}


def diode_model(name: str, parameters: Mapping[str, Amount], instance: Instance) -> DeviceModel:
    """The `.model` of a diode with these parameters, in the instance's dialect."""
    model = DeviceModel(name, "d", {**parameters, "tnom": instance.tnom})
    return spelled(model, "a diode", SPELLINGS, instance.dialect)
