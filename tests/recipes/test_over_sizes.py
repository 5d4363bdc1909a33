"""One card for a foundry's whole folder of a device type, scored by the outside judge."""

import station
from tests.support import shared
from tests.support.commands import judge


def fitted(tmp_path, recipe, folder, **settings):
    result = station.extract(recipe, shared(folder), tmp_path, settings=settings)
    assert result.examination.outcomes and not result.examination.failed
    return result


def test_six_emitters_share_a_card(tmp_path):
    result = fitted(tmp_path, "bjt-gp", "pdk/ihp/pnpMPA", vbe="0.65:0.76", vce="0.4:4")
    errors = judge("pnp-low", tmp_path / "model.lib", shared("pdk/ihp/pnpMPA"))
    assert errors["ic"]["rms"] < 2.5 and errors["ib"]["rms"] < 4
    assert list(result.card_data.geometry) == ["w", "l", "nf"]
    assert len(result.tables["left_out"].rows) == 6
    assert station.card(tmp_path) == result.card


def test_the_stress_of_the_layout_is_fitted(tmp_path):
    result = fitted(tmp_path, "mos-bsim4", "pdk/sky130/pfet_01v8_lvt", toxe="4.23n")
    assert result.parameters["ku0"].extracted and not result.rejected
    assert judge("mos-sky130", tmp_path / "model.lib", shared("pdk/sky130/pfet_01v8_lvt"))["on"]["rms"] < 7
