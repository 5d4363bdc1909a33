"""What every bipolar model must do. benchmarks/bipolar_cards.py runs more parameter sets."""

import numpy as np
import pytest

from extract import models
from extract.cards.ngspice import subcircuit
from extract.models import Instance
from tests.support import bipolar
from tests.support.bipolar import FREQ, draw, respond
from tests.support.models import assert_derivatives_match_differences, voltage_setup

MODELS = list(bipolar.RANGES)


@pytest.mark.parametrize("model", ["kull", "vbic", "lateral"])
@pytest.mark.parametrize(("seed", "polarity", "temperature"), [(1, -1, -40), (2, 1, 27), (3, 1, 125)])
def test_behavioural_card_in_ngspice_agrees(model, seed, polarity, temperature):
    assert max(bipolar.disagreement(model, seed, polarity, temperature, dialect="ngspice39")) < 1e-4


@pytest.mark.parametrize(("polarity", "temperature"), [(1, -40), (-1, 27), (1, 125)])
def test_kull_without_nepi_and_brs_is_the_device_of_ngspice(polarity, temperature):
    values = draw("kull", 0) | {"nepi": 1.0, "brs": 0.0}
    assert not any(line.startswith("b") for line in subcircuit(models.load("kull"), values, Instance()))
    assert max(bipolar.disagreement("kull", 0, polarity, temperature, values)) < 1e-4


@pytest.mark.parametrize("model", ["kull", "vbic", "lateral"])
def test_derivatives_agree_with_finite_differences(model):
    setup = voltage_setup(bipolar.biases(model), 60.0, FREQ[:2], ports=(1, 0))
    assert_derivatives_match_differences(models.load(model), draw(model, 10), Instance(), setup, tolerance=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_two_tones_are_amplified_and_mixed(model):
    amplitude = 0.05
    gain, spectrum = bipolar.two_tones(model, draw(model, 2), -1, amplitude)
    assert spectrum[10] == pytest.approx(gain * amplitude, rel=0.03)
    assert 1e-5 < spectrum[9] / spectrum[10] < 0.03  # the product of third order


@pytest.mark.parametrize("model", MODELS)
def test_a_resistance_in_the_bias_path_drops_a_voltage_and_stays_out_of_the_card(model):
    values, bias = draw(model, 0), bipolar.biases(model)[1]
    behind = respond(model, values | {"rbext": 500.0}, bias, freq=[1e8])
    bare = respond(model, values, bias - [0, 500 * behind.i[0, 1], 0, 0], freq=[1e8])
    assert 500 * behind.i[0, 1] > 1e-5
    np.testing.assert_allclose(behind.i, bare.i, rtol=1e-6, atol=1e-15)
    np.testing.assert_allclose(behind.y, bare.y, rtol=1e-5)
    cards = [subcircuit(models.load(model), v, Instance()) for v in (values, values | {"rbext": 500.0})]
    assert cards[0] == cards[1]
