import json

import pytest

import station
from benchmarks import uncertainty
from extract.fitting import intervals
from tests.support.synthetic import write


def test_ctrl_c_during_the_refits_keeps_the_finished_fit(monkeypatch, tmp_path):
    def interrupt(analysis, limits, seed):
        raise KeyboardInterrupt

    monkeypatch.setitem(intervals.METHODS, "bootstrap", interrupt)
    truth, sweeps = uncertainty.measure(uncertainty.KINDS["diode"], 1)
    with pytest.raises(KeyboardInterrupt):
        station.extract("diode", write(tmp_path, sweeps), tmp_path / "out", intervals="bootstrap")
    result = json.loads((tmp_path / "out" / "result.json").read_text("utf-8"))
    assert result["parameters"]["n"]["interval"] == pytest.approx([truth["n"]] * 2, rel=1e-3)
    assert any("--intervals was interrupted" in warning for warning in result["warnings"])
    assert not any("bootstrap" in note for note in result["notes"])
