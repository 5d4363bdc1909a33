import numpy as np

from extract.base.arrays import spread_sample


def test_a_spread_sample_has_the_corners_whatever_the_order_of_the_rows():
    grid = np.array([(x, y) for x in np.linspace(0.6, 0.9, 7) for y in np.linspace(0, 2, 5)])
    shuffled = np.random.default_rng(1).permutation(grid)
    chosen = {tuple(row) for row in shuffled[spread_sample(shuffled, 5)].round(2).tolist()}
    assert chosen == {(0.6, 0), (0.6, 2), (0.9, 0), (0.9, 2), (0.75, 1)}
