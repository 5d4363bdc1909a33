import json

import pytest

import station
from extract.base.units import BOLTZMANN
from tests.support import shared, spice
from tests.support.commands import judge
from tests.support.standard_models import loading, osdi, source


def extracted(data, out=None, **settings):
    return station.extract("hemt-asm", shared(data), out, settings={"source": str(source("asm-hemt")), **settings})


def test_output_curves_alone_give_a_physical_card(tmp_path):
    result, folder = extracted("pdk/gan-hemt", tmp_path), shared("pdk/gan-hemt")
    figures = judge("hemt", tmp_path / "model.lib", folder, "--files", "*.csv", "--osdi", osdi(source("asm-hemt")))
    assert figures["id"]["rms"] <= 3
    assert {"size-assumed", "card-agrees"} <= {remark.code for remark in result.remarks}
    values = {name: p.value for name, p in result.parameters.items()}
    assert 5 < values["rth0"] < 60
    assert 0.2e-6 < values["lsg"] < values["ldg"] < 5e-6
    assert json.loads((tmp_path / "result.json").read_bytes())["checks"]["noise"]["passed"]
    # Near equilibrium, any channel has the noise of a resistor. At the lower gate voltage it is most of the resistance.
    for overdrive in (0.5, 3):
        assert noise_over_nyquists(tmp_path / "model.lib", values["voff"] + overdrive) == pytest.approx(1, abs=0.2)


def noise_over_nyquists(card, vgs, vds=0.01):
    """The noise of the drain current over 4 kT Id / Vds."""
    circuit = [*loading(source("asm-hemt")), f".include {card}", "x1 d g 0 dut", "h1 heard 0 vd 1"]
    circuit += [f"vg g 0 dc {vgs} ac 1", f"vd d 0 {vds}"]
    ((current,),) = spice.run_deck(circuit, ["op", "wrdata out i(vd)"])
    ((noise,),) = spice.run_deck(circuit, ["noise v(heard) vg lin 1 1k 1k", "wrdata out onoise_spectrum"])
    return float(noise**2 / (4 * BOLTZMANN * 300.15 * abs(current) / vds))


def test_s_parameters_fit_twice_as_well_as_with_statz():
    result = extracted("data/chalmers-fet/FP1.mdif")
    assert result.errors["s"].rms < 15
    assert result.errors["id"].rms < 3


def test_the_simulated_hemt_is_found(waferstation, tmp_path):
    given = f"source={source('asm-hemt')}"
    done = waferstation("run", "hemt-asm", "--bench", "sim", "--set", given, "--out", tmp_path, "--json")
    assert done.status == 0, done.err
    result = done.json
    for name in ("w", "nf", "voff", "u0", "rth0", "rs", "rd", "rg", "lg", "cgdo", "n"):
        assert result["parameters"][name]["value"] == pytest.approx(result["truth"][name], rel=0.1), name
    assert "ahdl_include" in station.card(tmp_path, dialect="spectre")
