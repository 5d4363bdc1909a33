"""Many dies, on a prober."""

import numpy as np
import pytest

import station
from extract.data import events
from extract.data.runfile import RunFile
from extract.data.truth import read_defects, read_truth
from station.bench import wafer_map
from station.bench.wafer_map import Placement
from station.cli import run as run_command
from station.cli.wafer_display import headline, wafer_picture
from station.measuring.consistency import disagreement
from station.measuring.measure import Request, perform
from station.simulated.device_file import choose
from station.simulated.wafer import Dies
from tests.support.station import MANUAL, QUICK, lab_in, named


@pytest.fixture(scope="module")
def wafer(tmp_path_factory):
    path = tmp_path_factory.mktemp("wafer") / "run.h5"
    assert run_command(["measure", str(QUICK), "--bench", "sim", "--wafer", "grid:4x3", "--out", str(path)]) == 1
    return RunFile(path)


def test_every_defect_is_found_and_no_other(wafer):
    found = {event.site: event.kind for event in wafer.events if event.is_warning}
    assert found == read_defects(wafer.path)
    assert set(found.values()) == {"open", "short", "dead", "oscillation", "drift"}
    assert len(wafer.sites) == 12 - len(wafer.rejected) == 9
    assert {e.site for e in wafer.events if e.kind == events.RETRY} == {e.site for e in wafer.rejected}


def test_one_site_is_read_with_the_dummies_and_its_own_warnings(wafer):
    run = wafer.read("x1y1")
    assert {m.conditions.site for m in run.measurements if m.conditions.structure == "device"} == {"x1y1"}
    assert {"open", "short", "lead_c", "leakage_b"} <= {m.name for m in run.measurements}
    assert ["oscillates" in warning for warning in run.warnings] == [True]
    assert not wafer.read("x1y0").warnings


def test_each_die_is_measured_with_its_own_values(wafer):
    def ic(site):
        gummel = named(wafer.read(site), "gummel").table()
        return gummel["ic"][np.abs(gummel["vb"] - 0.65).argmin()]

    sites = ["x0y0", "x1y0", "x3y0", "x0y1"]
    ratios = [ic(site) / read_truth(wafer.path, site)["is"] for site in sites]
    assert np.ptp(ratios) / ratios[0] < 0.01 < np.ptp([ic(site) for site in sites]) / ic("x0y0")


def test_dies_spread_as_the_device_file_says(tmp_path):
    text = "model='gummel-poon'\nprobes=['b','c']\nvalues={is=1e-16,bf=90,re=2}\nspread={is=0.1,bf=0.04}\n"
    (tmp_path / "q.toml").write_text(text + "correlation={'bf is'=0.6}", "utf-8")
    dies = Dies(choose(str(tmp_path / "q.toml")), seed=3)
    places = [(x, y) for x in range(-20, 20) for y in range(25)]
    logs = np.log([list(dies.values(die).values()) for die in places])
    np.testing.assert_allclose(logs.std(axis=0), [0.1, 0.04, 0], rtol=0.08, atol=1e-9)
    assert np.corrcoef(logs[:, :2].T)[0, 1] == pytest.approx(0.6, abs=0.07)
    assert 10 < sum(dies.defect(die) in events.REJECTIONS for die in places) < 40


def test_temperatures_are_the_outer_loop_and_reach_the_device(lab):
    steps = []

    def watch(status):
        steps.append((status.what.split()[0], lab.bench.fixture.in_contact))
        if status.done == 4 and status.die:
            steps.append((headline(status), wafer_picture(status, 80, 20).plain))

    perform(Request(QUICK, lab.file, wafer="grid:2x1", temperature=[85, -20]), lab.out, watch)
    gummels = [m for m in station.read(lab.out).measurements if m.name == "gummel"]
    places = [(m.conditions.temperature, m.conditions.site) for m in gummels]
    assert places == [(85, "x0y0"), (85, "x1y0"), (-20, "x0y0"), (-20, "x1y0")]
    assert gummels[0].table()["ic"][7] > 1000 * gummels[2].table()["ic"][7]
    assert steps.count(("Soaking", False)) >= 2 * 300 / 5 and ("Soaking", True) not in steps
    assert any("25 %" in line and "left] x1y0, 85 C" in line and picture.startswith("# @") for line, picture in steps)
    assert lab.sent("chuck")[-1].count("27")  # left at rest


def test_a_chuck_that_does_not_settle(lab):
    lab.edit("rest = ", "patience = 1\nrest = ")
    with pytest.raises(station.InstrumentError, match="has not settled at 150 C"):
        lab.measure(temperature=150)


def test_devices_have_their_own_subsites_pins_and_geometry(tmp_path):
    text = """layout = '''
        . X
        X X'''
        origin = [4, -1]
        [devices]
        small = { subsite = 3, open = 0, short = 1, geometry = { area = "1p" } }
        other = { subsite = 3, open = 0, short = 1, pins = { b = 5, c = 4 } }"""
    (path := tmp_path / "map.toml").write_text(text, "utf-8")
    station.measure(QUICK, "sim", tmp_path / "run.h5", wafer=path)
    stored = RunFile(tmp_path / "run.h5")
    assert (stored.sites, stored.devices("x4y0")) == (["x5y-1", "x5y0", "x4y0"], ["small", "other"])
    small, other = (stored.read("x4y0", device) for device in ("small", "other"))
    assert named(small, "gummel").conditions.geometry == {"area": 1e-12}
    assert named(other, "lead_c").conditions.device == "other"
    np.testing.assert_allclose(*(named(run, "output").table()["ic"] for run in (small, other)), rtol=0.01)


def test_without_a_prober_the_operator_is_told_each_place(tmp_path):
    asked = []
    with lab_in(tmp_path, MANUAL, layout={"a": Placement(0, 2, 3), "b": Placement(1, 2, 3)}) as lab:
        lab.measure(wafer="grid:1x1", operator=lambda place: asked.append(place) or lab.bench.land(place.split()[0]))
    assert asked[1:] == ["open on die x0y0", "short on die x0y0", "device a on die x0y0", "device b on die x0y0"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("dies = [[0, 0], [0, 0]]", r"line 1: dies: \[0, 0\] is listed twice"),
        ("layout = 'XO'", "not 'O'"),
        ("dies = [[0, 0]]\n[devices.a]\n[devices.b]", "line 3: devices.b: it has the subsite and pins of a"),
        ("[devices.a]\nopen = 0", "must differ"),
        ("die = [[0, 0]]", "did you mean 'dies'"),
        ("", "empty"),
    ],
)
def test_a_bad_map_is_explained(tmp_path, text, cause):
    (tmp_path / "map.toml").write_text(text, "utf-8")
    with pytest.raises(station.InputError, match=cause):
        wafer_map.load(tmp_path / "map.toml")


def test_bias_currents_that_disagree_with_the_dc_sweeps(lab, monkeypatch):
    from drivers.dc.b1500 import DRIVER

    read = DRIVER.read

    def rectified(driver, sources):
        readings = read(driver, sources)
        readings.values[1] *= 1.4
        return readings

    recipe = lab.recipe("sweeps.gummel.along.vb.points = 66")
    assert disagreement(lab.measure(recipe).measurements) is None
    monkeypatch.setattr(DRIVER, "read", rectified)
    assert "ic in s_active differs from the DC sweeps" in lab.measure(recipe, force=True).warnings[0]
