import pytest

from extract.base.errors import InputError
from station import Shell


def test_save_keeps_comments_where_they_are(files):
    text = "* the load\nR2 100 2k 10k * wirewound, R = 2k\n\n*R1 1 2 3\nC1 = 1p * R2  # a tie\n"
    files[1].write_text(text, "utf-8")
    Shell(*files).run("modact(r2=3k); save")
    numbers = "  1.00000000D+02   2.00000000D+03   1.00000000D+04   3.00000000D+03 "
    assert files[1].read_text("utf-8") == text.replace("100 2k 10k", numbers)
    assert Shell(*files).values == pytest.approx({"r2": 3000, "c1": 3e-9}, abs=0)


def test_a_temperature_under_a_table_does_not_pass_to_the_next_group(files):
    group = "VIN V(OUT)\n1 0.75\n"
    files[2].write_text(f"!IDENT: hot=DC\n{group}!TEMP=127\n\n!IDENT: cold=DC\n{group}", "utf-8")
    with pytest.raises(InputError, match="line 4: this !TEMP is in no group"):
        Shell(*files)


def test_a_transient_group_sets_a_source_that_has_a_waveform(files):
    rows = "TIME 2 4\n0 1.5 3\n1u 1.5 3\n"
    files[2].write_text(f"!IDENT: TR(VIN=2)\nTIME V(OUT)\n1u 1.5\n\n!IDENT: TR[VIN/V(OUT)]\n{rows}", "utf-8")
    shell = Shell(*files)
    shell.run("err(act)")
    assert shell.error < 1e-9
