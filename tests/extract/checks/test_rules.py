"""Each rule finds a fault that is planted in a small card, and passes the sound card."""

import re
import subprocess

import pytest

import station
from tests.support import require_ngspice

NPN = "is=3e-16 bf=120 vaf=60 ikf=20m rb=40 re=3 cje=30f cjc=12f tf=4p"
NMOS = "level=54 version=4.8 toxe=5n"
SIZES = {"w": "1u:8u", "l": "0.4u:8u"}


def mos(*lines, model="", pins="d g s b", parameters="w=2u l=1u", sizes="w={w} l={l}"):
    own = [f".model n nmos {NMOS} vth0=0.5 {model}"] if model is not None else []
    return [f".subckt part {pins} {parameters}", f"m1 d g s b n {sizes}", *lines, *own, ".ends"]


def npn(*lines, model="", parameters="", on_element=""):
    return [
        f".subckt part c b e {parameters}",
        f"q1 c b e q {on_element}",
        *lines,
        f".model q npn {NPN} {model}",
        ".ends",
    ]


def binned(*bins):
    return mos(*(f".model n.{k} nmos {NMOS} wmin=0.2u wmax=1 {own}" for k, own in enumerate(bins)), model=None)


@pytest.fixture
def checked(tmp_path):
    require_ngspice()

    def run(lines, **settings):
        (tmp_path / "card.lib").write_text("\n".join(lines), "utf-8")
        return station.check(tmp_path / "card.lib", out=tmp_path / "out", settings=settings)

    return run


ALWAYS = {"multiplier", "noise", "temperature", "slopes", "capacitance", "repeatable", "circuits"}
SOUND = {
    "nmos": (mos(), SIZES, {"sizes", "symmetry"}),
    "pmos": ([f".model p pmos {NMOS} vth0=-0.5"], {}, {"symmetry"}),
    "npn": (npn(), {}, set()),
    "a slow lag, as of heat": (npn("r1 b lag 100k", "l1 lag e 0.1"), {}, set()),
    "pnp": ([f".model q pnp {NPN}"], {}, set()),
    "diode with a resistor": (
        [".subckt part 1 2", "r1 1 3 2", "d1 3 2 d", ".model d d is=1e-14 cjo=1p", ".ends"],
        {},
        set(),
    ),
    "diode": ([".model d d is=1e-14 rs=2 cjo=1p bv=6"], {"vak": "-6.2:0.9"}, set()),
    "jfet": ([".model j njf vto=-2 beta=1m lambda=0.02 cgs=1p cgd=1p"], {}, set()),
    "even bins": (binned("lmin=0.2u lmax=2u vth0=0.5", "lmin=2u lmax=1 vth0=0.5"), {}, {"sizes", "symmetry"}),
}


@pytest.mark.parametrize(("lines", "settings", "names"), SOUND.values(), ids=SOUND)
def test_a_sound_card_passes(checked, lines, settings, names, tmp_path):
    found = checked(lines, **settings)
    assert (found.passed, found.warnings) == (True, ())
    assert set(found.to_json()["checks"]) == ALWAYS | names
    assert not list((tmp_path / "out").glob("check-*"))


FAULTY = {
    "m is swallowed": (npn(parameters="m=1"), {}, "multiplier", "1 times the conductance"),
    "m is a grading coefficient": (
        [".subckt part a k", ".param m=0.4", "d1 a k d", ".model d d cjo=1p m={m}", ".ends"],
        {},
        "multiplier",
        "4 times m",
    ),
    "a substrate capacitance ignores m": (
        [line.replace("c b e", "c b e s") for line in npn("c1 c s 20f", parameters="m=1", on_element="m={m}")],
        {},
        "multiplier",
        "times the output capacitance",
    ),
    "a finger count does nothing": (npn(parameters="nx=1"), {}, "multiplier", "2 times nx gives 1 times"),
    "no noise": (
        [".subckt part a k", "b1 a k i=1e-14*(exp(v(a,k)/0.027)-1)", ".ends"],
        {},
        "noise",
        "noise is missing",
    ),
    "a hole": (
        binned("lmin=0.2u lmax=1.9u vth0=0.5", "lmin=2u lmax=1 vth0=0.5"),
        {},
        "sizes",
        r"cannot simulate .* l = 1\.9",
    ),
    "a step between bins": (
        binned("lmin=0.2u lmax=3u vth0=0.5", "lmin=3u lmax=1 vth0=0.53"),
        {},
        "sizes",
        "jumps .* l passes 3 um",
    ),
    "a step in the text": (
        mos(sizes="w={w > 3u ? 1.2*w : w} l={l}"),
        SIZES,
        "sizes",
        r"jumps by 2[01].* w passes (3|2\.99|3\.0)",
    ),
    "a fatal parameter": (mos(model="u0=0.04 lu0=-0.03"), SIZES, "sizes", "Fatal: u0"),
    "a size that is dropped": (mos(sizes="w=2u l={l}"), SIZES, "sizes", "w has no effect"),
    "a junction that is dropped": (mos(parameters="w=2u l=1u ad=0 pd=0"), {}, "sizes", "ad and pd add no capacitance"),
    "fatal when hot": (mos(model="vsat=8e4 at=3e5"), {}, "temperature", "Fatal: Vsat.* 125 C"),
    "a threshold that rises when hot": (mos(model="kt1=0.7"), {}, "temperature", r"moves by \+"),
    "an absurd gain when cold": (npn(model="xtb=9"), {}, "temperature", "current gain is"),
    "negative gds": (mos("b1 d s i=-40u*v(d,s)*max(v(g,s)-0.6,0)^2"), {"vgs": "0:1.2"}, "slopes", "gds is negative"),
    "negative gm": (mos(model="ub=6e-17"), {"vgs": "0:2.5"}, "slopes", "gm is negative"),
    "too steep": (npn(model="nf=0.8"), {}, "slopes", r"1\.2\d times as steeply"),
    "a kink": (mos("b1 d s i=1m*max(v(g,s)-0.93,0)*v(d,s)"), {}, "slopes", r"kink against Vgs, at Vgs = 0\.93 V"),
    "a glitch": (mos("c1 g b c='v(g,b) > 0.63 ? 8f : 1f'"), {}, "capacitance", r"jumps .* Vgs = 0\.63 V"),
    "a negative capacitance": (mos("c1 g b -20f"), {}, "capacitance", "negative"),
    "a resistor on one side": (
        [line.replace("m1 d g s", "m1 d g si") for line in mos("r1 si s 300")],
        {},
        "symmetry",
        "exchanging d and s",
    ),
    "a random typical corner": (
        [".param spread={agauss(0,1,1)}", *npn(model="ise={1e-14*exp(spread)}")],
        {},
        "repeatable",
        "random",
    ),
}


@pytest.mark.parametrize(("lines", "settings", "name", "says"), FAULTY.values(), ids=FAULTY)
def test_a_planted_fault_is_found(checked, lines, settings, name, says):
    found = checked(lines, **settings)
    outcome = found.to_json()["checks"][name]
    assert not (found.passed or outcome["passed"])
    assert re.search(says, outcome["detail"]), outcome["detail"]
    assert name in found.verdict


def test_the_deck_of_a_finding_repeats_it_in_the_program(checked, tmp_path):
    (finding,) = checked(FAULTY["too steep"][0]).to_json()["checks"]["slopes"]["findings"]
    done = subprocess.run(["ngspice", "-b", finding["deck"]], cwd=tmp_path / "out", capture_output=True, text=True)
    rows = [
        [float(cell) for cell in line.split()[1:3]] for line in done.stdout.splitlines() if re.match(r"(20|21)\t", line)
    ]
    (v1, i1), (v2, i2) = rows[:2]
    assert (i2 / i1) ** (0.02586 / (v2 - v1)) == pytest.approx(2.718 ** (1 / 0.8), rel=0.03)
    assert finding["text"] in (tmp_path / "out/report.html").read_text("utf-8")
