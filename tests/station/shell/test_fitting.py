import pytest

from extract.base.errors import InputError
from station import Shell
from station.shell import page


def test_a_variable_without_effect_is_named_and_keeps_its_value(files):
    lines = []
    shell = Shell(*files, say=lines.append)
    shell.run("data(1); var(r2,hbt'bf); fit(sim,40,nom)")
    assert shell.values["r2"] == pytest.approx(3000, rel=0.01)
    assert shell.values["hbt.bf"] == pytest.approx(96.4)
    assert "Not fitted, since they have no effect on these data: HBT\u2019BF" in lines


def test_a_page_that_cannot_be_written_does_not_end_the_fit(files, monkeypatch):
    def locked_while_fitting(path, text):
        if "A fit is running" in text:
            raise InputError(f"{path}: cannot be written")

    monkeypatch.setattr(page, "write_text", locked_while_fitting)
    shell = Shell(*files)
    shell.run("data(1); modact(r2=2k); var(r2); plot; fit(lm,9,act)")
    assert shell.values["r2"] == pytest.approx(3000, rel=1e-3)
