"""A library of all the SkyWater data, and bipolar cards over sizes, by the outside judge: python -m benchmarks.library

Times are CPU seconds over those of the reference script.
"""

import json
import re
import sys
import tempfile
from pathlib import Path

from benchmarks.psp_and_hemt import cpu_seconds
from benchmarks.support import HBT, SHARED, WAFERSTATION
from tests.support.commands import judge
from tests.support.spice import run_deck

# The folder, the oxide's thickness, and the devices that the judge passes over.
MOSFETS = {
    "nfet": ("data/sky130/nfet_01v8", "4.15n", []),
    "pfet": ("data/sky130/pfet_01v8", "4.23n", []),
    "nfet_lvt": ("pdk/sky130/nfet_01v8_lvt", "4.15n", ["8649"]),
    "pfet_lvt": ("pdk/sky130/pfet_01v8_lvt", "4.23n", []),
    "nfet_5v": ("pdk/sky130/nfet_g5v0d10v5", "11.6n", ["8389_11_12", "8389_5_6"]),
}
PASSIVES = {"rpoly": ("resistor", "pdk/sky130/res_pminus_poly"), "cmim": ("capacitor", "pdk/sky130/cap_mim")}
# The recipe, the judge's suite, and that suite's region.
BIPOLARS = {
    "pdk/ihp/npn13g2l": ("bjt-vbic", "hbt", ["vbe=0.65:0.96", "vce=0.4:1.6", "ic_max=24m"]),
    "pdk/ihp/pnpMPA": ("bjt-gp", "pnp-low", ["vbe=0.65:0.76", "vce=0.4:4"]),
}
STAGES = 5


def kit() -> str:
    types = {name: ("mos-bsim4", data, f'set.toxe = "{toxe}"') for name, (data, toxe, _) in MOSFETS.items()}
    types |= {name: (recipe, data, "") for name, (recipe, data) in PASSIVES.items()}
    return "\n".join(
        f'[devices.{name}]\nrecipe = "{recipe}"\ninputs = [{json.dumps(str(SHARED / data))}]\n{settings}'
        for name, (recipe, data, settings) in types.items()
    )


def ring_period(models: Path) -> float:
    """Of a ring oscillator with a resistor and a capacitor behind each inverter."""
    circuit = [f".lib '{models.as_posix()}' tt", "vdd vdd 0 1.8", ".ic v(n0)=0"]
    for k in range(STAGES):
        following = f"n{(k + 1) % STAGES}"
        circuit += [f"xn{k} o{k} n{k} 0 0 nfet w=1u l=0.15u", f"xp{k} o{k} n{k} vdd vdd pfet w=2u l=0.15u"]
        circuit += [f"xr{k} o{k} {following} rpoly w=1.41u l=2.82u", f"xc{k} {following} 0 cmim w=2u l=35u"]
    measure = "meas tran period trig v(n0) val=0.9 rise=2 targ v(n0) val=0.9 rise=3"
    return float(run_deck(circuit, ["tran 20p 60n", measure, "wrdata out period"])[0, 0])


def tell(name: str, folder: Path, figures: dict[str, dict[str, float]]) -> None:
    result = json.loads((folder / "result.json").read_bytes())
    scores = [f"{key} {figure['rms']:.3g}" for key, figure in figures.items()]
    medians = [note for note in result["notes"] if re.search("median error|not measured, expect", note)]
    print(f"{name}: {', '.join([*scores, *medians])}; {len(result['rejected'])} left out", flush=True)
    print(f"  {result['verdict']}")


def main(folder: Path) -> None:
    (folder / "kit.toml").write_text(kit(), "utf-8")
    command = (*WAFERSTATION, "library", folder / "kit.toml", "--out", folder / "lib")
    first, again = cpu_seconds(*command), cpu_seconds(*command)
    for name, (data, _, skipped) in MOSFETS.items():
        own, skips = folder / "lib/devices" / name, [word for device in skipped for word in ("--skip", device)]
        tell(name, own, judge("mos-sky130", own / "model.lib", SHARED / data, *skips))
    for name in PASSIVES:
        tell(name, folder / "lib/devices" / name, {})
    print(f"The ring oscillator's period is {1e9 * ring_period(folder / 'lib/models.lib'):.3g} ns.")
    baseline = cpu_seconds(sys.executable, SHARED / "judge/baseline.py", HBT, folder / "baseline.lib")
    print(f"The library takes {first / baseline:.2f} runs, and again {again / baseline:.3f} ({again:.1f} s).")
    for data, (recipe, suite, settings) in BIPOLARS.items():
        options = [word for setting in settings for word in ("--set", setting)]
        cpu_seconds(*WAFERSTATION, "extract", recipe, SHARED / data, "--out", folder / suite, *options)
        tell(data, folder / suite, judge(suite, folder / suite / "model.lib", SHARED / data, "--files", "**/*.mdm"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if sys.argv[1:] else temporary))
