"""The card follows from what the files hold, not from their order or from names that say nothing."""

import random
import re
import shutil

import pytest

import station
from tests.support import require_ngspice, shared

# Of a file's name, only a dummy's kind and a size are facts.
FACT = re.compile(r"open|short|~W\w+?_L\w+?_|_w\w+?_l\w+?_m\d+|~c_\w+~")


def shuffled(files, folder, seed):
    """Copies of the files, in another order and under names that keep only their facts."""
    files, copies = random.Random(seed).sample(files, len(files)), []
    folder.mkdir()
    for k, file in enumerate(files):
        fact = "".join(FACT.findall(file.name))
        copies.append(shutil.copy(file, folder / f"{chr(97 + k % 26)}{chr(97 + k // 26)}_{fact}{file.suffix}"))
    return copies


@pytest.mark.parametrize(
    ("recipe", "folder", "pattern"),
    [
        ("bjt-gp", "data/ihp-sg13g2/hbt-npn13g2-T03", "*.mdm"),
        ("pnp-lateral", "data/ihp-sg13g2/pnpMPA", "*DUT7.mdm"),
        ("mos-ekv", "data/ihp-sg13g2/nmos-hv", "*W10u0_L[13]*.mdm"),
        ("mos-bsim4", "data/sky130/pfet_01v8", "*.mdm"),
        ("fet-cold", "synthetic/cold-lumped", "*.mdm"),
    ],
)
def test_any_order_and_names_give_the_same_card(tmp_path, recipe, folder, pattern):
    require_ngspice()
    files = sorted(shared(folder).glob(pattern))
    assert len(files) > 2
    expected = station.extract(recipe, files).values
    assert station.extract(recipe, shuffled(files, tmp_path / "others", 1)).values == pytest.approx(expected, 1e-5, 0)
