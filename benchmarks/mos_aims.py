"""Settles the aims of `mos-bsim4` on some MOSFET types, and tests them on others: python -m benchmarks.mos_aims

Each aim is halved and doubled in turn. A card's merit is the geometric mean of its four rms errors, so that a tenth
less of one error is worth as much as a tenth less of any other. It needs only the public data.
"""

import tempfile
from statistics import geometric_mean

from benchmarks.accuracy import IHP, MOS, SKY130, told
from benchmarks.support import SHARED
from extract.base.settings import resolve
from recipes.loader import load

SETTLING = {
    f"{SKY130}/nfet_01v8": "4.15n",
    f"{SKY130}/pfet_01v8": "4.23n",
    f"{IHP}/nmos-lv/300K": "2.6n",
}
TESTING = {
    "pdk/sky130/nfet_01v8_lvt": "4.15n",
    "pdk/sky130/pfet_01v8_lvt": "4.23n",
    "pdk/sky130/nfet_g5v0d10v5": "11.6n",
    f"{IHP}/nmos-hv": "7.4n",
}
AIMS, FACTORS = ("aim_gm", "aim_gds", "aim_vth"), (0.5, 2)  # Only their ratios to `aim_id` count.


def errors(folder: str, settings: list[str]) -> list[float]:
    options = [word for setting in settings for word in ("--set", setting)]
    with tempfile.TemporaryDirectory() as out:
        figures = told("extract", "mos-bsim4", SHARED / folder, *options, "--out", out)["errors"]
    return [figures[name]["rms"] for name in MOS]


def merit(types: dict[str, str], aims: list[str]) -> float:
    found = {folder: errors(folder, [f"toxe={toxe}", *aims]) for folder, toxe in types.items()}
    for folder, own in found.items():
        print(f"  {folder}:", *(f"{name} {error:.1f}" for name, error in zip(MOS, own, strict=True)), flush=True)
    return geometric_mean(error for own in found.values() for error in own)


def main() -> None:
    defaults = resolve(load("mos-bsim4").recipe.settings, {})
    changes = [[f"{aim}={factor * defaults[aim]:g}"] for aim in AIMS for factor in FACTORS]
    for aims in ([], *changes):
        settling, testing = merit(SETTLING, aims), merit(TESTING, aims)
        print(f"{''.join(aims) or 'The defaults'}: {settling:.2f} % where they are settled, {testing:.2f} % elsewhere")


if __name__ == "__main__":
    main()
