import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from extract.base.errors import InputError
from extract.cards import ngspice, sources
from extract.cards.deck import Deck, Slots, Template

TEXT = """\
.param gain = 2 * 3, load=1K
.subckt cell a b params: size=2
R1 a b rmodel 10kOhm tc1=1m
C1 a b c = 1pF
.model dio d(is=1D-14,n=1.1 $ n=9
* rs=7
+ n=1.2)
.ends
R1 x y {load}
V1 x 0 DC 5 AC 1
E1 y 0 x 0 -2.5
M1 d g s b nch W=10u L=2mil
"""


def deck(text):
    return Deck(sources.without_commands(sources.split(text, "test")))


@pytest.mark.parametrize(
    ("name", "value", "line"),
    [
        ("gain", None, ".param gain = 42, load=1K"),
        ("load", 1e3, ".param gain = 2 * 3, load=42"),
        ("cell.size", 2, ".subckt cell a b params: size=42"),
        ("CELL.R1", 1e4, "R1 a b rmodel 42 tc1=1m"),
        ("c1", 1e-12, "C1 a b c = 42"),
        ("DIO'IS", 1e-14, ".model dio d(is=42,n=1.1 $ n=9"),
        ("cell.dio\u2019n", 1.2, "+ n=42)"),
        ("dio:rs", None, "+ n=1.2 rs=42)"),
        ("r1", None, "R1 x y 42"),
        ("v1", 5, "V1 x 0 DC 42 AC 1"),
        ("e1", -2.5, "E1 y 0 x 0 42"),
        ("m1'l", 50.8e-6, "M1 d g s b nch W=10u L=42"),
    ],
)
def test_one_value_is_found_and_replaced(name, value, line):
    statements = deck(TEXT).statements
    slot = Slots(statements).find(name)
    assert slot.value == (value and pytest.approx(value, abs=0))
    template = Template(statements, {"x": slot})
    written = ngspice.lines(template.as_written(statement, {"x": 42.0}) for statement in statements)
    assert [
        new for new, old in zip(written, TEXT.replace("1D-14", "1E-14").splitlines(), strict=True) if new != old
    ] == [line]


def test_an_ambiguous_name_is_refused():
    with pytest.raises(InputError, match=r"could be a\.is or b\.is"):
        Slots(deck(".model a d is=1\n.model b d is=2").statements).find("is")


@pytest.mark.parametrize(
    "lines",
    [".control\necho hello\n.endc", "  .CONTROL\necho hello", "*# echo hello", ".print dc hello", ".end\necho hello"],
)
def test_commands_never_reach_ngspice(lines):
    circuit = deck(f"r1 a 0 1\n{lines}").circuit
    assert Template(circuit, {}).for_ngspice({}) == ["r1 a 0 1"]


@pytest.mark.parametrize(
    "line", [".option x=`hello`", ".option x=$hello", ".csparam x=1", ".model m d_process", "(r1 a 0 1", ".ends"]
)
def test_what_is_no_circuit_is_refused(line):
    with pytest.raises(InputError, match="test, line 2"):
        deck(f"r1 a 0 1\n{line}")


@given(st.lists(st.sampled_from([*TEXT.split(), *"\n\n\n\n+*#=(){}';", ".control", ".endc", "\\\\"])))
def test_any_text_gives_only_descriptive_lines(words):
    with contextlib.suppress(InputError):
        circuit = deck(" ".join(words)).circuit
        Slots(circuit)
        for line in Template(circuit, {}).for_ngspice({}):
            assert "\n" not in line
            assert line[0].isalpha() or line.startswith((".param", ".subckt", ".model", ".ends"))
