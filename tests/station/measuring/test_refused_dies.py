"""Dies that the prober refuses, and those that the user skips or measures again."""

import pytest

import station
from tests.support.station import named

SHORT = "[sweeps]\ngummel = false\ncv_collector = false\ns_active = false"


def endings(run):
    return {event.site: event.kind for event in run.events if event.kind in ("measured", "refused", "skipped")}


def test_a_refused_die_is_marked_and_the_wafer_goes_on(lab, waferstation):
    lab.bench.simulators["prober"].route.refused = {(0, 0)}  # The dummies were to be measured there too.
    done = waferstation("measure", lab.recipe(SHORT), "--bench", lab.file, "--wafer", "grid:2x1", "--out", lab.out)
    run = station.read(lab.out)
    assert (done.status, "1 refused" in done.out) == (1, True)
    assert (endings(run), named(run, "lead_c").conditions.site) == ({"x0y0": "refused", "x1y0": "measured"}, "x1y0")


def test_several_in_a_row_stop_the_run_and_resuming_goes_past_them(lab):
    route, recipe = lab.bench.simulators["prober"].route, lab.recipe(SHORT)
    wafer = lab.write("map.toml", "dies = [[0, 0], [1, 0], [3, 0], [3, 1], [0, 1], [1, 2]]")
    route.refused = {(1, 0), (3, 0), (3, 1)}
    with pytest.raises(station.InstrumentError, match="refused 3 dies in a row"):
        lab.measure(recipe, wafer=wafer)
    run = lab.measure(recipe, wafer=wafer, resume=True, skip="x0y1")
    assert list(endings(run).values()) == ["measured", "refused", "refused", "refused", "skipped", "measured"]

    route.refused, before = {(3, 1)}, run.measurements
    run = lab.measure(recipe, wafer=wafer, resume=True, again="refused,x0y0")
    assert [site for site, kind in endings(run).items() if kind != "measured"] == ["x0y1", "x3y1"]
    (old,), (new,) = (
        [m for m in own if (m.name, m.conditions.site) == ("output", "x0y0")] for own in (before, run.measurements)
    )
    kept = named(station.read(lab.folder / ".run.h5.superseded/1.h5"), "output")
    assert (kept.table()["ic"] == old.table()["ic"]).all() and (new.table()["ic"] != old.table()["ic"]).any()


@pytest.mark.parametrize(
    ("options", "cause"), [({"skip": "x7y7"}, "the map has no die 'x7y7'"), ({"again": "x0y0"}, "add --resume")]
)
def test_a_mistaken_choice_of_dies_is_refused(lab, options, cause):
    with pytest.raises(station.InputError, match=cause):
        lab.measure(wafer="grid:2x1", **options)
