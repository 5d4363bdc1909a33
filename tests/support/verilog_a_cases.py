"""Every native model, with values and biases at which to compare its Verilog-A module with it."""

import numpy as np

from extract import models
from extract.models import Instance
from tests.support.models import voltage_setup

NATIVE = {model.name: model for model in map(models.load, models.MODELS.names()) if model.equations}
VARIANTS = ((1, True), (-1, True), (1, False))  # the polarity, and whether all optional effects are on
BIASES = {
    "bipolar": [[1.5, 0.75, 0, -0.5], [0.2, 0.85, 0, 0], [0, 0.7, 2, 0], [3, 0, 0, 0], [2, 0.95, 0, 0]],
    "capacitor": [[0, 0], [1.5, 0], [-1, 0.5]],
    "diode": [[-10.1, 0], [0, 0], [0.4, 0], [0.9, 0]],
    "mesfet": [[0, 0.7, 0], [3, -1, 0], [-0.5, -1.5, 0], [2, -4, 0]],
    "mos": [[0.1, 0.4, 0, 0], [0.3, 2, 0, -1], [3, 1.5, 0, 0], [0, 2, 2.5, -0.5], [0, 1, 0, 0], [1, -2, 0, 0]],
    "resistor": [[0.1, 0], [1.5, 0], [-1, 0.5]],
    "tlm": [[0.5, 0], [-1, 0.2]],
    "van-der-pauw": [[0.5, 0, 0.1, 0.3], [-1, 0.2, 0, 0]],
}


def every_effect(model):
    return {p.name: p.start or p.upper / 1e3 for p in model.parameters if not (p.default or p.tie or p.outside)}


def case(model, polarity, effects):
    """The values, the instance and the set-up."""
    size = {key: 0.5 * default or 1e-3 for key, default in model.geometry.items()}
    setup = voltage_setup(polarity * np.array(BIASES[model.family]), 85, [1e6, 2e9], (1, 0), size)
    return every_effect(model) if effects else {}, Instance(polarity=polarity, tnom=25), setup
