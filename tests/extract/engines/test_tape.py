import casadi
import numpy as np
import pytest

from extract.engines.native import compiler, runtime
from extract.engines.native.kernel import Kernel, fingerprint
from tests.support import unavailable

X, P = casadi.SX.sym("x", 2), casadi.SX.sym("p")
FORMULA = casadi.if_else(X[0] > 0, casadi.log(X[0]) * casadi.tanh(X[1]), casadi.exp(P * X[1]) / X[0]) + X[1] ** P
POINTS = np.random.default_rng(0).uniform(-2, 2, (203, 2))
POINTS[40:150, 1] = 0.5  # The second input is like a temperature, which stays the same over many points.


def kernel_of(output):
    return Kernel(X, P, [output], moving=1)


def by_casadi(output):
    function = casadi.Function("reference", [X, P], [output])
    return np.array([function(point, 1.5).full() for point in POINTS])


@pytest.fixture(params=["compiled", "plain"])
def is_compiled(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setattr(runtime, "library", lambda: None)
    elif not compiler.find_compiler():
        unavailable("needs a C compiler")
    return request.param == "compiled"


def test_a_kernel_and_any_of_its_columns_give_casadis_numbers(is_compiled):
    row = casadi.horzcat(FORMULA, casadi.jacobian(FORMULA, casadi.vertcat(X, P)), casadi.SX(1, 1), P * X[1])
    kernel, expected = kernel_of(casadi.vertcat(row, 2 * row)), by_casadi(casadi.vertcat(row, 2 * row))
    assert bool(kernel.tape) == is_compiled
    np.testing.assert_allclose(kernel(POINTS, np.array([1.5]))[0], expected, rtol=1e-12)
    for wanted in [(3, 0), (4, 5, 4), ()]:
        found = kernel.columns(wanted)(POINTS, np.array([1.5]))[0]
        np.testing.assert_allclose(found, expected[..., list(wanted)], rtol=1e-12)


def test_an_operation_that_the_interpreter_lacks_is_left_to_casadi(is_compiled):
    kernel = kernel_of(output := casadi.erfinv(X[0] / 3))
    np.testing.assert_allclose(kernel(POINTS, np.array([1.5]))[0], by_casadi(output))
    assert not kernel.tape


def test_formulas_that_differ_in_one_bit_have_different_fingerprints():
    assert fingerprint([X], [0.1 * X]) == fingerprint([X], [0.1 * X]) != fingerprint([X], [np.nextafter(0.1, 1) * X])
