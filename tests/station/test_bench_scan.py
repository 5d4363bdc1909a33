import re
import socket

import pyvisa

from benchmarks.fault_trials import BENCHES
from drivers.recognition import Sighting
from station.bench import file
from station.bench_scan import bench_text
from tests.support.station import lab_in


def instruments(path):
    return [(role, entry.driver, entry.address) for role, entry in file.load(path)[0].instruments.each()]


def test_every_instrument_is_recognised_and_the_file_loads(tmp_path, waferstation):
    for drivers in BENCHES[:-1]:
        with lab_in(tmp_path, drivers, plain=False) as lab:
            served = [one for one in instruments(lab.file) if one[0] != "chuck" or one[1] == "ers"]
            addresses, found = [address for *_, address in served], tmp_path / "found.toml"
            assert waferstation("bench", "scan", *addresses, "--write", found, "--force").status == 0
            assert instruments(found) == served


def test_without_addresses_it_takes_those_that_visa_shows(tmp_path, waferstation, monkeypatch):
    with lab_in(tmp_path, {"dc": "b2900"}) as lab, socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        shown = instruments(lab.file)[0][2], f"TCPIP::127.0.0.1::{silent.getsockname()[1]}::SOCKET"
        monkeypatch.setattr(pyvisa.ResourceManager, "list_resources", lambda self: shown)
        done = waferstation("bench", "scan")
        assert (done.status, 'driver = "b2900"' in done.out, shown[1] in done.out) == (0, True, True)
        assert "exists" in waferstation.refuses("bench", "scan", "--write", lab.file)


def test_the_file_says_where_each_instruments_channels_begin():
    found = [Sighting(f"GPIB0::{k}::INSTR", "", "dc", name) for k, name in enumerate(["b2900", "keithley2400"])]
    assert re.findall(r"first channel is channel (\d)", bench_text(found, "@py")) == ["1", "3"]
