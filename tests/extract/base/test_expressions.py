import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from extract.base.errors import InputError
from extract.base.expressions import evaluate
from extract.base.units import parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("-2 ^ 2", -4),
        ("2 ^ 3 ^ 2", 512),
        ("8 / 4 / 2", 1),
        ("max(1, 3m, 2k) - abs(-1)", 1999),
        ("1 < 2 <= 2 and not 3 < 2", True),
        ("0.1 + 0.2 <= 0.3", True),
        ("'a' == 'b' or 0", False),
    ],
)
def test_values(text, value):
    assert evaluate(text, {}) == pytest.approx(value)


def test_arrays():
    assert evaluate("0.5 < VBE < 0.8", {"vbe": np.array([0.4, 0.6, 0.9])}).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("vbee > 1", "did you mean 'vbe'"),
        ("(1 + 2", "is missing"),
        ("__import__('os')", "no function"),
        ("(" * 100 + "1" + ")" * 100, "nested"),
        ("1+" * 2000 + "1", "at most"),
    ],
)
def test_faults(text, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(text, {"vbe": 1.0})


@given(st.text("01.ex+-*/^(), <=>'aorntd", max_size=14))
def test_any_text_gives_a_value_or_our_error(text):
    try:
        assert evaluate(text, {"x": 2.0}) is not None
    except InputError as error:
        assert text in str(error)


@pytest.mark.parametrize(("text", "value"), [("4.15n", 4.15e-9), ("1meg", 1e6), ("20mA", 0.02), ("-1e-3", -1e-3)])
def test_spice_suffixes(text, value):
    assert parse_number(text) == pytest.approx(value)
