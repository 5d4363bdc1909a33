"""Gives EKV's defaults the sign that the device's polarity calls for."""

from dataclasses import replace

from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen


def adjust(specimen: Specimen) -> Adjustment:
    """A threshold of either sign shrinks with temperature, so TCV must have the sign of the polarity."""
    if not (tcv := specimen.model.by_name.get("tcv")):
        return Adjustment()
    return Adjustment(parameters=[replace(tcv, default=specimen.instance.polarity * abs(tcv.default))])
