from dataclasses import replace

import pytest

import station
from extract.base.errors import InputError
from tests.recipes.test_passives import SIZES, strip
from tests.support.synthetic import write


def in_parallel(size, copies, stated):
    measurement = strip(*size, factor=1 / copies)
    geometry = {**measurement.conditions.geometry, **stated}
    return replace(measurement, conditions=replace(measurement.conditions, geometry=geometry))


def test_copies_are_divided_out_and_a_file_without_m_has_one(tmp_path):
    devices = [in_parallel(size, k + 1, {"m": k + 1} if k else {}) for k, size in enumerate(SIZES)]
    result = station.extract("resistor", write(tmp_path, devices))
    assert (result.values["rsh"], result.rejected) == (pytest.approx(200, rel=0.01), ())


def test_no_copies_at_all_are_refused(tmp_path):
    with pytest.raises(InputError, match="must be above 0"):
        station.extract("resistor", write(tmp_path, [in_parallel(SIZES[0], 1, {"m": 0})]))
