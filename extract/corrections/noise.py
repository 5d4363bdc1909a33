"""Estimates the noise floor of each measured current from the data."""

from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats, Ints
from extract.data.points import Points

WINDOW = 12  # second differences that one estimate is made from
MAD_TO_SIGMA = 1.4826  # the sigma of a normal distribution, over its median absolute deviation


def estimate(points: Points) -> Points:
    """The points with a noise floor for each measurement and pin.

    Where a sweep never comes near its floor, that is taken from the sweeps that do.
    """
    noise = np.zeros_like(points.noise)
    for k in range(len(points.pins)):
        read = points.read[:, k] & ~points.forces_current[:, k] & (points.status == 0)
        floors = {}
        for source in np.unique(points.source[read]):
            own = read & (points.source == source)
            floors[source] = floor_of(points.i[own, k], points.curve[own])
        seen = [floor for floor in floors.values() if floor]
        for source, floor in floors.items():
            noise[points.source == source, k] = floor or min(seen, default=0.0)
    return replace(points, noise=noise, noise_estimated=True)


def floor_of(current: Floats, curve: Ints) -> float:
    """The rms scatter of the smallest readings, or 0 if it is too small a part of them to be a floor."""
    if len(current) < 7:
        return 0.0
    a, b, c = current[:-2], current[1:-1], current[2:]
    inside = curve[:-2] == curve[2:]
    size = np.maximum(np.abs(a), np.maximum(np.abs(b), np.abs(c)))
    # Each reading against the mean of its neighbours: arithmetic for a flat curve, geometric for an exponential one.
    straight = b - (a + c) / 2
    with np.errstate(invalid="ignore"):
        exponential = b - np.sign(a) * np.sqrt(a * c)
    lowest = np.flatnonzero(inside)[np.argsort(size[inside])[: max(WINDOW, inside.sum() // 10)]]
    if len(lowest) < 5:
        return 0.0
    departures = (straight[lowest], np.where(np.isfinite(exponential), exponential, straight)[lowest])
    scatter = min(departures, key=lambda d: np.median(np.abs(d)))
    sigma = MAD_TO_SIGMA * np.median(np.abs(scatter)) / np.sqrt(1.5)
    # A bend departs to one side, and at the same place in every curve; noise goes both ways between neighbours.
    order = np.argsort(lowest)
    neighbours = np.diff(lowest[order]) == 1
    turns = np.count_nonzero(neighbours & (np.diff(np.sign(scatter[order])) != 0))
    is_noise = turns >= max(2, 0.3 * neighbours.sum()) and sigma > 0.01 * np.median(size[lowest])
    return float(sigma) if is_noise else 0.0
