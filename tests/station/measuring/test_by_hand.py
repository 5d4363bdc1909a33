"""`open_bench` and `bench spot`."""

import threading
import time

import numpy as np
import pytest

import station
from drivers.roles import Site
from extract.base.units import thermal_voltage
from station.simulated.device_file import choose


def test_spot_reads_every_terminal_and_turns_off(lab, waferstation):
    read, true = waferstation("bench", "spot", lab.file, "vb=0.65", "vc=0.65", "--json").json, choose("npn").values
    ideal = true["is"] * np.exp(0.65 / (true["nf"] * thermal_voltage(27))) * (1 - 0.65 / true["var"])
    assert (read["vb"], read["ve"], read["ic"]) == (0.65, 0, pytest.approx(ideal, rel=0.01))
    assert 50 < read["ic"] / read["ib"] < true["bf"]


def test_spot_tells_of_compliance(lab, waferstation):
    done = waferstation("bench", "spot", lab.file, "vb=0.85", "vc=1", "--compliance", "ic=10u", "--json")
    assert (done.json["status"], "compliance" in done.err) == ({"ic": "compliance"}, True)


@pytest.mark.parametrize(
    ("levels", "cause"),
    [
        (["vb=1.6"], "limit is 1.5 V"),
        (["vb=0.7", "--compliance", "ib=1"], "bias tee"),
        (["vb=0.7", "ib=1u"], "not both"),
        (["ve=1"], "grounded"),
        (["vg=1"], "no terminal for 'vg'"),
        (["vbe=0.7"], "write v or i, and one of b, c"),
        (["vb=0.7", "vb=1"], "given twice"),
        (["vb=0.7", "VB=1"], "given twice"),
        (["vc=3", "--compliance", "vc=2"], "beyond its compliance"),
        (["vb=nan"], "not a number"),
    ],
)
def test_a_bad_level_powers_nothing(lab, waferstation, levels, cause):
    lab.edit("channel = 1", "max_voltage = 1.5\nchannel = 1")
    assert cause in waferstation.refuses("bench", "spot", lab.file, *levels)
    assert not any(message.startswith("CN") for message in lab.sent())


def test_a_session_is_stored_as_a_run_that_knows_where_it_was(lab):
    with station.open_bench(lab.file, lab.out) as bench:
        bench.force(vb=0.8, vc=1)
        spot, scattering = bench.read(), bench.s_parameters()
        bench.move(1, 0)
        bench.force(ib="10u", vc=1)
        bench.set_temperature(85)
        curve = bench.sweep("vb", 0.6, 0.8, 3, vc=1, name="spot")
        assert (lab.bench.fixture.site, lab.bench.fixture.outputs) == (Site(1, 0), {})
    run = station.read(lab.out)
    places = [(m.name, m.conditions.site, m.conditions.temperature) for m in run.measurements]
    assert places == [("spot", "x0y0", 27), ("s_parameters", "x0y0", 27), ("spot_2", "x1y0", 85)]
    assert (run.measurements[2].table()["ic"] == curve.table()["ic"]).all() and not run.warnings
    assert curve.table()["ic"][-1] > 3 * spot["ic"] and abs(scattering.network().s[0, 1, 0]) > 1
    assert not lab.bench.fixture.in_contact


def test_probes_that_were_landed_by_hand_stay_down(lab):
    lab.edit("dies = [[0, 0]]", "")
    with station.open_bench(lab.file) as bench:
        bench.force(vb=0.7, vc=1)
        assert bench.read()["ic"] > 1e-6
    assert (lab.bench.fixture.in_contact, lab.bench.fixture.touchdowns) == (True, 0)


def test_the_guards_of_a_run_hold(lab, waferstation):
    with pytest.raises(ZeroDivisionError), station.open_bench(lab.file) as bench:
        assert "another run" in waferstation.refuses("bench", "spot", lab.file, "vb=0", status=3)
        bench.force(vb=0.7, vc=1)
        with pytest.raises(station.InputError, match="from 2 to"):
            bench.sweep("vc", 0, 1, 1)
        assert not lab.bench.fixture.outputs
        bench.force(vb=0.7, vc=1)
        bench.force(vb=1 / 0)
    with pytest.raises(station.InputError, match="closed"):
        bench.force(vb=0.7)


@pytest.mark.parametrize("way", ["stop", "the block's end"])
def test_a_sweep_in_another_thread_is_cut_short(lab, way):
    ended = []

    def sweep():
        with pytest.raises(KeyboardInterrupt):
            bench.sweep("vb", 0, 0.7, 101, vc=1, integration="long")  # This would take over a minute.
        ended.append(True)

    with station.open_bench(lab.file) as bench:
        lab.bench.simulators["dc"].pace = 1
        (worker := threading.Thread(target=sweep)).start()
        while worker.is_alive() and "XE" not in lab.sent():
            time.sleep(0.01)
        if way == "stop":
            bench.stop()
            assert not lab.bench.fixture.outputs
            with pytest.raises(KeyboardInterrupt, match="stopped"):
                bench.force(vb=0.7, vc=1)
            bench.resume()
            bench.force(vb=0.7, vc=1)
    worker.join()
    assert ended


@pytest.mark.parametrize("use", ["force", "sweep"])
def test_a_new_bias_is_not_reached_through_a_harder_one(lab, monkeypatch, use):
    fixture, states = lab.bench.fixture, []
    drive = fixture.drive

    def watched(channel, new):
        drive(channel, new)
        states.append([float(np.max(fixture.outputs[k].level)) if k in fixture.outputs else 0 for k in (1, 2)])

    monkeypatch.setattr(fixture, "drive", watched)
    with station.open_bench(lab.file) as bench:
        bench.force(vb=0.1, vc=3)
        bench.force(vb=0.9, vc=0.2) if use == "force" else bench.sweep("vc", 0.2, 0, 3, vb=0.9)
    assert [0.1, 3] in states and [0.9, 0.2] in states and [0.9, 3] not in states


def test_dies_may_come_from_an_array(lab):
    with station.open_bench(lab.file) as bench:
        bench.move(*np.array([1, 0]))
        assert lab.bench.fixture.site == Site(1, 0)
