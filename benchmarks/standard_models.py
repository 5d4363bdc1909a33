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
        currents, y = np.max([disagreement(name, seed, POINTS) for seed in seeds], axis=0)
        slopes = np.max([derivative_error(name, seed, POINTS) for seed in seeds])
        print(f"{name:10} currents {currents:.1e}, Y {y:.1e}, derivatives {slopes:.1e}", flush=True)


if __name__ == "__main__":
    main()
