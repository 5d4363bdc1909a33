"""Picks the points that a recipe's data set, plot or figure of merit asks for."""

import numpy as np

from extract.data import kinds
from extract.data.blocks import Block
from extract.fitting.specs import Selection
from extract.workflow.family import family_of
from extract.workflow.specimen import Specimen


def select(specimen: Specimen, selection: Selection) -> list[Block]:
    """The sound points that the selection describes, in blocks that an engine can simulate."""
    kind, vocabulary = kinds.named(selection.kind), specimen.vocabulary
    spot_frequency = float(vocabulary.constants.get(family_of(specimen.model).spot_setting, np.nan))
    band = kinds.Band(vocabulary.number(selection.min_freq), vocabulary.number(selection.max_freq), spot_frequency)
    points = specimen.where(selection.where, kind.only(specimen.points))
    return kind.blocks(points, band)
