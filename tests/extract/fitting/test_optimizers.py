import numpy as np
import pytest
from scipy.optimize import lsq_linear

from extract.base.errors import InputError, SimulationError
from extract.fitting.error_problem import ErrorProblem
from extract.fitting.optimizers import Figures, Interrupted, Limits, Problem, minimise

LOCAL = ["lm", "simplex", "quasi-newton"]
GLOBAL = ["auto", "diffusion", "anneal", "genetic", "evolution", "random"]
ANSWER, START = np.array([0.3, 0.8, 0.55]), np.array([0.7, 0.4, 0.2])


class Bowl(Problem):
    """A scalar cost, and nothing else."""

    def __init__(self, trouble=lambda point, count: None):
        self.trouble, self.seen = trouble, []

    def cost(self, point):
        assert ((point >= 0) & (point <= 1)).all()
        cost = self.trouble(point, len(self.seen)) or float(((point - ANSWER) ** 2).sum())
        self.seen.append(cost)
        return cost


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", LOCAL)
def test_finds_the_bounded_minimum_that_scipy_finds(name, seed):
    rng = np.random.default_rng(seed)
    matrix, wanted = rng.normal(size=(20, 5)), 4 * rng.normal(size=20)
    problem = ErrorProblem(lambda points: points @ matrix.T - wanted)
    outcome = minimise(name, problem, np.full(5, 0.5), Limits(tolerance=1e-12))
    assert outcome.point == pytest.approx(lsq_linear(matrix, wanted, (0, 1), "bvls").x, abs=1e-4)


@pytest.mark.parametrize("name", LOCAL + GLOBAL)
def test_survives_failed_evaluations_even_at_the_start(name):
    def trouble(point, count):
        if point[0] > 0.65:
            raise SimulationError("no convergence")
        return np.nan if point[1] < 0.3 else None

    outcome = minimise(name, Bowl(trouble), START, Limits(max_evaluations=1500))
    assert outcome.point == pytest.approx(ANSWER, abs=0.1 if name == "random" else 0.02)


@pytest.mark.parametrize("name", LOCAL + GLOBAL)
def test_says_so_if_every_evaluation_fails(name):
    with pytest.raises(SimulationError, match="evaluations of the model failed"):
        minimise(name, Bowl(lambda point, count: np.inf), START)


@pytest.mark.parametrize("name", GLOBAL)
def test_a_seed_repeats_a_run(name):
    runs = [minimise(name, Bowl(), START, Limits(max_evaluations=260), seed=seed) for seed in (1, 1, 2)]
    assert runs[0].history == runs[1].history != runs[2].history


@pytest.mark.parametrize("name", LOCAL + GLOBAL)
def test_an_interrupt_keeps_the_best_point(name):
    after = 12 if name in LOCAL else 20 if name == "auto" else 230

    def trouble(point, count):
        if count == after:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        minimise(name, Bowl(trouble), START)
    outcome = caught.value.outcome
    assert outcome.reason == "interrupted"
    assert outcome.cost == Bowl().cost(outcome.point) < Bowl().cost(START)


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        (Limits(max_evaluations=40), "reached the limit of evaluations"),
        (Limits(max_iterations=3), "reached the limit of iterations"),
        (Limits(max_seconds=0), "reached the limit of time"),
        (Limits(target=0.01), "reached the target"),
        (Limits(errors=(None, 2.0, 3.0)), "met the limits on the errors"),
    ],
)
def test_names_the_reason_for_stopping(limits, reason):
    class Judged(Bowl):
        def figures(self, point):
            errors = 100 * np.abs(point - ANSWER)
            return Figures(np.inf, errors.mean(), errors.max())

    problem = Judged()
    outcome = minimise("evolution", problem, START, limits)
    assert outcome.reason == reason
    assert outcome.evaluations == len(problem.seen) <= (limits.max_evaluations or 1000)


def test_a_chain_goes_on_from_the_best_point():
    first = minimise("random", Bowl(), START, Limits(50))
    both = minimise("random+simplex", Bowl(), START, Limits(50))
    assert both.history[: len(first.history)] == first.history
    assert both.cost < 1e-3 * first.cost


def test_after_a_global_search_lm_switches_an_idle_effect_back_on():
    def errors(points):
        return np.column_stack([points[:, 0] - 0.3, np.exp(60 * (points[:, 1] - 0.8)).clip(max=9) - 1])

    problem, start, limits = ErrorProblem(errors), np.array([0.5, 0.1]), Limits(tolerance=1e-9)
    assert minimise("lm", problem, start, limits).cost == pytest.approx(0.5)
    assert minimise("random+lm", problem, start, Limits(1)).cost < 0.49


@pytest.mark.parametrize("name", ["lm", "quasi-newton"])
def test_from_a_random_start_a_descent_finds_an_effect_that_takes_two_parameters(name):
    def errors(points):
        effect = np.exp(-(((points[:, 1:] - 0.7) / 0.04) ** 2).sum(axis=1))
        return np.column_stack([points[:, 0] - 0.3, effect - 1])

    class Judged(ErrorProblem):
        def figures(self, point):
            return Figures(*[100 * self.cost(point) ** 0.5] * 3)

    start = np.array([0.5, 0.1, 0.2])
    assert minimise(name, Judged(errors), start).cost == pytest.approx(0.5)
    assert minimise(name, Judged(errors), start, random_start=True).cost < 1e-4


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("simplx", {}, "did you mean 'simplex'"),
        ("lm+", {}, "there is no optimizer ''"),
        ("lm", {"population": 5}, "has no option 'population'"),
        ("genetic+lm", {"scaling": 1}, "must be from 1.2 to 100"),
    ],
)
def test_refuses(name, options, message):
    with pytest.raises(InputError, match=message):
        minimise(name, Bowl(), START, options=options)


class Plateau(Problem):
    """Flat and far off, but for a small hollow."""

    def cost(self, point):
        return min(float(((point - ANSWER) ** 2).sum()) / 0.2**2, 1.0)

    def figures(self, point):
        return Figures(*[100 * self.cost(point) ** 0.5] * 3)


def test_auto_does_not_give_up_on_a_poor_fit():
    def found(**options):
        return sum(minimise("auto", Plateau(), START, seed=seed, options=options).cost < 1e-6 for seed in range(20))

    assert found(patience=4) < found() == 20
