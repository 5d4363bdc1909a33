"""`lm` on problems from NIST's Statistical Reference Datasets for nonlinear regression, from both of their starts.

The first two are of lower difficulty in NIST's grading, and the others of higher. NIST gives no bounds, so each
parameter gets a logarithmic range from a thousandth of its smaller start to a thousand times its larger one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

from extract.fitting.error_problem import ErrorProblem
from extract.fitting.optimizers import Limits, minimise


class Certified(NamedTuple):
    formula: Callable
    x: str
    y: str
    starts: tuple[str, str]
    answer: str
    sum_of_squares: float


PROBLEMS = {
    "Misra1a": Certified(
        lambda x, b1, b2: b1 * (1 - np.exp(-b2 * x)),
        x="77.6 114.9 141.1 190.8 239.9 289 332.8 378.4 434.8 477.3 536.8 593.1 689.1 760",
        y="10.07 14.73 17.94 23.93 29.61 35.18 40.02 44.82 50.76 55.05 61.01 66.4 75.47 81.78",
        starts=("500 0.0001", "250 0.0005"),
        answer="238.94212918 0.00055015643181",
        sum_of_squares=0.12455138894,
    ),
    "DanWood": Certified(
        lambda x, b1, b2: b1 * x**b2,
        x="1.309 1.471 1.49 1.565 1.611 1.68",
        y="2.138 3.421 3.597 4.34 4.882 5.66",
        starts=("1 5", "0.7 4"),
        answer="0.76886226176 3.8604055871",
        sum_of_squares=0.0043173084083,
    ),
    "BoxBOD": Certified(
        lambda x, b1, b2: b1 * (1 - np.exp(-b2 * x)),
        x="1 2 3 5 7 10",
        y="109 149 149 191 213 224",
        starts=("1 1", "100 0.75"),
        answer="213.80940889 0.54723748542",
        sum_of_squares=1168.0088766,
    ),
    "Rat42": Certified(
        lambda x, b1, b2, b3: b1 / (1 + np.exp(b2 - b3 * x)),
        x="9 14 21 28 42 57 63 70 79",
        y="8.93 10.8 18.59 22.33 39.35 56.11 61.73 64.62 67.08",
        starts=("100 1 0.1", "75 2.5 0.07"),
        answer="72.462237576 2.6180768402 0.067359200066",
        sum_of_squares=8.0565229338,
    ),
    "Rat43": Certified(
        lambda x, b1, b2, b3, b4: b1 / (1 + np.exp(b2 - b3 * x)) ** (1 / b4),
        x="1 2 3 4 5 6 7 8 9 10 11 12 13 14 15",
        y="16.08 33.83 65.8 97.2 191.55 326.2 386.87 520.53 590.03 651.92 724.93 699.56 689.96 637.56 717.41",
        starts=("100 10 1 1", "700 5 0.75 1.3"),
        answer="699.6415127 5.2771253025 0.75962938329 1.2792483859",
        sum_of_squares=8786.404908,
    ),
    "MGH09": Certified(
        lambda x, b1, b2, b3, b4: b1 * (x**2 + x * b2) / (x**2 + x * b3 + b4),
        x="4 2 1 0.5 0.25 0.167 0.125 0.1 0.0833 0.0714 0.0625",
        y="0.1957 0.1947 0.1735 0.16 0.0844 0.0627 0.0456 0.0342 0.0323 0.0235 0.0246",
        starts=("25 39 41.5 39", "0.25 0.39 0.415 0.39"),
        answer="0.19280693458 0.19128232873 0.12305650693 0.13606233068",
        sum_of_squares=0.00030750560385,
    ),
    "MGH10": Certified(
        lambda x, b1, b2, b3: b1 * np.exp(b2 / (x + b3)),
        x="50 55 60 65 70 75 80 85 90 95 100 105 110 115 120 125",
        y="34780 28610 23650 19630 16370 13720 11540 9744 8261 7030 6005 5147 4427 3820 3307 2872",
        starts=("2 400000 25000", "0.02 4000 250"),
        answer="0.005609636471 6181.3463463 345.22363462",
        sum_of_squares=87.945855171,
    ),
}


def numbers(text):
    return np.array(text.split(), float)


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("name", PROBLEMS)
def test_finds_the_certified_values(name, start):
    problem = PROBLEMS[name]
    x, y, starts = numbers(problem.x), numbers(problem.y), np.log([numbers(text) for text in problem.starts])
    lowest, span = starts.min(axis=0) - np.log(1e3), np.ptp(starts, axis=0) + np.log(1e6)

    def errors(points):
        return problem.formula(x, *np.exp(lowest + span * points).T[..., None]) - y

    def jacobian(point):
        """Exact, by a complex step."""
        return errors(point + 1e-30j * np.eye(len(point))).imag.T / 1e-30

    first, limits = (starts[start] - lowest) / span, Limits(2000, tolerance=1e-15)
    outcome = minimise("lm", ErrorProblem(errors, jacobian=jacobian), first, limits)
    assert np.exp(lowest + span * outcome.point) == pytest.approx(numbers(problem.answer), rel=1e-6)
    assert outcome.cost * len(y) == pytest.approx(problem.sum_of_squares, rel=1e-9)
