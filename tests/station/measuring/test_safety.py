"""Every way out of a run, and the way back in."""

import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

import station
from benchmarks import faults, faults_by_hand
from benchmarks.wafer import one_sweep
from drivers.sim.fixture import Drive
from station.bench.signals import guarded
from tests.support import ROOT
from tests.support.station import QUICK


def stop_after(sweeps):
    def progress(what, done, total):
        if done == sweeps:
            raise KeyboardInterrupt

    return progress


def under_bias(lab, action):
    """Does it once, after the network analyzer's first sweep with an output on."""

    def on_message(number):
        if lab.bench.fixture.outputs and lab.sent("vna")[-1].endswith("*OPC?"):
            lab.bench.server.traffic.on_message = None
            action()

    lab.bench.server.traffic.on_message = on_message


@pytest.mark.parametrize("seed", range(len(faults.FAULTS)), ids=faults.FAULTS)
def test_a_fault_at_a_random_point(seed):
    assert faults.trial(seed)[2] == []


@pytest.mark.parametrize("seed", range(len(faults.FAULTS), 2 * len(faults.FAULTS), 3))
def test_a_fault_by_hand_with_two_source_meters(seed):
    assert faults_by_hand.trial(seed)[2] == []


def test_the_fault_trials_can_fail(monkeypatch):
    monkeypatch.setattr("station.measuring.record.Record.points_done", lambda *_: 0)
    monkeypatch.setattr("station.measuring.rounds.ENDINGS", ())
    monkeypatch.setattr(faults, "FAULTS", ("pulled cable",))
    late_at_the_dc_analyzer = SimpleNamespace(randint=lambda first, last: 3 * last // 4, uniform=min, choice=min)
    monkeypatch.setattr(faults, "random", SimpleNamespace(Random=lambda seed: late_at_the_dc_analyzer))
    assert "sweeps are missing or doubled" in faults.trial(0)[2]


def test_a_time_out_is_tried_again_and_an_instruments_error_is_not(lab):
    under_bias(lab, lambda: lab.bench.server.inject("time-out"))
    told = []
    lab.measure(progress=lambda what, *_: told.append(what))
    assert sum("s_active was tried again" in text for text in told) == 1
    under_bias(lab, lambda: lab.bench.simulators["vna"].receive(b"NONSENSE"))
    with pytest.raises(station.InstrumentError, match=r"vna .*--resume"):
        lab.measure(force=True)
    assert not (lab.bench.fixture.links or lab.bench.fixture.in_contact)


def test_a_dead_network_analyzer_does_not_stop_the_others_clean_up(lab):
    under_bias(lab, lambda: lab.bench.server.traffic.unreachable.add(2))
    with pytest.raises(station.InstrumentError, match="vna"):
        lab.measure()
    assert not (lab.bench.fixture.links or lab.bench.fixture.in_contact)


def test_a_silent_meter_does_not_keep_the_outputs_on_for_its_whole_time_out(lab):
    def progress(what, done, total):
        if done == 1:
            lab.bench.server.inject("time-out")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lab.measure(progress=progress, log=lab.folder / "traffic.log")
    assert "lcr (e4980a) ! no answer within 5 s" in (lab.folder / "traffic.log").read_text("utf-8")


def test_nothing_moves_while_outputs_may_be_on_and_the_next_start_turns_them_off(lab):
    under_bias(lab, lambda: lab.bench.server.traffic.unreachable.add(1))
    with pytest.raises(station.InstrumentError, match="may STILL BE ON"):
        lab.measure()
    assert lab.bench.fixture.outputs and lab.bench.fixture.in_contact
    lab.bench.server.traffic.unreachable.clear()
    assert not lab.measure(resume=True).warnings


def test_bench_check_makes_safe(lab, waferstation):
    lab.bench.fixture.drive(1, Drive(False, 0.8, 0.01))
    lab.bench.simulators["matrix"].receive(b"NONSENSE")
    done = waferstation("bench", "check", lab.file)
    assert (done.status, "Undefined header" in done.out, done.out.count("TCPIP")) == (0, True, 6)


def test_a_signal_waits_for_the_clean_up_and_a_second_cannot_cut_it():
    before, steps = signal.getsignal(signal.SIGTERM), []
    with guarded() as guard:
        with pytest.raises(KeyboardInterrupt), guard.holding():
            signal.raise_signal(signal.SIGTERM)
            steps.append("held")
        signal.raise_signal(signal.SIGINT)
        steps.append("not stopped again")
    assert (len(steps), signal.getsignal(signal.SIGTERM)) == (2, before)


def test_two_runs_cannot_share_a_bench(lab, waferstation):
    refusals = []

    def progress(what, done, total):
        if done == 1 and not refusals:
            messages = lab.bench.server.traffic.messages
            respelt = lab.write("same.toml", lab.bench.text.replace("TCPIP::", "TCPIP0::"))
            refusals.append(waferstation.refuses("bench", "check", respelt, status=3))
            refusals.append(waferstation.refuses("measure", QUICK, "--bench", "sim", "--out", lab.out, "--resume"))
            assert lab.bench.server.traffic.messages == messages

    lab.measure(progress=progress)
    assert "another run is using this bench" in refusals[0] and "another run is writing" in refusals[1]


def test_resume_refuses_a_run_that_has_changed(lab):
    with pytest.raises(KeyboardInterrupt):
        lab.measure(wafer="grid:2x1", progress=stop_after(5))
    assert "unfinished" in station.read(lab.out).warnings[0]
    for recipe, options, cause in (
        (lab.recipe("sweeps.gummel.along.vb.points = 9"), {}, "recipe has changed"),
        (QUICK, {"wafer": "grid:3x1"}, "wafer map"),
        (QUICK, {"settings": {"ic_max": "5m"}}, "settings"),
        (QUICK, {"temperature": 50}, "temperatures"),
        (QUICK, {"resume": False}, "add --resume"),
    ):
        with pytest.raises(station.InputError, match=cause):
            lab.measure(recipe, **{"wafer": "grid:2x1", "resume": True, **options})
    lab.measure(wafer="grid:2x1", resume=True)
    touchdowns = lab.bench.fixture.touchdowns
    assert not lab.measure(wafer="grid:2x1", resume=True).warnings
    assert lab.bench.fixture.touchdowns == touchdowns


def test_a_served_bench_runs_with_nobody_there(tmp_path, waferstation):
    path = tmp_path / "bench.toml"
    command = [sys.executable, "-m", "station", "bench", "serve", "--write", path, "--driver", "dc=hp4156"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL) as server:
        try:
            while not path.exists() and server.poll() is None:
                time.sleep(0.05)
            assert waferstation("measure", QUICK, "--bench", path, "--out", tmp_path / "run.h5").status == 0
        finally:
            server.terminate()
    assert "4156" in station.read(tmp_path / "run.h5").measurements[0].conditions.instrument
    assert server.returncode == 0 or os.name == "nt"


def test_a_sweep_takes_fewer_messages_than_with_qcodes(tmp_path):
    ours, theirs = one_sweep(tmp_path, repeats=1)
    assert ours.messages < theirs.messages
    assert ours.currents[100:] == pytest.approx(theirs.currents[100:], rel=0.01)
