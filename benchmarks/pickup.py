"""The errors of ISE and NE from `bjt-gp` on Gummel plots with pickup, with and without the filter."""

import argparse

import numpy as np

from extract.base.units import thermal_voltage
from extract.data.measurement import Column, Conditions, Measurement, Run
from extract.workflow import session
from recipes.loader import load

TRUTH = {"is": 1e-16, "bf": 100.0, "ise": 1e-14, "ne": 1.8}
PICKUP, WHITE_NOISE = 1e-9, 50e-12
PERIODS = (2.2, 3.0, 4.7, 7.3, 12.0)  # in points


def gummel(seed: int, period: float, gain_noise: float) -> Run:
    random, vbe = np.random.default_rng(seed), np.linspace(0.2, 0.8, 61)
    x = vbe / thermal_voltage(27)
    ic = TRUTH["is"] * np.expm1(x)
    columns = {f"v{pin}": Column(vbe, "v", pin, forced=True, order=1) for pin in "bc"}
    for pin, current in (("c", ic), ("b", ic / TRUTH["bf"] + TRUTH["ise"] * np.expm1(x / TRUTH["ne"]))):
        wave = PICKUP * np.sin(2 * np.pi * (np.arange(len(vbe)) / period + random.random()))
        gain, white = random.standard_normal((2, len(vbe)))
        columns[f"i{pin}"] = Column(current * (1 + gain_noise * gain) + WHITE_NOISE * white + wave, "i", pin)
    return Run((Measurement("gummel", columns, np.zeros(len(vbe), np.intp), None, Conditions(temperature=27.0)),))


def errors(seeds: int, setting: str, gain_noise: float = 0.0) -> np.ndarray:
    """[seed, ISE and NE] in percent. The seeds take the periods in turn."""
    recipe, names = load("bjt-gp").recipe, ("ise", "ne")
    runs = (gummel(seed, PERIODS[seed % len(PERIODS)], gain_noise) for seed in range(seeds))
    found = [session.fit(recipe, run, {"filter": setting}).values for run in runs]
    return np.array([[100 * abs(values[name] / TRUTH[name] - 1) for name in names] for values in found])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--gain-noise", type=float, default=0.0, help="rms, as a part of each reading")
    options = parser.parse_args()
    for setting in ("none", "fft"):
        found = errors(options.seeds, setting, options.gain_noise)
        ise, ne = np.median(found, axis=0)
        each = ", ".join(f"{p:g}: {np.median(found[k :: len(PERIODS), 0]):.2g}" for k, p in enumerate(PERIODS))
        print(f"filter={setting}: median error of ISE {ise:.2g} %, of NE {ne:.2g} %; of ISE by period, {each}")


if __name__ == "__main__":
    main()
