"""Every way in which work on the bench can end leaves it safe, and keeps the finished sweeps."""

import os
import shutil
import signal
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import station
from station.workbench.measuring import work
from station.workbench.measuring.process import Line
from tests.support.station import QUICK, lab_in
from tests.support.workbench import Refused, eventually, served

LEVELS = {"levels": {"vb": "0.75", "vc": "1"}, "compliance": {}}


@contextmanager
def workbench_on(lab):
    shutil.copy(QUICK, lab.folder)
    with served(lab.folder, "--bench", lab.file) as server:
        yield server


def form(lab, **more):
    return {"recipe": QUICK.name, "bench": str(lab.file), "out": "run.h5", "wafer": "grid:2x1", **more}


def strike_under_bias(lab, action):
    """Does it once, while an output is on and the network analyzer sweeps. The DC sweeps are finished by then."""
    struck = threading.Event()

    def on_message(number):
        if lab.bench.fixture.outputs and lab.sent("vna")[-1].endswith("*OPC?"):
            lab.bench.server.traffic.on_message = None
            action()
            struck.set()

    lab.bench.server.traffic.on_message = on_message
    return struck


def bench_process(server):
    tasks = Path(f"/proc/{server.process.pid}/task").glob("*/children")
    children = [child for task in tasks for child in task.read_text("ascii").split()]
    return next(int(child) for child in children if b"spawn_main" in Path(f"/proc/{child}/cmdline").read_bytes())


@pytest.mark.parametrize("ending", ["stop", "SIGTERM", "SIGKILL"])
def test_a_run_that_is_cut_short_leaves_the_bench_safe_and_can_be_resumed(tmp_path, ending):
    with lab_in(tmp_path) as lab, workbench_on(lab) as server:
        fixture = lab.bench.fixture

        def end():
            server.call("bench.stop") if ending == "stop" else server.process.send_signal(getattr(signal, ending))
            time.sleep(0.3)  # The sweep must not finish before the news has reached the bench's process.

        struck = strike_under_bias(lab, end)
        server.call("bench.start", form=form(lab))
        eventually(struck.is_set)
        eventually(lambda: not (fixture.outputs or fixture.in_contact or fixture.links))
        if ending == "stop":
            assert server.until("bench", lambda state: state["ended"])["ended"]["how"] == "stopped"
        else:
            server.process.communicate()  # The bench's process holds the same pipe until it has ended too.
        first = {(m.name, m.conditions.site) for m in station.read(lab.out).measurements}
        assert ("gummel", "x0y0") in first
        assert ("gummel", "x1y0") not in first
        resumed = station.measure(tmp_path / QUICK.name, lab.file, lab.out, wafer="grid:2x1", resume=True)
        assert [m.conditions.site for m in resumed.measurements if m.name == "gummel"] == ["x0y0", "x1y0"]


@pytest.mark.skipif(not Path("/proc/self/task").is_dir(), reason="finds the process in /proc")
def test_bias_by_hand_goes_off_however_it_ends(tmp_path):
    with lab_in(tmp_path) as lab, workbench_on(lab) as server:
        endings = (  # what happens, and what the next page is told
            (lambda page: page.close(), "stopped"),
            (lambda page: server.call("bench.stop"), "stopped"),
            (lambda page: os.kill(bench_process(server), signal.SIGKILL), "failed"),
            (lambda page: server.process.kill(), None),
        )
        for number, (end, told) in enumerate(endings):
            with closing(server.states("bench", page=number)) as page:
                next(page)
                server.call("bench.force", page=str(number), bench=str(lab.file), forcing=LEVELS)
                assert next(state for state in page if state["reading"])
                assert lab.bench.fixture.outputs
                with pytest.raises(Refused, match="in use"):
                    server.call("bench.start", form=form(lab))
                end(page)
                eventually(lambda: not lab.bench.fixture.outputs)
            if told:
                assert server.until("bench", lambda state: not state["activity"])["ended"]["how"] == told
        server.process.communicate()


def test_bias_by_hand_goes_off_when_the_page_is_frozen(tmp_path, monkeypatch):
    class SilentPipe:
        def __init__(self):
            self.send, self.recv = [].append, threading.Event().wait

    monkeypatch.setattr(work, "PAGE_PATIENCE", 0.1)
    with lab_in(tmp_path) as lab:
        said = work.by_hand(str(lab.file), work.Forcing(**LEVELS), Line(SilentPipe()))
        assert "did not answer" in said
        assert lab.bench.fixture.touchdowns
        assert not lab.bench.fixture.outputs
