"""Fits the public devices, and has `waferstation check` lay each card over the same measurements in ngspice.

python -m benchmarks.accuracy [WORD...] runs the rows whose device or card holds all the words. It needs only the public
data, and for PSP and ASM-HEMT what `python manage.py test` fetches.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.support import SHARED, WAFERSTATION
from tests.support.standard_models import OF_RECIPES, source

IHP, SKY130 = "data/ihp-sg13g2", "data/sky130"
FOUNDRY = "the foundry's"
BIPOLAR, MOS = ("ic", "ib", "s", "ft"), ("id", "id_weak", "gm", "gds")
HBT_LIBRARY = (str(SHARED / IHP / "models/cornerHBT.lib"), "--section", "hbt_typ")


@dataclass(frozen=True)
class Device:
    name: str
    files: str  # a pattern
    settings: str
    recipes: tuple[str, ...]
    quantities: tuple[str, ...]
    foundry: tuple[str, ...] = ()  # the arguments that make `check` take the foundry's card


DEVICES = (
    Device(
        "npn13G2 T03",
        f"{IHP}/hbt-npn13g2-T03",
        "vbe=0.65:0.96 vce=0.4:1.6 ic_max=24m",
        ("bjt-vbic", "bjt-hicum"),
        BIPOLAR,
        (*HBT_LIBRARY, "--subckt", "npn13G2", "--set", "nx=8"),
    ),
    Device("npn13G2 T03, low currents", f"{IHP}/hbt-npn13g2-T03", "vbe=0.65:0.86 vce=0.4:1.4", ("bjt-gp",), BIPOLAR),
    Device(
        "npn13G2v T01",
        f"{IHP}/hbt-npn13g2v-T01",
        "vbe=0.65:0.86 vce=0.3:2",
        ("bjt-kull", "bjt-vbic", "bjt-hicum"),
        BIPOLAR,
        (*HBT_LIBRARY, "--subckt", "npn13G2v", "--set", "nx=4", "--set", "el=2.5"),
    ),
    Device(
        "pnpMPA DUT7",
        f"{IHP}/pnpMPA/*DUT7.mdm",
        "vbe=0.65:1 vce=0.4:4 polarity=pnp",
        ("bjt-gp", "pnp-lateral", "bjt-hicum"),
        BIPOLAR,
        (*HBT_LIBRARY, "--subckt", "pnpMPA", "--set", "a=2p", "--set", "p=6u"),
    ),
    Device("npn13G2l, 3 sizes", "pdk/ihp/npn13g2l", "vbe=0.65:0.96 vce=0.4:1.6 ic_max=24m", ("bjt-vbic",), BIPOLAR),
    Device("pnpMPA, 6 sizes", "pdk/ihp/pnpMPA", "vbe=0.65:0.76 vce=0.4:4", ("bjt-gp",), BIPOLAR),
    Device("sky130 nfet_01v8, 12 sizes", f"{SKY130}/nfet_01v8", "toxe=4.15n", ("mos-bsim4", "mos-psp"), MOS),
    Device("sky130 pfet_01v8, 3 sizes", f"{SKY130}/pfet_01v8", "toxe=4.23n", ("mos-bsim4", "mos-psp"), MOS),
    Device("IHP nmos-lv, 14 sizes", f"{IHP}/nmos-lv/300K", "toxe=2.6n", ("mos-bsim4", "mos-psp"), MOS),
    Device("sky130 nfet_01v8_lvt, 8 sizes", "pdk/sky130/nfet_01v8_lvt", "toxe=4.15n", ("mos-bsim4",), MOS),
    Device("sky130 pfet_01v8_lvt, 7 sizes", "pdk/sky130/pfet_01v8_lvt", "toxe=4.23n", ("mos-bsim4",), MOS),
    Device("sky130 nfet_g5v0d10v5, 17 sizes", "pdk/sky130/nfet_g5v0d10v5", "toxe=11.6n", ("mos-bsim4",), MOS),
    Device("A GaN HEMT", "pdk/gan-hemt", "", ("hemt-asm",), ("id",)),
)


def told(*arguments: str | Path) -> dict:
    """The JSON of a command. A card that fails a criterion or a check has errors too."""
    done = subprocess.run([*WAFERSTATION, *arguments, "--json"], stdout=subprocess.PIPE, text=True)
    if done.returncode > 1:
        sys.exit(f"waferstation {' '.join(map(str, arguments))} failed")
    return json.loads(done.stdout)


def row(device: Device, recipe: str, out: Path) -> str:
    settings = [*device.settings.split(), *([f"source={source(OF_RECIPES[recipe])}"] if recipe in OF_RECIPES else [])]
    given = [*sorted(SHARED.glob(device.files)), *(word for setting in settings for word in ("--set", setting))]
    if recipe != FOUNDRY:
        told("extract", recipe, *given, "--out", out / "fitted")
    card = device.foundry if recipe == FOUNDRY else (out / "fitted/model.lib",)
    checked = told("check", *card, *given, "--out", out / "checked")
    errors = [
        f"{checked['errors'][name]['rms']:.1f}" if name in checked["errors"] else "" for name in device.quantities
    ]
    failed = ", ".join(name for name, outcome in checked["checks"].items() if not outcome["passed"])
    return "| " + " | ".join([device.name, recipe if recipe == FOUNDRY else f"`{recipe}`", *errors, failed]) + " |"


def main(words: list[str]) -> None:
    for device in DEVICES:
        for recipe in (*device.recipes, *([FOUNDRY] if device.foundry else [])):
            if all(word in f"{device.name} {recipe}" for word in words):
                with tempfile.TemporaryDirectory() as out:
                    print(row(device, recipe, Path(out)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
