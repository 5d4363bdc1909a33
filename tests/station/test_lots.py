import json
import multiprocessing
import re
from dataclasses import replace

import numpy as np
import pytest

import station
from extract.data.truth import read_defects, read_truth
from extract.lots.members import Pooling
from extract.lots.roster import find_members
from station.exporting import export
from station.lots import extraction
from tests.support import lots
from tests.support.synthetic import write

DIES = lots.draw(36)
OUTLIER, BROKEN = "x0y6", "x1y6"


def recipe_in(folder, more=""):
    (folder / "lot.toml").write_text(lots.RECIPE + more, "utf-8")
    return folder / "lot.toml"


def small_lot(folder, count=5):
    return recipe_in(folder), write(folder, [lots.die(values, f"x{k}y0") for k, values in enumerate(DIES[:count])])


@pytest.fixture(scope="module")
def extracted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lot")
    dies = [lots.die(values, f"x{k % 6}y{k // 6}") for k, values in enumerate(DIES)]
    dies += [lots.die(DIES[0] | {"re": 20}, OUTLIER), lots.die(DIES[0] | {"ise": 1e-11, "ne": 2}, BROKEN)]
    return station.extract(recipe_in(folder), write(folder, dies), folder), folder


def test_each_die_has_its_row_and_its_files(extracted):
    _, folder = extracted
    rows = lots.table(folder)
    for k, values in enumerate(DIES):
        row = rows[f"x{k % 6}y{k // 6}"]
        assert {name: float(row[name]) for name in values} == pytest.approx(values, rel=1e-3, abs=0)
        assert (row["status"], row["column"], row["row"]) == ("good", str(k % 6), str(k // 6))
    assert json.loads((folder / "devices/x1y0/result.json").read_bytes())["parameters"]["bf"]["extracted"]
    assert (folder / "devices/x1y0/report.html").stat().st_size < 5e5
    assert 'href="devices/x1y0/report.html"' in (folder / "report.html").read_text("utf-8")


def test_bad_dies_are_named_and_have_no_say(extracted):
    lot, folder = extracted
    rows, (group,) = lots.table(folder), lot.groups
    assert (rows[OUTLIER]["status"], rows[OUTLIER]["remark"][:4]) == ("outlier", "re +")
    assert (rows[BROKEN]["status"], rows[BROKEN]["bf"], lot.passed) == ("rejected", "", False)
    assert group.statistics["re"].sigma == pytest.approx(np.std([d["re"] for d in DIES], ddof=1), rel=0.01)
    expected = np.corrcoef(np.log([[d["is"], d["bf"]] for d in DIES]).T)[0, 1]
    assert group.correlations["is"]["bf"] == pytest.approx(expected, abs=0.01)
    assert group.yield_percent == pytest.approx(100 * sum(d["bf"] >= 90 for d in (*DIES, DIES[0])) / 38)


def test_corners_lie_three_sigmas_out_in_ngspice(extracted):
    _, folder = extracted
    ss, tt, ff = (np.log(lots.transistor_currents(folder / "corners.lib", s, "dut")[0]) for s in ("ss", "tt", "ff"))
    sigma = np.log([d["is"] for d in DIES]).std(ddof=1)
    assert [(tt - ss)[0], (ff - tt)[0]] == pytest.approx([3 * sigma] * 2, rel=0.05)
    assert ff[0] - ff[1] > tt[0] - tt[1] > ss[0] - ss[1]  # beta follows, as it is correlated


def test_monte_carlo_in_ngspice_has_the_lots_spread_and_correlation(extracted):
    _, folder = extracted
    ic, ib = np.log(lots.transistor_currents(folder / "corners.lib", "mc", "dut", draws=400)).T
    measured = np.log([[d["is"], d["bf"]] for d in DIES]).T
    assert [ic.std(), (ic - ib).std()] == pytest.approx(measured.std(axis=1, ddof=1), rel=0.12)
    assert np.corrcoef(ic, ic - ib)[0, 1] == pytest.approx(np.corrcoef(measured)[0, 1], abs=0.1)


def test_an_interrupted_lot_goes_on_and_new_data_are_fitted_again(tmp_path, monkeypatch):
    recipe, data = small_lot(tmp_path)
    fitted, fit = [], extraction.fit_device

    def counting(task):
        fitted.append(task.name)
        if len(fitted) == 3:
            raise KeyboardInterrupt
        return fit(task)

    monkeypatch.setattr(extraction, "fit_device", counting)
    with pytest.raises(KeyboardInterrupt):
        station.extract(recipe, data, tmp_path / "out")
    lot = station.extract(recipe, data, tmp_path / "out")
    assert fitted == ["x0y0", "x1y0", "x2y0", "x2y0", "x3y0", "x4y0"]
    assert "too few good devices" in lot.warnings[0]
    station.extract(recipe, data, tmp_path / "out", settings={"vbe": "0.65:0.9"})
    assert len(fitted) == 11


def test_two_processes_give_the_same_table_also_if_one_is_killed(tmp_path):
    recipe, data = small_lot(tmp_path, 8)
    station.extract(recipe, data, tmp_path / "one")

    def kill_one(what, done, total):
        if what.startswith("Fitted") and done == 1:
            next(p for p in multiprocessing.active_children() if "SpawnProcess" in p.name).kill()

    station.extract(recipe, data, tmp_path / "two", jobs=2, progress=kill_one)
    assert lots.table(tmp_path / "two") == lots.table(tmp_path / "one")


def test_a_cluster_gives_the_same_table_also_if_a_worker_is_killed(tmp_path):
    import psutil
    from distributed import LocalCluster

    recipe, data = small_lot(tmp_path, 8)
    station.extract(recipe, data, tmp_path / "one")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:

        def kill_one(what, done, total):
            if what.startswith("Fitted") and done == 1:
                psutil.Process(cluster.workers[0].pid).kill()

        station.extract(recipe, data, tmp_path / "two", scheduler=cluster.scheduler_address, progress=kill_one)
    assert lots.table(tmp_path / "two") == lots.table(tmp_path / "one")


def test_a_sound_device_of_another_kind_gets_its_own_card(tmp_path):
    (tmp_path / "own.toml").write_text('extends = "bjt-gp"\nsequence = ["forward", "joint"]', "utf-8")
    dies = [lots.die(values, f"x{k}y0") for k, values in enumerate([*DIES[:3], DIES[0] | {"ise": 1e-11, "ne": 2}])]
    *_, leaky = station.extract(tmp_path / "own.toml", write(tmp_path, dies)).devices
    assert (leaky.status, leaky.values["ise"]) == ("outlier", pytest.approx(1e-11, rel=0.02, abs=0))


def test_a_stray_shows_among_four(tmp_path):
    dies = [lots.die(values, f"x{k}y0") for k, values in enumerate([*DIES[:3], DIES[0] | {"is": 4e-19}])]
    devices = station.extract(recipe_in(tmp_path), write(tmp_path, dies)).devices
    assert [device.status for device in devices] == ["good"] * 3 + ["outlier"]


def test_temperature_and_polarity_do_not_pass_for_spread(tmp_path):
    temperatures = enumerate((27, 27, 27, 27.8, 32, 27))  # The gains differ a little, or the dies would be copies.
    dies = [lots.die(DIES[0] | {"bf": DIES[0]["bf"] + k / 10}, f"x{k}y0", celsius) for k, celsius in temperatures]
    turned = {name: replace(column, values=-column.values) for name, column in dies[5].columns.items()}
    dies[5] = replace(dies[5], columns=turned)
    lot = station.extract(recipe_in(tmp_path), write(tmp_path, dies))
    assert {group.kind: len(group.devices) for group in lot.groups} == {"": 4, "at 32 C": 1, "pnp": 1}
    alike = lot.groups[0].devices
    assert [(d.status, d.values["is"] / DIES[0]["is"]) for d in alike] == [("good", pytest.approx(1, rel=0.01))] * 4
    assert re.findall(r"\.subckt (\w+)", lot.corners)[:3] == ["dut", "at_32_c", "pnp"]


def test_a_die_ten_sigmas_out_shows_in_a_small_lot(tmp_path, waferstation):
    far = np.exp(np.mean(logs := np.log([d["is"] for d in DIES[:8]])) + 10 * np.std(logs, ddof=1))
    dies = [lots.die(values, f"x{k}y0") for k, values in enumerate([*DIES[:8], DIES[0] | {"is": far}])]
    dies.append(lots.die(DIES[0], "x0y1", 85))
    done = waferstation("extract", recipe_in(tmp_path), write(tmp_path, dies), "--out", tmp_path / "out", "--jobs", 1)
    assert [name for name, row in lots.table(tmp_path / "out").items() if row["status"] != "good"] == ["x8y0"]
    assert not re.search(r"\bnan\b", done.out)  # The warm die is a group of one.


def test_sizes_are_not_taken_for_spread(tmp_path):
    dies = [lots.die(DIES[0] | {"is": area * 1e-17}, f"x{area}y0") for area in (1, 2, 4, 8)]
    lot = station.extract(recipe_in(tmp_path), write(tmp_path, dies))
    assert (lot.passed, list(lot.groups[0].corners)) == (False, ["tt"])
    assert "several sizes" in lot.warnings[0]


def test_trends_over_temperature(tmp_path):
    recipe = recipe_in(tmp_path)
    recipe.write_text(lots.RECIPE.replace('["forward"]', '["forward", "temperature"]'), "utf-8")
    dies = [lots.die(DIES[k] | {"xtb": 1.5}, f"x{k}y0", t) for k in range(3) for t in (27, 75, 125)]
    (group,) = station.extract(recipe, write(tmp_path, [*dies, lots.die(DIES[3], "x3y0")])).groups
    assert (group.devices[3].status, group.devices[3].reason) == (
        "doubtful",
        "it has no usable data for ic_temperature",
    )
    beta = next(plot for plot in group.trends if plot.title.startswith("beta")).traces[0].y
    assert beta[-1] / beta[0] == pytest.approx((398.15 / 300.15) ** 1.5, rel=0.02)


def test_each_kind_of_device_on_a_die_has_its_own_statistics(tmp_path):
    sizes = {"small": 1, "large": 10}
    dies = [
        lots.die(DIES[k] | {"is": DIES[k]["is"] * area}, f"x{k}y0", device=name)
        for k in range(3)
        for name, area in sizes.items()
    ]
    lot = station.extract(recipe_in(tmp_path), write(tmp_path, dies))
    small, large = (group.statistics["is"].mean for group in lot.groups)
    assert large / small == pytest.approx(10, rel=0.01)
    assert re.findall(r"\.subckt (\w+)", lot.corners) == ["small", "large"] * 4


def test_a_simulated_wafer_from_the_command_line(waferstation, tmp_path):
    done = waferstation("run", "bjt-gp", "--bench", "sim", "--wafer", "grid:3x2", "--out", tmp_path, "--jobs", 1)
    rows = lots.table(tmp_path)
    assert (done.status, "too few good devices" in done.out) == (1, True)
    assert read_defects(tmp_path / "run.h5")["x2y1"] == "open"
    assert {name: row["status"] for name, row in rows.items() if row["status"] != "good"} == {
        "x1y1": "doubtful",
        "x2y0": "doubtful",
        "x2y1": "rejected",
    }
    assert [m.name for m in find_members([tmp_path], Pooling.NEVER).members if m.rejected] == ["x2y1"]
    for name in ("is", "bf", "re", "tf"):
        assert float(rows["x1y0"][name]) == pytest.approx(
            read_truth(tmp_path / "run.h5", "x1y0")[name], rel=0.02, abs=0
        )


def test_a_damaged_file_costs_only_its_die(waferstation, tmp_path):
    for k in range(4):
        export(write(tmp_path / f"run{k}", [lots.die(DIES[k])]), "mdm", tmp_path / f"lot/die{k}/dc")
    (whole,) = (tmp_path / "lot/die3/dc").iterdir()
    for cut in (tmp_path / "lot/die2/cut.mdm", whole):
        cut.write_bytes(whole.read_bytes()[:100])
    words = "extract", recipe_in(tmp_path), tmp_path / "lot", "--out", tmp_path / "out", "--jobs", 1, "--json"
    done = waferstation(*words)
    assert (done.status, [d["status"] for d in done.json["devices"].values()]) == (1, ["good"] * 2 + ["rejected"] * 2)
    assert "cut.mdm" in done.json["devices"]["die2"]["reason"]
    assert waferstation(*words, "--skip-damaged").json["devices"]["die2"]["status"] == "good"
    assert "cut.mdm" in waferstation.refuses("extract", "bjt-gp", tmp_path / "lot/die2", "--out", tmp_path / "out")


def test_fix_and_free_overrule_the_recipe_on_every_die(tmp_path):
    recipe = recipe_in(tmp_path, "parameters.nf.value = 1\nparameters.re.value = 6")
    dies = [lots.die(DIES[k] | {"nf": 1 + k / 200, "re": 5}, f"x{k}y0") for k in range(3)]
    devices = station.extract(recipe, write(tmp_path, dies), fix={"re": 5}, free="nf").devices
    assert [d.values["re"] for d in devices] == [5] * 3
    assert [d.values["nf"] for d in devices] == pytest.approx([1, 1.005, 1.01], abs=1e-4)


def test_each_die_goes_on_from_its_own_earlier_result(tmp_path):
    recipe, data = small_lot(tmp_path, 3)
    first = station.extract(recipe, data, tmp_path / "first")
    again = station.extract(recipe, data, start=tmp_path / "first", fit=False, fix={"vaf": 500})
    assert [(d.values["is"], d.values["vaf"]) for d in again.devices] == [(d.values["is"], 500) for d in first.devices]
    alike = station.extract(recipe, data, start=tmp_path / "first/devices/x0y0", fit=False)
    assert ("no spread; give --from a whole lot" in alike.warnings[-1], ".lib ff" in alike.corners) == (True, False)


def test_ff_has_the_higher_current_also_if_the_figure_is_a_voltage_that_some_dies_lack(tmp_path):
    _, data = small_lot(tmp_path)
    highest = np.median([lots.die(values).columns["ic"].values.max() for values in DIES[:5]])
    merit = f'merits.von = {{ where = "gummel", value = "vbe", at = "ic - {0.97 * highest}" }}\ncorners.merit = "von"'
    (group,) = station.extract(recipe_in(tmp_path, merit), data).groups
    assert 0 < sum(np.isnan(d.values["von"]) for d in group.devices) < 3
    assert group.corners["ff"]["ic"] > group.corners["tt"]["ic"] > group.corners["ss"]["ic"]


def test_earlier_outputs_are_neither_left_nor_read(tmp_path):
    recipe, lot = recipe_in(tmp_path), tmp_path / "lot"
    for k in range(3):
        export(write(tmp_path / f"run{k}", [lots.die(DIES[k])]), "csv", lot / f"devices/die{k}")
    station.extract(recipe, lot / "devices/die0", lot)
    for _ in range(2):
        assert station.extract(recipe, lot, lot).verdict == "3 devices: 3 good"
    assert not (lot / "model.lib").exists()
    station.extract(recipe, [lot / "devices/die0", lot / "devices/die1"], lot)
    assert {path.suffix for path in (lot / "devices/die2").iterdir()} == {".csv", ".toml"}
    station.extract(recipe, lot / "devices/die0", lot)
    assert {path.name for path in lot.iterdir()} == {"devices", "model.lib", "report.html", "result.json"}


def test_a_site_name_stays_text(tmp_path):
    dies = [lots.die(DIES[0], "../</script>=1+1"), replace(lots.die(DIES[1], "=cmd"), name="other")]
    station.extract(recipe_in(tmp_path), write(tmp_path, dies), tmp_path / "out")
    assert {path.name for path in (tmp_path / "out/devices").iterdir()} == {"script_1_1", "cmd"}
    assert lots.table(tmp_path / "out")["cmd"]["site"] == "'=cmd"
