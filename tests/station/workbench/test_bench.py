"""Every way in which work on the bench can end leaves it safe, and keeps the finished sweeps."""

import os
import shutil
import signal
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

import station
from station.measuring.measure import Request
from station.workbench.feed import MOST_PAGES, Topic
from station.workbench.measuring import control, work
from station.workbench.measuring.live import Live
from station.workbench.measuring.process import Ended, Line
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
                # What the server's terminal sends, such as Ctrl-Z, must not reach the bench's process.
                assert os.getsid(bench_process(server)) != os.getsid(server.process.pid)
                with pytest.raises(Refused, match="in use"):
                    server.call("bench.start", form=form(lab))
                end(page)
                eventually(lambda: not lab.bench.fixture.outputs)
            if told:
                assert server.until("bench", lambda state: not state["activity"])["ended"]["how"] == told
        server.process.communicate()


class SilentPipe:
    def __init__(self):
        self.send, self.recv = [].append, threading.Event().wait


def test_bias_by_hand_goes_off_when_the_page_is_frozen(tmp_path, monkeypatch):
    monkeypatch.setattr(work, "PAGE_PATIENCE", 0.1)
    with lab_in(tmp_path) as lab:
        said = work.by_hand(str(lab.file), work.Forcing(**LEVELS), Line(SilentPipe()))
        assert "did not answer" in said
        assert lab.bench.fixture.touchdowns
        assert not lab.bench.fixture.outputs


def test_nothing_is_forced_after_a_stop_that_came_while_the_bench_was_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(work, "_stop_when_asked", lambda *_: None)  # That thread may be late.
    (line := Line(SilentPipe())).stop.set()
    with lab_in(tmp_path) as lab:
        with pytest.raises(KeyboardInterrupt):
            work.by_hand(str(lab.file), work.Forcing(**LEVELS), line)
        assert not lab.bench.fixture.touchdowns


@pytest.fixture
def stand_in(monkeypatch):
    """Takes the place of the bench's process. It keeps the orders, and `tell` gives the server its news."""
    process = SimpleNamespace(orders=[], stop=lambda: None)
    process.send = process.orders.append

    def begin(task, readable, told):
        process.tell = told
        return process

    monkeypatch.setattr(control, "BenchProcess", begin)
    return process


def test_each_question_and_reading_takes_one_answer_of_its_own(stand_in):
    bench, forcing = control.Control("sim"), work.Forcing(**LEVELS)
    bench.force("page", "sim", forcing)
    reading = work.Reading(SimpleNamespace(columns={}))
    for news, expected in ((reading, forcing), (work.Asked("Land", False), True), (work.Asked("Land", False), True)):
        stand_in.tell(news)
        turn = bench.topic.state()["turn"]
        bench.answer(turn - 1, True)
        assert not stand_in.orders
        for _ in range(2):
            bench.answer(bench.topic.state()["turn"], True)
            bench.hold("page", bench.topic.state()["turn"], forcing)
        assert stand_in.orders == [expected]
        stand_in.orders.clear()


def test_a_failure_to_stop_is_told_although_the_process_ends_before_the_server(stand_in):
    bench, failure = control.Control("sim"), Ended("failed", "Outputs may STILL BE ON")
    bench.force("page", "sim", work.Forcing(**LEVELS))
    bench.close()
    stand_in.tell(failure)
    assert bench.wait() == failure


def test_the_oldest_page_makes_room_so_that_stop_finds_a_connection(tmp_path):
    with served(tmp_path) as server, ExitStack() as stack:
        oldest, *_ = [stack.enter_context(server.open("events")) for _ in range(MOST_PAGES + 1)]
        assert b"event: dismissed" in oldest.read()


def test_the_map_has_figures_for_each_device_and_temperature_of_a_model_with_sizes(tmp_path):
    news = []
    line = SimpleNamespace(tell=news.append, stop=threading.Event())
    work.run(Request("diode", "sim", wafer="grid:1x1", temperature=[27, 85]), tmp_path / "run.h5", line)
    live = Live(Topic(dict), next(one for one in news if isinstance(one, work.Began)))
    for update in (one for one in news if not isinstance(one, work.Began)):
        if update.measurement:
            live.add(update.measurement)
        if update.event:
            live.note(update.event)
    merits = eventually(lambda: "vf, comb, 85 C" in (found := {m["name"]: m for m in live.wafer()["merits"]}) and found)
    live.close()
    assert merits["vf, plate, 85 C"]["values"]["x0y0"] < merits["vf, plate, 27 C"]["values"]["x0y0"]
