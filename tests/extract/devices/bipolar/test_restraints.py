"""What keeps VBIC's card sound where nothing was measured."""

import numpy as np
import pytest

import station
from extract.cards.ngspice import subcircuit
from extract.devices.bipolar.models import gummel_poon, vbic
from extract.models import Instance
from tests.support import require_current_ngspice, spice
from tests.support.synthetic import currents, write

PLAIN = {"is": 2e-17, "bf": 150, "vaf": 30, "ikf": 5e-3, "re": 8, "rb": 60, "rbm": 60, "rc": 20}


def fitted(folder, highest_vbe, **options):
    """VBIC on a transistor that does not heat itself."""
    curves = [currents(gummel_poon.MODEL, PLAIN, 27, vb=(0.6, highest_vbe, 16), vc=vc, ve=0, vs=0) for vc in (1, 2)]
    run = write(folder, curves)
    (folder / "quick.toml").write_text('extends = "bjt-vbic"\ncross_check = false\n', "utf-8")
    result = station.extract(folder / "quick.toml", run, **options)
    assert result.errors["ic"].rms < 1
    return {name: parameter.value for name, parameter in result.parameters.items()}


def test_a_cool_transistor_gets_no_self_heating_unless_that_is_asked_for(tmp_path):
    values = fitted(tmp_path, 0.75)
    assert (values["rth"], values["ea"], values["eaie"], values["xre"]) == (0, 1.12, 1.12, 0)
    assert fitted(tmp_path / "free", 0.75, free=["rth"])["rth"] > 0


def test_the_gain_stays_within_reason_when_cold(tmp_path):
    values = fitted(tmp_path, 0.9, fix={"ea": 1.5})
    per_volt = 11604.5 * (1 / 233.15 - 1 / 300.15)
    assert np.exp(per_volt * abs(values["ea"] / values["nf"] - values["eaie"] / values["nei"])) < 4.2


def test_rbp_adds_little_noise_in_ngspice_by_default():
    require_current_ngspice()

    def input_noise(**changes):
        card = subcircuit(vbic.MODEL, {"re": 30, "rbx": 10, **changes}, Instance())
        circuit = [*card, "vc c 0 1.5", "vb b 0 dc 0.8 ac 1", "x1 c b 0 0 dut", "h1 out 0 vc 1"]
        return spice.run_deck(circuit, ["noise v(out) vb lin 1 1meg 1meg", "wrdata out inoise_spectrum"])[0, 0] ** 2

    assert input_noise() == pytest.approx(input_noise(rbp=1e5), rel=0.15)
