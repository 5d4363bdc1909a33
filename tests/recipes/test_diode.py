from dataclasses import replace

import numpy as np
import pytest

import station
from extract.devices.diode.model import MODEL
from extract.lots.merits import Gauge
from extract.workflow.preparation import prepare
from recipes.loader import load
from tests.support import require_ngspice, shared, spice
from tests.support.synthetic import currents, write

JUNCTIONS = "data/ihp-sg13g2/diode-nplus"
SHAPES = {"area": "area=37500e-12 pj=850e-6", "perim": "area=28560e-12 pj=102400e-6"}
CELSIUS = {"233K": -40, "300K": 27, "343K": 70, "398K": 125}


def errors_in_ngspice(card):
    """Relative errors of the forward current above 10 pA, and of all C-V points, against the files as they are."""
    errors = {"ia": [], "cak": []}
    for path in sorted(shared(JUNCTIONS).glob("*~[cd]*_bd_*")):
        voltage, reading, *_ = station.read(path).measurements[0].table().values()
        shape, celsius = SHAPES[path.name.split("~")[2].split("_")[-1]], CELSIUS[path.stem[-4:]]
        forward = "_fwd_" in path.name
        if forward:
            voltage, reading = -voltage[reading < -1e-11], -reading[reading < -1e-11]
        biases = np.column_stack([voltage, 0 * voltage])
        i, y = spice.simulate(card.splitlines(), "dut", biases, celsius, [1e5], (0,), shape)
        errors["ia" if forward else "cak"] += list(
            (i[:, 0] if forward else y.imag.ravel() / (2e5 * np.pi)) / reading - 1
        )
    return {name: 100 * np.sqrt(np.mean(np.square(found))) for name, found in errors.items()}


def test_two_shapes_at_four_temperatures_make_one_card():
    result = station.extract("diode", shared(JUNCTIONS))
    errors = errors_in_ngspice(result.card)
    assert errors["ia"] < 12
    assert errors["cak"] < 2
    assert result.passed
    assert all(result.values[name] > 0 for name in ("ikf", "rx", "jsw", "cjsw"))
    assert result.values["gp"] == 0, "its leakage rises with voltage, but is no resistor's"


@pytest.mark.parametrize("name", ["n_diode_40_by_44p9_m2(5209_2_1).mdm", "p_diode_40_by_44p9_m2(5209_12_7).mdm"])
def test_noisy_diodes_with_their_size_in_the_name(name):
    result = station.extract("diode", shared(f"data/sky130/diode/{name}"))
    assert result.errors["ia"].rms < 5
    assert result.ranges["area"] == "3592 um2"
    assert not any("is set to" in warning for warning in result.warnings)


def test_simulated_bench(waferstation, tmp_path):
    done = waferstation("run", "diode", "--bench", "sim", "--out", tmp_path, "--json")
    assert done.status == 0
    for name in ("is", "jsw", "n", "isr", "ikf", "rs", "rx", "cjo", "vj", "m", "cjsw", "mjsw", "eg", "xti", "trs"):
        assert done.json["parameters"][name]["value"] == pytest.approx(done.json["truth"][name], rel=0.03, abs=0), name


@pytest.mark.parametrize("sign", [1, -1])
def test_zener_diode_either_way_round(tmp_path, sign):
    truth = {"is": 3e-13, "n": 1.1, "rs": 2.0, "bv": 6.2, "ibv": 1e-4, "nbv": 2.0}
    m = currents(MODEL, truth, 27, va=(-6.4, 0.9, 366), vk=0)
    m = replace(m, columns={name: replace(c, values=sign * c.values) for name, c in m.columns.items()})
    result = station.extract("diode", write(tmp_path, [m]))
    values = result.values
    for name in ("is", "n", "rs", "nbv"):
        assert values[name] == pytest.approx(truth[name], rel=0.02, abs=0), name
    assert values["bv"] + values["nbv"] * 0.02586 * np.log(1e-4 / values["ibv"]) == pytest.approx(6.2, abs=0.005)
    assert any("is the cathode" in warning for warning in result.warnings) == (sign < 0)


def test_figures_of_merit_follow_the_saturation_current(tmp_path):
    run = station.read(write(tmp_path, [currents(MODEL, {}, 27, va=(0, 0.7, 71), vk=0)]))
    gauge = Gauge(prepare(load("diode").recipe, run, {}))
    low, high = gauge({"is": 1e-14}), gauge({"is": 2e-14})
    assert high["ia"] == pytest.approx(2 * low["ia"])
    assert low["vf"] == pytest.approx(0.025865 * np.log(1e-5 / 1e-14), abs=1e-4)


@pytest.mark.parametrize(
    ("truth", "sweep"),
    [
        ({"is": 1e-45, "n": 1.05, "rs": 0.5}, (0, 3.4, 171)),
        ({"is": 1e-11, "n": 1.1, "rs": 0.5, "gp": 5e-5}, (-1, 0.75, 176)),
    ],
    ids=["silicon carbide", "shunted"],
)
def test_unusual_junctions_hold_in_ngspice(tmp_path, truth, sweep):
    m = currents(MODEL, truth, 27, va=sweep, vk=0)
    result = station.extract("diode", write(tmp_path, [m]))
    assert {name: result.values[name] for name in truth} == pytest.approx(truth, rel=0.02, abs=0)
    v, current = (m.columns[name].values[[0, -30, -1]] for name in ("va", "ia"))
    i, _ = spice.simulate(result.card.splitlines(), "dut", np.column_stack([v, 0 * v]), 27, [1e5], (0,))
    assert i[:, 0] == pytest.approx(current, rel=0.01, abs=1e-11)


def test_capacitance_alone_warns_of_the_current():
    result = station.extract("diode", sorted(shared(JUNCTIONS).glob("*c_bd_area~300K*")))
    assert any("without forward I-V data" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("header", "sign", "polarity"),
    [
        ("va,ia", -1, "auto"),
        ("va,ia", -1, "np"),
        ("vk,ik", -1, "auto"),
        ("ia,va", 1, "auto"),
        ("ik,vk", -1, "auto"),
        ("I,V", 1, "auto"),
    ],
)
def test_either_end_and_either_quantity_may_be_forced(tmp_path, header, sign, polarity):
    ramp, slope = np.linspace(0.3, 0.7, 41), 1.1 * 0.0258649
    current = np.geomspace(1e-9, 1e-3, 43)
    table = [ramp, 2e-14 * np.expm1(ramp / slope)] if header[0] == "v" else [current, slope * np.log1p(current / 2e-14)]
    np.savetxt(tmp_path / "iv.csv", sign * np.column_stack(table), delimiter=",", header=header, comments="")
    result = station.extract("diode", tmp_path / "iv.csv", settings={"polarity": polarity})
    assert (result.values["n"], result.values["is"] / 2e-14) == pytest.approx((1.1, 1), rel=0.01)
    assert not any("is set to" in warning for warning in result.warnings)


def test_an_led_at_one_temperature_gets_a_card_that_passes_its_checks(tmp_path):
    require_ngspice()
    rows = (f"{2.2 * 0.025865 * np.log(i / 1e-22) + 5 * i:.5f},{i:.5g}\n" for i in np.logspace(-9, -1.5, 40))
    (tmp_path / "led.csv").write_text("va (V),ia (A)\n" + "".join(rows), "utf-8")
    result = station.extract("diode", tmp_path / "led.csv")
    assert {outcome.name for outcome in result.examination.outcomes} >= {"multiplier", "temperature"}
    assert result.passed, result.warnings
    assert "band-gap-assumed" in {remark.code for remark in result.remarks}
    assert station.extract("diode", tmp_path / "led.csv", fix={"eg": 3.4}).values["eg"] == 3.4
