"""A few fits with the system's older ngspice, where the test command has put a newer one in front of it."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, require_ngspice, shared
from tools.ngspice import OLDER


@pytest.mark.parametrize(
    ("recipe", "data", "pattern"),
    [
        ("bjt-gp", "data/ihp-sg13g2/pnpMPA", "*DUT7.mdm"),
        ("bjt-vbic", "data/sky130/npn", "*.mdm"),
        ("pnp-lateral", "data/sky130/pnp", "*.mdm"),
        ("mos-bsim4", "data/sky130/pfet_01v8", "*.mdm"),
    ],
)
def test_the_card_is_fitted_or_cross_checked_in_the_oldest_ngspice_at_hand(recipe, data, pattern, tmp_path):
    require_ngspice()
    environment = dict(os.environ, WAFERSTATION_NGSPICE=os.environ.get(OLDER) or shutil.which("ngspice"))
    if OLDER in environment:
        del environment["SPICE_SCRIPTS"]  # It leads to the newer version's code models.
    command = [sys.executable, "-m", "station", "extract", recipe, *shared(data).glob(pattern), "--out", tmp_path]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    checks = json.loads((tmp_path / "result.json").read_text("utf-8"))["checks"]
    assert checks["multiplier"]["passed"]
    assert checks["temperature"]["passed"]
    codes = {remark["code"] for remark in json.loads((tmp_path / "result.json").read_text("utf-8"))["remarks"]}
    assert not codes & {"no-cross-check", "cross-check-failed", "ngspice-complains", "card-unsolved", "card-differs"}
