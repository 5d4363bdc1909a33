import numpy as np
import pytest

from extract.data.measurement import Column, Conditions, Measurement
from extract.parametric.sorting import units_in


def measurement(file):
    """The file's name says what is swept, at which drain voltage, and in which direction."""
    swept, held = ("d", "g") if "idvd" in file else ("g", "d")
    sign, level = -1 if "pmos" in file else 1, 0.1 if "lin" in file else 1.8
    columns = {
        "x": Column(sign * np.linspace(0, 1.8, 5), "v", swept, forced=True, order=1),
        "y": Column(np.full(5, sign * level), "v", held, forced=True),
    }
    return Measurement(file, columns, np.zeros(5, int), conditions=Conditions(source=f"{file}.csv"))


@pytest.mark.parametrize(
    "devices",
    [
        [["idvg_lin", "idvg_sat", "idvd"]],
        [["transfer/idvg", "output/idvd"]],
        [["m_3_4_idvg", "m_3_4_idvd"], ["m_4_3_idvg", "m_4_3_idvd"]],
        [["idvg_lin_a", "idvg_sat_a", "idvd_a"], ["idvg_lin_b", "idvg_sat_b"], ["idvg_lin_c", "idvd_c"]],
        [["nmos_idvg", "nmos_idvd"], ["pmos_idvg", "pmos_idvd"]],
        [["thin/idvg_lin", "thin/idvd"], ["thick/idvg"]],
    ],
)
def test_files_are_sorted_into_their_devices(devices):
    units = list(units_in([measurement(file) for files in devices for file in files], (), pooled=False))
    assert [[m.name for m in unit.measurements] for unit in units] == devices
