"""The standard Verilog-A models in the native engine, beside OpenVAF in ngspice and beside finite differences.

python -m benchmarks.standard_models [SEEDS [MODEL...]]. It needs what `python manage.py test` fetches.
"""

import sys

import numpy as np

from tests.support.standard_models import STANDARDS, derivative_error, disagreement

POINTS = 20


def main() -> None:
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 10)
    for name in sys.argv[2:] or STANDARDS:
        found = np.array([disagreement(name, seed, POINTS) for seed in seeds])
        (currents, y), unsolved = found[:, :2].max(axis=0), found[:, 2].sum()
        slopes = np.max([derivative_error(name, seed, POINTS) for seed in seeds])
        figures = f"currents {currents:.1e}, Y {y:.1e}, derivatives {slopes:.1e}"
        print(f"{name:10} {figures}; ngspice finds no solution at {unsolved:.0f} points", flush=True)


if __name__ == "__main__":
    main()
