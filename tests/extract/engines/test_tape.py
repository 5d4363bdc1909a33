import casadi
import numpy as np

from extract.engines.native import compiler, tape
from extract.engines.native.kernel import Kernel
from tests.support import unavailable

POINTS = np.random.default_rng(0).uniform(-2, 2, (tape.WORTH_IT + 3, 2))


def kernel_of(kind):
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("p")
    f = casadi.if_else(x[0] > 0, casadi.log(x[0]) * casadi.tanh(x[1]), casadi.exp(p * x[1]) / x[0]) + x[1] ** p
    return kind(x, p, [f, casadi.jacobian(f, x)])


def assert_same_as_casadi(kernel):
    for ours, theirs in zip(kernel(POINTS, np.array([1.5])), kernel_of(Kernel)(POINTS, np.array([1.5])), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)


def test_compiled_code_gives_casadis_numbers():
    if not compiler.find_compiler():
        unavailable("needs a C compiler")
    assert_same_as_casadi(kernel := kernel_of(tape.TapeKernel))
    assert kernel._tape


def test_it_works_without_a_compiler(monkeypatch):
    monkeypatch.setenv("CC", "")
    monkeypatch.setattr(tape, "_library", tape._library.__wrapped__)
    assert_same_as_casadi(kernel := kernel_of(tape.TapeKernel))
    assert not kernel._tape
