"""`mos-psp` and `hemt-asm` on public data, by the outside judge. Times are CPU seconds over the reference script's.

python -m benchmarks.psp_and_hemt [CASE...]. It needs the outside data, and what `python manage.py test` fetches.
"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.support import HBT, SHARED, WAFERSTATION
from tests.support.commands import judge
from tests.support.standard_models import OF_RECIPES, osdi, source

# The recipe, the data, the judge's suite with its options, and the settings.
CASES = {
    "ihp-lv": ("mos-psp", "data/ihp-sg13g2/nmos-lv/300K", ["mos-ihp"], []),
    "ihp-lv-all": ("mos-psp", "data/ihp-sg13g2/nmos-lv", [], []),
    "ihp-hv": ("mos-psp", "data/ihp-sg13g2/nmos-hv", ["mos-ihp"], []),
    "sky130-n": ("mos-psp", "data/sky130/nfet_01v8", ["mos-sky130"], ["toxe=4.15n"]),
    "sky130-p": ("mos-psp", "data/sky130/pfet_01v8", ["mos-sky130"], ["toxe=4.23n"]),
    "sky130-5v": ("mos-psp", "pdk/sky130/nfet_g5v0d10v5", [], ["toxe=11.6n"]),
    "gan": ("hemt-asm", "pdk/gan-hemt", ["hemt", "--files", "*.csv"], []),
    "chalmers": ("hemt-asm", "data/chalmers-fet/FP1.mdif", [], []),
    "chalmers-statz": ("mesfet-statz", "data/chalmers-fet/FP1.mdif", [], []),
}


def cpu_seconds(*command: str | Path) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    if subprocess.run(command, stdout=subprocess.DEVNULL).returncode > 1:
        sys.exit(f"{command} failed")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def run(name: str, out: Path, baseline: float) -> None:
    recipe, data, suite, settings = CASES[name]
    settings = [*settings, f"source={source(OF_RECIPES[recipe])}"] if recipe in OF_RECIPES else settings
    options = [word for setting in settings for word in ("--set", setting)]
    seconds = cpu_seconds(*WAFERSTATION, "extract", recipe, SHARED / data, "--out", out, *options)
    result = json.loads((out / "result.json").read_bytes())
    print(f"{name}: {seconds / baseline:.2f} runs, passed: {result['passed']}; {_rms(result['errors'])}", flush=True)
    if suite:
        figures = judge(
            suite[0], out / "model.lib", SHARED / data, *suite[1:], "--osdi", osdi(source(OF_RECIPES[recipe]))
        )
        print(f"  by the judge: {_rms(figures)}", flush=True)


def _rms(figures: dict[str, dict[str, float]]) -> str:
    return ", ".join(f"{name} {figure['rms']:.3g}" for name, figure in figures.items())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        baseline = cpu_seconds(sys.executable, SHARED / "judge/baseline.py", HBT, Path(folder, "baseline.lib"))
        for name in sys.argv[1:] or CASES:
            run(name, Path(folder, name), baseline)
    print(f"The largest process had {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB.")


if __name__ == "__main__":
    main()
