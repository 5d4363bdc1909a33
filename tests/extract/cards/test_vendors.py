"""LTspice's and PSpice's syntax, run in ngspice and compared with what those simulators' manuals define."""

import math

import numpy as np
import pytest

import station
from extract.base.errors import InputError
from extract.base.units import thermal_voltage
from extract.cards import sources
from extract.cards.deck import Deck, Template
from tests.support import require_ngspice, spice

VOLTS = 0.5
JUNCTION = 1e-12 * math.expm1(VOLTS / thermal_voltage(27))
# Each lies between the node `a`, which is at 0.5 V and 27 C, and ground.
CURRENTS = [
    ("d1 a 0 m\n.model m D(Is=1p Iave=200m Vpk=75 mfg=Acme type=silicon)", JUNCTION),
    ("d1 a 0 m\n.model m D(Is=1p mfg=On-Semi Ipk=1 diss=0.5 type=Schottky)", JUNCTION),
    ("d1 a 0 m 3\n.model m D(Is=1p dev=5% lot/gauss 2% t_measured=27)", 3 * JUNCTION),
    ("d1 a 0 kid\n.model m D(Is=1p N=2)\n.model kid AKO:m D(N=1)", JUNCTION),
    ("d1 a 0 kid\n.model m D(Is=1p N=2)\n.model kid ako: m (N=1)", JUNCTION),
    ("q1 a a 0 m\n.model m NPN(Is=1p BF=100 Vceo=40 Icrating=200m mfg=Acme)", 1.01 * JUNCTION),
    ("q1 a a 0 [0] m 2\n.model m NPN(Is=1p BF=100)", 2.02 * JUNCTION),
    ("q1 0 0 a m\n.model m LPNP(Is=1p BF=100)", 1.01 * JUNCTION),
    ("r1 a 0 4k7", VOLTS / 4700),
    ("r1 a 0 2R2 noiseless", VOLTS / 2.2),
    ("r1 a 0 100 TC=0.01,0", VOLTS / 100),
    ("r1 a 0 m 100\n.model m RES(R=2 TC1=0.01)", VOLTS / 200),
    (".param r0=5 tc=0.1\nr1 a 0 {r0*{tc*TEMP+1}}", VOLTS / 18.5),
    (".param r0 50\nr1 a 0 {r0}", VOLTS / 50),
    (".param r0=5\nr1 a 0 {r0**2}", VOLTS / 25),
    ("r1 a 0 {IF(2>1 & 1>2, 10, 20)}", VOLTS / 20),
    ("r1 a 0 {LIMIT(500, 10, 100)}", VOLTS / 100),
    ("r1 a 0 {TABLE(5, 0, 10, 2, 30)}", VOLTS / 30),
    ("g1 a 0 VALUE={PWRS(-V(a), 2) + 2*PWR(-V(a), 2)}", VOLTS**2),
    ("g1 a 0 VALUE = {LIMIT(V(a), 0, 0.1) * STP(V(a))}", 0.1),
    ("g1 a 0 VALUE {V(a) / 10}", VOLTS / 10),
    ("g1 a 0 TABLE {V(a)} = (0, 0) (1, 2m) (2, 2m)", 1e-3),
    ("g1 a 0 TABLE {V(a)} (0, 0) (1, 2m) (2, 2m)", 1e-3),
    ("g1 a 0 POLY(1) (a, 0) 0 1m 2m", 1e-3),
    ("b1 a 0 I=if(V(a) > 0.2, table(V(a), 0, 0, 0.25, 1m), 0)", 1e-3),
    (f"b1 a 0 I=table(V(a), {', '.join(f'{k / 100}, {k}m' for k in range(20))})", 19e-3),
    ("b1 a 0 I=uramp(V(a)) * pi / 1k", math.pi * VOLTS / 1e3),
    ("l1 a 0 1u Rser=4 Rpar=4", VOLTS / 2),
    ("c1 a 0 1p Rser=1 Rpar=1k", VOLTS / 1e3),
    ("s1 a 0 a 0 m\n.model m VSWITCH(RON=10 ROFF=1meg VON=0.3 VOFF=0.1)", VOLTS / 10),
    ("s1 a 0 a 0 m\n.model m VSWITCH(RON=10 ROFF=1k VON=1 VOFF=0)", VOLTS / 100),
    ("s1 a 0 a 0 m\n.model m VSWITCH(RON=10 ROFF=1k VT=0.2 VH=0.1)", VOLTS / 10),
    ("x1 a part PARAMS: r=20\n.subckt part 1 PARAMS: r=5\nr1 1 0 {r}\n.ends part", VOLTS / 20),
    ("x1 a part\nr2 $G_MID 0 10\n.subckt part 1\nr1 1 $G_MID 10\n.ends", VOLTS / 20),
]


@pytest.mark.parametrize(("text", "amperes"), CURRENTS)
def test_a_vendors_text_draws_the_current_that_it_means(text, amperes):
    statements = Deck(sources.split(text, "part.lib")).circuit
    template = Template(statements, {})
    lines = [line for s in statements for line in "".join(template.as_written(s, {}).pieces).split("\n")]
    ((current,),) = spice.run_deck([*lines, f"va a 0 {VOLTS}", spice.OPTIONS], ["op", "wrdata out i(va)"])
    assert -current == pytest.approx(amperes, rel=2e-3)


def test_ngspices_own_text_is_left_as_it_is():
    text = ".param temp_k=300\nb1 a 0 i=pwr(v(a), 2) * (v(a) > 0 && temper > 0)\nr1 a 0 1k tc1=1m\nd1 a 0 m area=2"
    assert "\n".join(line.text for s in Deck(sources.split(text, "a")).statements for line in s.lines) == text


@pytest.fixture
def fit(tmp_path):
    """Fits IS of the subcircuit in a text to an ideal diode with 2 pA."""
    require_ngspice()
    volts = np.linspace(0.3, 0.5, 5)
    rows = "".join(f"{v},{2e-12 * np.expm1(v / thermal_voltage(27))}\n" for v in volts)
    (tmp_path / "a.csv").write_text(f"Va,Ia\n{rows}", "utf-8")
    recipe = """card = { file = "part.lib", family = "diode", pins = ["a", "k"] }
    parameters.is = { lower = 1e-15, upper = 1e-9 }
    data.all.compare.ia = { error = "log" }
    stages.dc = { data = ["all"], fit = ["is"] }"""
    (tmp_path / "r.toml").write_text(recipe, "utf-8")

    def fitted(body):
        (tmp_path / "part.lib").write_text(f"* a part\n.subckt part 1 2\n{body}\n.ends\n", "utf-8")
        return station.extract(tmp_path / "r.toml", tmp_path / "a.csv")

    return fitted


def test_a_fitted_vendors_card_runs_in_ngspice_as_it_is(fit):
    result = fit("r1 1 3 {1m*{1+TEMP}}\nd1 3 2 m\n.model m D(Is=1p Iave=1 mfg=Acme type=silicon)")
    ((current,),) = spice.run_deck([result.card, "x1 a 0 part", f"va a 0 {VOLTS}"], ["op", "wrdata out i(va)"])
    assert (result.values["is"], -current) == pytest.approx((2e-12, 2 * JUNCTION), rel=0.01)


@pytest.mark.parametrize(
    ("body", "line"),
    [
        ("d1 1 2 m\nr1 1 2 {nowhere}\n.model m d is=1p", 4),
        ("d1 1 2 m\n.model m d is=1p\nq1 1 1 2 absent", 5),
        ("d1 1 2 m\n.model m d is=1p\nx1 1 2 absent", 5),
        ("d1 1 2 m\n.model m d is=1p n={strange(2)}", 4),
        ("d1 1 2 m\nb1 1 2 i=strange(v(1))\n.model m d is=1p", 4),
        ("d1 1 2 m\n.model m d is=1p Vfwd=0.6 Ron=1", 4),
    ],
)
def test_a_card_that_ngspice_cannot_read_is_refused_at_its_line(fit, body, line):
    with pytest.raises(InputError, match=rf"part\.lib, line {line}:"):
        fit(body)
