"""One device, with an operator."""

from dataclasses import replace

import pytest

import station
from extract.data.store import write_run
from tests.support.station import QUICK, named
from tests.support.synthetic import write


def test_the_operator_is_asked_with_the_outputs_off(manual):
    asked = []

    def operator(structure):
        asked.append((structure, bool(manual.bench.fixture.outputs)))
        manual.bench.land(structure)  # returning nothing is not skipping

    manual.measure(operator=operator)
    assert asked == [("probes-up", False), ("open", False), ("short", False), ("device", False)]
    asked.clear()
    again = manual.measure(out=manual.folder / "again.h5", operator=operator, dummies=manual.out)
    assert asked == [("device", False)]
    assert "deembedded" in named(again, "s_active").spectrum.arrays
    with pytest.raises(station.InputError, match="--dummies has changed"):
        manual.measure(operator=operator, dummies=manual.folder / "again.h5", resume=True)


def test_skipped_dummies_are_warned_of_in_the_card(manual, waferstation, monkeypatch):
    answers = iter(["skip", "skip", "skip", ""])
    monkeypatch.setattr("builtins.input", lambda prompt: next(answers))
    done = waferstation("measure", QUICK, "--bench", manual.file, "--out", manual.out)
    assert (done.status, "left out: probes-up, open, short" in done.out) == (0, True)
    card = " ".join(station.extract(QUICK, manual.out).card.replace("*", "").split())
    assert all(text in card for text in ("leads were not measured", "leakage was not measured", "cables and pads"))


@pytest.mark.parametrize(
    ("asked", "landed"), [("probes-up", "device"), ("open", "device"), ("open", "short"), ("short", "device")]
)
def test_probes_on_the_wrong_structure_are_asked_for_again(manual, asked, landed):
    requests, told = [], []

    def operator(structure):
        requests.append(structure)
        return manual.bench.land(landed if requests.count(asked) == 1 and structure == asked else structure)

    run = manual.measure(operator=operator, progress=lambda what, *_: told.append(what))
    assert requests.count(asked) == 2
    assert any("the probes are not" in text for text in told)
    assert abs(named(run, "leakage_c").columns["ic"].values).max() < 1e-9
    assert named(run, "open").spectrum.device[0, 0, 0, 0].real > 0.9


def test_a_dummy_that_stays_wrong_is_left_out(manual):
    run = manual.measure(operator=lambda structure: manual.bench.land("open" if structure == "short" else structure))
    assert {m.conditions.structure for m in run.measurements} == {"probes-up", "open", "device"}


def test_extraction_drops_leakage_that_was_measured_on_the_device(manual, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("extract.corrections.leads.fault", lambda dummy: None)
        manual.measure(operator=lambda structure: manual.bench.land(structure.replace("probes-up", "device")))
    result = station.extract(QUICK, manual.out)
    assert any("leakage sweeps are not used" in warning for warning in result.warnings)
    others = [m for m in station.read(manual.out).measurements if not m.name.startswith("leakage")]
    assert result.values == station.extract(QUICK, write(manual.folder / "without", others)).values


def test_probes_that_are_not_in_contact(manual):
    with pytest.raises(station.InputError, match="in contact"):
        manual.measure(operator=lambda structure: structure == "device" and manual.bench.land("open"))
    assert not manual.out.exists()  # nothing blocks the next try
    run = manual.measure(operator=lambda s: s == "device" and manual.bench.land("open"), settings={"polarity": "npn"})
    assert "failed the contact check" in run.warnings[0]


def test_force_keeps_the_old_run_until_the_new_one_is_finished(manual):
    old = len(manual.measure().measurements)

    def leaves_at(last):
        def operator(structure):
            if structure == last:
                raise KeyboardInterrupt
            return manual.bench.land(structure)

        return operator

    with pytest.raises(KeyboardInterrupt):
        manual.measure(force=True, operator=leaves_at("probes-up"))
    assert len(station.read(manual.out).measurements) == old
    kept = manual.folder / ".run.h5.replaced/run.h5"
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt, match="replaces is in"):
            manual.measure(force=True, operator=leaves_at("device"))
        assert len(station.read(kept).measurements) == old
    assert len(manual.measure(resume=True).measurements) == old
    assert not kept.exists()


def test_a_failure_to_deembed_loses_nothing(manual, monkeypatch):
    monkeypatch.setattr("station.measuring.record.deembed_all", lambda *_: 1 / 0)
    assert len(named(manual.measure(), "s_active").spectrum.arrays["s"]) == 2


def test_dummies_at_other_frequencies_are_refused_first(manual):
    dummy = named(manual.measure(), "open")
    shifted = replace(dummy, spectrum=replace(dummy.spectrum, freq=1.5 * dummy.spectrum.freq))
    manual.bench.simulators["dc"].received.clear()
    with pytest.raises(station.InputError, match=r"--dummies: open has .* but the analyzer is set to"):
        manual.measure(out=manual.folder / "new.h5", dummies=write(manual.folder / "other", [shifted]))
    assert not any("DV" in message for message in manual.sent())


def test_a_missing_instrument(manual, waferstation):
    manual.edit("gpib0,2", "gpib0,9")
    arguments = "measure", QUICK, "--bench", manual.file, "--out", manual.out
    assert "vna (pna) at TCPIP" in waferstation.refuses(*arguments, status=3)
    assert not manual.out.exists()
    checked = waferstation("bench", "check", manual.file)
    assert (checked.status, "B1500A" in checked.out, "vna (pna)" in checked.err) == (3, True, True)


def test_traffic_is_logged(manual):
    manual.measure(log=manual.folder / "traffic.log")
    logged = [line.split(" > ")[1] for line in (manual.folder / "traffic.log").open() if "dc (b1500) >" in line]
    assert [line.strip() for line in logged] == manual.sent()


def test_stored_dummies_serve_only_their_own_device(tmp_path):
    devices = "a = { subsite = 0, open = 2, short = 3 }\nb = { subsite = 1, open = 4, short = 5 }"
    (wafer := tmp_path / "map.toml").write_text(f"dies = [[0, 0]]\n[devices]\n{devices}")
    first = station.measure(QUICK, "sim", tmp_path / "both.h5", wafer=wafer, temperature=27)
    write_run(tmp_path / "a.h5", station.Run(tuple(m for m in first.measurements if m.conditions.device == "a")))
    run = station.measure(QUICK, "sim", tmp_path / "hot.h5", wafer=wafer, temperature=85, dummies=tmp_path / "a.h5")
    opens = {m.conditions.device: m.conditions.temperature for m in run.measurements if m.name == "open"}
    assert opens == {"a": 27, "b": 85}
    assert "dummies of 27 C are used at 85 C" in run.provenance["notes"]


def test_neither_the_log_nor_the_run_spoils_another_file(manual):
    manual.measure(log=(log := manual.folder / "traffic.log"))
    before = manual.out.read_bytes(), manual.file.read_bytes()
    with pytest.raises(station.InputError, match="not a log"):
        manual.measure(resume=True, log=manual.out)
    with pytest.raises(station.InputError, match="one of the inputs"):
        manual.measure(dummies=manual.out, force=True)
    with pytest.raises(station.InputError, match="one of the inputs"):
        manual.measure(out=manual.file, force=True)
    manual.measure(resume=True, log=log)
    assert (manual.out.read_bytes(), manual.file.read_bytes()) == before
