import io
import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest

from extract.base.errors import InputError
from extract.engines.ngspice import pool
from station import Shell
from station.shell import page

REPORT_EXAMPLES = """\
data(1,3-5,6(1-3,5))
data(name1,name3-name5,name6(1-3,5))
var(1,3,5-7,12)
var (HBT\u2019IS,HBT\u2019NF,HBT\u2019 IKF-HBT\u2019NE,HBT\u2019ISC)
fit(nag,25,act)
new (newgroup=oldgroup(1,3-7,9(3)20,25))
temp(1=75.0,3=50.0)
moderr (1=9,3=2)
modact (1=5E-24,4=100.0)
modact (HBT\u2019 IS=5E-24 ,HBT\u2019VAF=25.0)
coef(1.2=0.5,2=0.75)
# a comment
* another
data(1-4)
var(1-5,10,12)
fit(sim,100,act)
if ERROR>0.1 then
    data(1,2)
    var(1-3,5)
    fit(sim,50,act)
    if ERROR<0.5 then
        var(1-5,10,12)
        data(1-4)
        fit(sim,50,act)
    else
    endif
endif
fit(nag,25,act)
LIST
DEL(newgroup)
"""


def said(files, script):
    lines = []
    Shell(*files, say=lines.append).run(script)
    return "\n".join(lines)


def error(files, script):
    shell = Shell(*files)
    shell.run(f"{script}\nerr(act)")
    return shell.error


def test_the_examples_of_the_report_run(files, waferstation):
    Path("script").write_text(REPORT_EXAMPLES, "utf-8")
    done = waferstation("shell", *files, "--script", "script")
    assert (done.status, done.err) == (0, "")
    assert "newgroup: DC, 11 rows" in done.out


def test_selections_weights_and_temperatures_enter_the_error(files):
    """With R2 = 2k the output is 2/3 of the input, not 3/4."""
    assert error(files, "") < 1e-9
    off = "modact(r2=2k)\n"
    assert error(files, off + "data(1(1))") == pytest.approx(1 / 9)
    assert error(files, off + "data(1(1-3))") == pytest.approx((1 / 9 + 0 + 1 / 3) / 3)
    assert error(files, off + "data(1(1,3),2(2)); coef(1.3=0.5, 2=7)") == pytest.approx((1 / 9 + 1 / 6) / 2 / 2)
    assert error(files, off + "data(1(1)); moderr(1=10)") == pytest.approx(np.log(9 / 8))
    assert error(files, off + "new(ends=name1(1,25)); data(ends(1)); moderr(ends=1)") == pytest.approx(2.6 / 12)
    assert error(files, "temp(1=127); data(1(1),2(1))") == pytest.approx((0.75 - 0.6) / 0.75 / 2)


def test_a_blank_separates_items_like_a_comma(files):
    text = said(files, "data(1(1) 3); var(1 1); fit sim 1 act")
    assert re.findall(r"(\S+) += ", text) == ["RETURN", "HBT'IS", "ERROR"]
    assert re.findall(r"name\d", text) == ["name1", "name3"]


def test_settings_hold_for_their_own_group_of_any_type(files):
    corner, t = 1 / (2 * np.pi * 750e-9), np.array([0.3e-6, 1e-6, 2e-6])
    rise = "\n".join(f"{time} {0.75 * (1 - np.exp(-(time - 0.5e-9) / 750e-9))}" for time in t)
    files[2].write_text(
        f"!TEMP=127\n!IDENT: hot=DC(VIN=2)\nVB V(OUT)\n0 1.2\n\n!IDENT: cold=DC[VIN/V(OUT)]\nVB 1 4\n0 0.75 3\n\n"
        f"!IDENT: load=DC(VIN=2)\nR2 V(OUT)\n1k 1\n9k 1.8\n\n!IDENT: heat=DC\nTEMP V(OUT)\n27 .75\n127 .6\n\n"
        f"!IDENT: AC(R1=1k)\nFREQ VM(OUT) VP(OUT) VDB(IN,0) VR(OUT)\n{corner} {0.75 / 2**0.5} 315 0 0.375\n\n"
        f"!IDENT: step=TR(VB=0.1)\nTIME V(OUT)\n{rise}\n",
        "utf-8",
    )
    assert error(files, "") < 1e-5


def test_d_exponents_in_the_circuit(files):
    """IS is a variable that has the written value; IKR and the resistor are not variables."""
    files[2].write_text("!IDENT: DC\n!ERRFUN=2\nVB I(VB) V(OUT)\n1.3 1e-3 1\n", "utf-8")
    fortran = files[0].read_text("utf-8").replace("1k TC1=0.01", "1.0D+03 TC1=1d-2")
    errors = []
    for text in (fortran, re.sub(r"(?<=\d)[dD](?=[+-])", "e", fortran)):
        files[0].write_text(text, "utf-8")
        errors.append(error(files, "temp(1=50)"))
    assert errors[0] == errors[1]


def test_a_source_outside_a_subcircuit_controls_an_element_in_it(files):
    """As in the report's own circuit. The subcircuit with a source of the same name keeps its own."""
    blocks = """
    .subckt outer a
    F1 0 a VIN 2
    R a 0 1k
    .ends
    .subckt own a
    I1 0 n 1m
    VIN n 0 0
    H1 a 0 VIN 1k
    .ends
    X1 p outer
    X2 q outer
    X3 r own
    """
    files[0].write_text(files[0].read_text("utf-8").replace(".END", blocks), "utf-8")
    files[2].write_text("!IDENT: DC\nVIN V(P) V(Q) V(R)\n1 -0.5 -0.5 1\n4 -2 -2 1\n", "utf-8")
    assert error(files, "") < 1e-9


@pytest.mark.parametrize(
    ("condition", "holds"),
    [("ERROR>0.1 & RETURN=1", True), ("error<1D-3 | return<>1", False), ("(ERROR>9 | ERROR<1) & RETURN>=1", True)],
)
def test_conditions(files, condition, holds):
    script = f"modact(r2=2k); var(1); fit(sim,1,act)\nIF {condition} THEN help(new) ELSE help(del) END"
    text = said(files, script)
    assert ("NEW(" in text, "DEL(" in text) == (holds, not holds)


def test_save_and_load(files, monkeypatch):
    before = files[1].read_bytes()
    text = said(files, "var(r2); fit(lm,50,nom); modmin(r2=2.5k); save(kept.var); write(fitted.ckt)")
    assert text.splitlines()[-2:] == ["Variables: kept.var", "Circuit: fitted.ckt"]
    assert files[1].read_bytes() == before
    assert "\nR1 in out 1k TC1=0.01\nR2 out 0 " in Path("fitted.ckt").read_text("utf-8")
    shell = Shell(*files)
    shell.run("modact(r2=200); load(kept.var)")
    assert shell.values["r2"] == pytest.approx(3000, rel=1e-4)

    def full_disk(_):
        raise OSError(28, "")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space"):
        shell.run("save")
    assert files[1].read_bytes() == before


def test_the_page_follows_a_fit(files, monkeypatch):
    pages = []
    monkeypatch.setattr(
        page,
        "write_text",
        lambda _, text: pages.append(("A fit is running" in text, "let reload = setTimeout" in text)),
    )
    Shell(*files).run("data(1); var(r2); plot; fit(lm,3,nom); noplot; fit(lm,3,nom)")
    assert pages[0] == pages[-2] == (False, True)
    assert set(pages[1:-2]) == {(True, True)}
    assert pages[-1] == (False, False)


def test_the_prompt_asks_and_survives_errors(files, waferstation, monkeypatch):
    typed = (
        "fti\ndata\n1\nvar(99)\nvar(r2)\nfit(lm)\n20\nnom\nif error<1e-4 then\nhistory\nendif\n<absent\nquit\nhelp\n"
    )
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    done = waferstation("shell", *files)
    assert done.status == 0
    assert [line.split()[:5] for line in done.err.splitlines()] == [
        ["Error:", "there", "is", "no", "command"],
        ["Error:", "there", "is", "no", "variable"],
        ["Error:", "absent:", "cannot", "be", "read:"],
    ]
    assert "most iterations: " in done.out
    assert "R2 = 3000" in done.out
    assert "fit(lm)\n" in done.out
    assert "MODACT" not in done.out


@pytest.mark.skipif(os.name != "posix", reason="stops a process by a signal")
@pytest.mark.parametrize("fate", ["SIGKILL", "SIGSTOP"])
def test_a_fit_finishes_when_its_worker_is_killed_or_hangs(files, fate):
    victims = []

    def strike_once(line):
        if line.startswith("  ...") and float(line.split()[1]) < 0.1 and not victims:
            victims.append(pool.shared().runners[0].process)
            victims[0].send_signal(getattr(signal, fate))

    pool.use_workers(1)
    shell = Shell(*files, say=strike_once)
    shell.run("data(1); var(r2); fit(sim,40,nom)")
    assert victims[0].poll() is not None
    assert shell.values["r2"] == pytest.approx(3000, rel=1e-3)
    pool.use_workers()


def test_ctrl_c_keeps_the_best_values(files):
    def interrupt(line):
        if line.startswith("  ...") and float(line.split()[1]) < 0.1:
            raise KeyboardInterrupt

    shell = Shell(*files, say=interrupt)
    with pytest.raises(KeyboardInterrupt):
        shell.run("modact(r2=2k); var(r2); fit(sim,99,act)")
    assert shell.values["r2"] > 2200


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("save\nfitt(nag,1,act)", "script, line 2: there is no command 'fitt'; did you mean 'fit'"),
        ("fit(nag)", "FIT needs: most iterations"),
        ("fit(newton,5,act)", "no optimizer 'newton'"),
        ("\nif ERROR>1 then\n", "line 2: this IF has no ENDIF"),
        ("if ERROR>1 then endif", "ERROR has no value"),
        ("else", "ELSE without an IF"),
        ("data(1(9))", "no column in name1 '9'"),
        ("data(3-1)", "backwards"),
        ("data(1", "')' is missing"),
        ("modact(r2=1meg)", "within its bounds, 100 to 10000"),
        ("modmin(r2=5k)", "within its bounds"),
        ("moderr(1=11)", "numbered 1 to 10"),
        ("temp(1=-300)", "no temperature"),
        ("del(7)", "only a group that NEW made"),
        ("new(a=1(1));new(b=1(2));del(a)", "only the newest group, b"),
        ("save(c.dat)", "input files"),
        ("save(.)", "is a folder"),
        ("<other", "other, line 1: "),
    ],
)
def test_faults_of_a_script(files, waferstation, script, message):
    before = files[1].read_bytes()
    Path("script").write_text(script, "utf-8")
    Path("other").write_text("<script", "utf-8")
    assert message in waferstation.refuses("shell", *files, "--script", "script")
    assert files[1].read_bytes() == before


@pytest.mark.parametrize(
    ("which", "old", "new", "message"),
    [
        (0, "R2 out", "R3 out", "c.var, line 12: the circuit has no parameter or element value 'r2'"),
        (0, ".END", ".include c.ckt", "c.ckt, line 10: the includes run in a circle"),
        (1, "HBT'NR ", "HBT'NRR ", "no parameter 'hbt.nrr'"),
        (1, "100 2k", "100 2x", "c.var, line 12: '2x' is not a number"),
        (1, "100 2k", "100 50", "c.var, line 12: R2: its nominal value"),
        (1, "R1 ", "R2 ", "line 12: R2 is on line 11 already"),
        (1, "* var", "C1 = 1n * lenght\n*", "c.var, line 1: there is no variable 'lenght'"),
        (2, "0.2 0.15", "0.2", "c.dat, line 4: 5 values, but the header has 6"),
        (2, "\n0.4 ", "\n\n0.4 ", "line 6: data before any !IDENT line"),
        (2, "V(IN) ", "V(INN) ", "c.dat, line 1: c.ckt has no node 'inn'"),
        (2, "I(VIN)", "I(R1)", "no voltage source or inductor 'r1'"),
        (2, "VIN V", "VX V", "c.dat, line 1: the circuit has no parameter or element value 'vx'"),
        (2, "=DC", "=TR", "line 3: the first column of"),
        (2, "name2", "NAME1", "there is a group NAME1 already"),
    ],
)
def test_faults_of_the_files(files, waferstation, which, old, new, message):
    files[which].write_text(files[which].read_text("utf-8").replace(old, new, 1), "utf-8")
    Path("script").write_text("err(act)", "utf-8")
    assert message in waferstation.refuses("shell", *files, "--script", "script")


def test_a_circuit_that_cannot_be_simulated(files, waferstation):
    files[0].write_text(files[0].read_text("utf-8").replace(".END", "V2 in 0 5"), "utf-8")
    Path("script").write_text("data(1)\nerr(act)", "utf-8")
    message = waferstation.refuses("shell", *files, "--script", "script", status=3)
    assert "line 2: ngspice could not simulate group name1" in message
