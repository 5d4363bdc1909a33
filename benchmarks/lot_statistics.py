"""A simulated wafer of 200 dies: its statistics against the truth, and its corners against its dies in ngspice."""

import json
from pathlib import Path

import numpy as np

from benchmarks.lot_support import extract_lot, folders, wafer
from extract.data.events import REJECTIONS
from extract.data.truth import read_defects, read_truth
from tests.support.lots import table, transistor_currents

NAME, DRAWS = "simulated_npn", 1000


def compare_with_the_truth(run: Path, out: Path, good: list[str]) -> None:
    (group,) = json.loads((out / "result.json").read_bytes())["groups"]
    truths, others = [read_truth(run, site) for site in good], {}
    for name in (name for name in group["statistics"] if name in truths[0]):
        found, true = group["statistics"][name], np.array([truth[name] for truth in truths])
        mean = 100 * (found["mean"] / true.mean() - 1)
        if np.ptp(true):
            print(f"{name}: mean {mean:+.2f} %, sigma {100 * (found['sigma'] / true.std(ddof=1) - 1):+.1f} %")
        else:
            others[name] = mean
    worst = sorted(others, key=lambda name: -abs(others[name]))[:4]
    print("Worst means of those that do not vary:", ", ".join(f"{name} {others[name]:+.1f} %" for name in worst))
    true = np.corrcoef(np.log([[truth["is"], truth["bf"]] for truth in truths]).T)[0, 1]
    print(f"Correlation of is and bf: {group['correlations']['is']['bf']:.3f}, truly {true:.3f}")


def compare_the_corners(out: Path, good: list[str]) -> None:
    def figures(library: Path, section: str, draws: int = 1) -> np.ndarray:
        ic, ib = transistor_currents(library, section, NAME, draws=draws).T
        return np.array([ic, ic / ib])

    dies = np.hstack([figures(out / "devices" / name / "model.lib", "") for name in good])
    ss, tt, ff = (figures(out / "corners.lib", section)[:, 0] for section in ("ss", "tt", "ff"))
    drawn = figures(out / "corners.lib", "mc", DRAWS)
    for k, name in enumerate(("Ic", "beta")):
        print(
            f"{name}: ss {ss[k]:.4g}, tt {tt[k]:.4g}, ff {ff[k]:.4g} enclose "
            f"{100 * np.mean((ss[k] <= dies[k]) & (dies[k] <= ff[k])):.1f} % of the good dies; "
            f"sigma of mc {100 * (drawn[k].std() / dies[k].std(ddof=1) - 1):+.1f} % from theirs"
        )


def main() -> None:
    with folders() as (wafers, out):
        run = wafer(wafers, "20x10")
        extract_lot(run, out)
        rows = table(out)
        good, rejected = ({name for name in rows if rows[name]["status"] == status} for status in ("good", "rejected"))
        dead = {site for site, defect in read_defects(run).items() if defect in REJECTIONS}
        print(f"{len(good)} good; {len(dead & rejected)} of {len(dead)} dead found, {len(rejected - dead)} wrongly")
        compare_with_the_truth(run, out, sorted(good))
        compare_the_corners(out, sorted(good))


if __name__ == "__main__":
    main()
