from dataclasses import replace

import numpy as np
import pytest

import station
from extract.devices.bipolar.models.gummel_poon import MODEL
from tests.support import require_ngspice, spice
from tests.support.synthetic import currents, write

TRUTH = {"is": 3e-17, "bf": 90.0, "vaf": 50.0, "var": 8.0, "ikf": 0.02, "re": 4.0, "rb": 30.0, "rc": 12.0}


def turned(measurement, sign):
    columns = {name: replace(column, values=sign * column.values) for name, column in measurement.columns.items()}
    return replace(measurement, columns=columns)


@pytest.mark.parametrize(("sign", "kind"), [(1, "npn"), (-1, "pnp")])
def test_the_card_gives_the_measured_current_in_the_program(tmp_path, sign, kind):
    require_ngspice()
    sweeps = [currents(MODEL, TRUTH, 50, vb=(0.55, 0.85, 16), vc=vc, ve=0, vs=0) for vc in (1, 2)]
    recipe = tmp_path / "short.toml"
    recipe.write_text('extends = "bjt-hicum"\nsequence = ["forward"]\n', "utf-8")
    result = station.extract(recipe, write(tmp_path, [turned(sweep, sign) for sweep in sweeps]))
    assert result.passed
    assert (result.polarity, result.tnom) == (kind, 50)
    assert result.card.count(".subckt") == 1
    bench = [*result.card.splitlines(), spice.OPTIONS, ".temp 50", "x1 c b 0 0 dut", "vb b 0 0", f"vc c 0 {2 * sign}"]
    sweep = f"dc vb {0.55 * sign} {0.851 * sign} {0.02 * sign}"
    ic = -sign * spice.run_deck(bench, [sweep, "wrdata out i(vc)"]).ravel()
    np.testing.assert_allclose(ic, sweeps[1].columns["ic"].values, rtol=0.03)
