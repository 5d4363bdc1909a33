import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import station
from extract.workflow.marking import conditions_for
from tests.support.station import QUICK


@pytest.fixture(scope="module")
def specimen(tmp_path_factory):
    station.measure(QUICK, "sim", run := tmp_path_factory.mktemp("marking") / "run.h5", temperature=[27, 85])
    return station.open_session(QUICK, run).preview().prepared.specimen


def meeting(specimen, conditions):
    met = [specimen.evaluate(condition, specimen.points).astype(bool) for condition in conditions]
    return set(specimen.points.keys[np.any(met, axis=0)])


@given(st.data())
def test_the_conditions_hold_at_the_marked_points_and_nowhere_else(specimen, data):
    keys = data.draw(st.sets(st.sampled_from(specimen.points.keys.tolist()), min_size=1, max_size=30))
    assert meeting(specimen, conditions_for(specimen.points, np.array([*keys]))) == keys


def test_a_region_gets_one_short_condition(specimen):
    region = meeting(specimen, ["sweep == 'gummel' and vb > 0.84 and temp < 50"])
    assert conditions_for(specimen.points, np.array([*region])) == ["sweep == 'gummel' and temp < 60 and vb > 0.84"]
