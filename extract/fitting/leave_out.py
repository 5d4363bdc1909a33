"""How well a fit would predict each size if that size had not been measured, to first order."""

from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.problem import FitProblem
from extract.fitting.uncertainty import AT_BOUND

FEWEST = 3
Size = tuple[float, ...]


@dataclass(frozen=True)
class Prediction:
    """The rms error of the first compared quantity at one size, as the fit measures it."""

    fitted: float
    left_out: float
    inner: bool  # other sizes lie on both sides of it


def score(problem: FitProblem, point: Floats) -> float:
    """The geometric mean of the inner sizes' errors, in the fit and out of it. 0 if there are too few to tell."""
    inner = [(one.fitted, one.left_out) for one in predictions(problem, point).values() if one.inner]
    return float(np.prod(np.power(inner, 0.5 / len(inner)))) if len(inner) >= FEWEST else 0.0


def predictions(problem: FitProblem, point: Floats) -> dict[Size, Prediction]:
    """Each size's error in the fit and out of it. One Gauss-Newton step without its readings stands in for a fit."""
    keys, terms = list(problem.space.model.geometry), problem.objective.terms
    if not keys or any(not t.block.points.geometry.keys() >= set(keys) for t in terms):
        return {}
    sizes = np.vstack(
        [np.column_stack([np.resize(t.block.points.geometry[key][t.point], t.size) for key in keys]) for t in terms]
    )
    first = np.concatenate([np.full(t.size, t.name == terms[0].name) for t in terms])
    linear = problem.linearise(point, np.flatnonzero((point > AT_BOUND) & (point < 1 - AT_BOUND)).tolist())
    normal, gradient = linear.jacobian.T @ linear.jacobian, linear.jacobian.T @ linear.residuals
    scale = problem.objective.norm.model(problem.evaluate(point).errors)[1] * np.concatenate(
        [np.resize(t.weight, t.size) for t in terms]
    )
    distinct, found = np.unique(sizes, axis=0), {}
    for size in distinct:
        rows = np.flatnonzero((sizes == size).all(axis=1))
        if not (shown := first[rows]).any():
            continue
        slopes, residuals = linear.jacobian[rows], linear.residuals[rows]
        step = np.linalg.lstsq(normal - slopes.T @ slopes, slopes.T @ residuals - gradient, rcond=None)[0]
        fitted, left_out = (
            np.sqrt(np.mean((r / scale[rows])[shown] ** 2)) for r in (residuals, residuals + slopes @ step)
        )
        found[tuple(size.tolist())] = Prediction(float(fitted), float(left_out), is_inner(size, distinct))
    return found


def is_inner(size: Floats, sizes: Floats) -> bool:
    """Whether it is no corner: in each direction of the plane of sizes, another lies as far out or further."""
    others = np.sign(sizes - size)[(sizes != size).any(axis=1)]
    corners = np.array(np.meshgrid(*[[-1, 1]] * len(size))).reshape(len(size), -1).T
    return all((others * corner >= 0).all(axis=1).any() for corner in corners)
