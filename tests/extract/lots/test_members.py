from dataclasses import replace

import pytest

from extract.data.measurement import Run
from extract.lots.members import Pooling
from extract.lots.roster import find_members
from extract.lots.sorting import sort_into_devices
from tests.support import lots
from tests.support.data import sweep
from tests.support.synthetic import write

GUMMEL = lots.die(lots.draw(1)[0])
OTHER = replace(sweep("output"), conditions=GUMMEL.conditions)


def names(tmp_path, files, scalable=False):
    stored = [replace(m, conditions=replace(m.conditions, source=source)) for source, m in files.items()]
    return [
        member.name
        for member in find_members([write(tmp_path, stored)], Pooling.ALWAYS if scalable else Pooling.NEVER).members
    ]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"lot/a/g.mdm": GUMMEL, "lot/b/g.mdm": GUMMEL}, ["a", "b"]),
        ({"g_die1.mdm": GUMMEL, "o_die1.mdm": OTHER, "g_die2.mdm": GUMMEL}, ["die1", "die2"]),
        ({"a/dc/g.mdm": GUMMEL, "a/rf/o.mdm": OTHER, "b/dc/g.mdm": GUMMEL, "b/rf/o.mdm": OTHER}, ["a", "b"]),
        ({"dc/a/g.mdm": GUMMEL, "rf/a/o.mdm": OTHER, "dc/b/g.mdm": GUMMEL, "rf/b/o.mdm": OTHER}, ["a", "b"]),
        ({f"{w}/g_die{k}.mdm": GUMMEL for w in "ab" for k in "12"}, ["a_die1", "a_die2", "b_die1", "b_die2"]),
        ({f"W{w}_die{k}.mdm": GUMMEL for w in "12" for k in "12"}, ["W1_die1", "W1_die2", "W2_die1", "W2_die2"]),
        ({f"die_{x}_{y}.mdm": GUMMEL for x, y in ("11", "12", "21")}, ["die_1_1", "die_1_2", "die_2"]),
        ({"die1_1.mdm": GUMMEL, "die1_2.mdm": OTHER, "die2_1.mdm": GUMMEL, "die2_2.mdm": OTHER}, ["die1", "die2"]),
        ({"g_die1.mdm": GUMMEL, "g_die2.mdm": GUMMEL, "o.mdm": OTHER}, ["die1", "die2"]),
        ({f"{d}/{q}.mdm": lots.die({}, device=q) for d in "ab" for q in "pq"}, ["a_p", "b_p", "a_q", "b_q"]),
        ({f"{w}/{s}.mdm": lots.die({}, s) for w in "ab" for s in "12"}, ["a_1", "b_1", "a_2", "b_2"]),
        ({"lot/dc/g.mdm": GUMMEL, "lot/rf/o.mdm": OTHER}, [""]),
        ({"27/g.mdm": GUMMEL, "85/g.mdm": lots.die({}, temperature=85)}, [""]),
    ],
)
def test_folders_and_names_are_dies_only_where_the_sweeps_recur(tmp_path, files, expected):
    assert names(tmp_path, files) == expected


def test_the_sizes_of_a_die_make_one_card(tmp_path):
    def sizes(sites):
        return {
            f"{site}{w}": lots.die({}, site, device=f"w{w}", geometry={"w": w})
            for site, w in zip(sites, (1, 2, 1, 2), strict=False)
        }

    assert names(tmp_path, sizes("aabb"), scalable=True) == ["a", "b"]
    (tmp_path / "run.h5").unlink()
    assert names(tmp_path, sizes("ab"), scalable=True) == [""]


def test_repeats_that_name_no_die_are_pointed_out(tmp_path):
    stored = [replace(GUMMEL, conditions=replace(GUMMEL.conditions, source=f"npn_{k}.csv")) for k in range(3)]
    (member,) = find_members([write(tmp_path, stored)], Pooling.NEVER).members
    assert "npn_0.csv, npn_1.csv, npn_2.csv repeat one sweep" in member.load().warnings[0]


def test_a_die_gets_its_own_dummies_and_the_shared_ones():
    def at(source, structure="device"):
        return replace(GUMMEL, conditions=replace(GUMMEL.conditions, source=source, structure=structure))

    dummies = [at("a/pads/open.s2p", "open"), at("b/pads/open.s2p", "open"), at("short.s2p", "short")]
    (_, b), _ = sort_into_devices([at("a/g.mdm"), at("b/g.mdm")], Pooling.NEVER)
    assert b.nearest(dummies) == dummies[1:]


def test_warnings_on_a_file_go_to_its_die(tmp_path):
    stored = [replace(GUMMEL, conditions=replace(GUMMEL.conditions, source=f"die{k}.csv")) for k in range(30)]
    by_file = {f"die{k}.csv": (f"die{k}.csv: clipped",) for k in range(30)}
    run = Run(tuple(stored), warnings=("general", *(own for (own,) in by_file.values())), warnings_by_file=by_file)
    roster = find_members([tmp_path], Pooling.NEVER, lambda _: run)
    assert [warning.code for warning in roster.warnings] == ["input", "input", "copied-die"]
    assert roster.warnings[0].text == "general"
    assert roster.members[7].load().warnings == ("die7.csv: clipped",)


@pytest.mark.parametrize(("factor", "warned"), [(1.05, False), (2, True)])
def test_two_repeats_are_pointed_out_only_if_their_currents_differ(tmp_path, factor, warned):
    values = lots.draw(1)[0]
    pair = [lots.die(values), lots.die(values | {"is": factor * values["is"], "re": values["re"] / factor})]
    stored = [replace(m, conditions=replace(m.conditions, source=f"npn_{k}.csv")) for k, m in enumerate(pair)]
    (member,) = find_members([write(tmp_path, stored)], Pooling.NEVER).members
    assert any("repeat one sweep" in text for text in member.load().warnings) == warned


def test_in_a_lot_even_a_pair_of_repeats_is_pointed_out(tmp_path):
    files = [f"die{k}_{size}.csv" for k in "12" for size in ("big", "small")]
    stored = [replace(GUMMEL, conditions=replace(GUMMEL.conditions, source=file)) for file in files]
    assert (
        "die1_big.csv, die1_small.csv repeat" in find_members([write(tmp_path, stored)], Pooling.NEVER).warnings[0].text
    )
