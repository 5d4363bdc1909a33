"""An output folder holds one result, whole, and nothing of the user's is harmed."""

import errno
from pathlib import Path

import pytest

import station
from extract.base.errors import InputError
from station.out_folder import claimed
from tests.support import lots, require_ngspice
from tests.support.synthetic import write

CURVE = "Va,Ia\n" + "".join(f"{0.3 + 0.04 * k:.2f},{1e-9 * 4.0**k:.6g}\n" for k in range(10))
RECIPE = """cross_check = false
parameters.is = { lower = 1e-18, upper = 1e-6 }
data.all.compare.ia = { error = "log" }
stages.dc = { data = ["all"], fit = ["is"] }
"""


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "a.csv").write_text(CURVE, "utf-8")
    (tmp_path / "r.toml").write_text(f'model = "diode"\n{RECIPE}', "utf-8")
    return tmp_path / "r.toml", tmp_path / "a.csv"


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("included", [False, True])
def test_the_users_card_is_not_replaced_by_its_fit(tmp_path, inputs, included):
    require_ngspice()
    (tmp_path / "model.lib").write_text(".model part d is=1e-13\n", "utf-8")
    (tmp_path / "top.lib").write_text(".include model.lib\n", "utf-8")
    inputs[0].write_text(f'card.file = "{"top" if included else "model"}.lib"\n{RECIPE}', "utf-8")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"model\.lib: is one of the inputs"):
        station.extract(*inputs, tmp_path)
    assert contents(tmp_path) == before


def test_an_earlier_fit_that_is_now_the_input_is_not_replaced(tmp_path, inputs):
    station.extract(*inputs, tmp_path / "out")
    inputs[0].write_text(f'card.file = "out/model.lib"\n{RECIPE.replace("is", "nr")}', "utf-8")
    with pytest.raises(InputError, match="one of the inputs"):
        station.extract(*inputs, tmp_path / "out")


@pytest.mark.parametrize("name", ["model.lib", "report.html", "result.json"])
def test_a_file_that_we_did_not_write_is_not_replaced(tmp_path, inputs, name):
    (tmp_path / name).write_text("mine", "utf-8")
    with pytest.raises(InputError, match="did not write it"):
        station.extract(*inputs, tmp_path)
    assert (tmp_path / name).read_text("utf-8") == "mine"


def test_even_by_force_no_input_is_replaced(tmp_path, inputs):
    with pytest.raises(InputError, match="one of the inputs"):
        station.export(inputs[1], "csv", tmp_path, force=True)
    station.import_files(inputs[1], tmp_path / "run.h5")
    with pytest.raises(InputError, match="one of the inputs"):
        station.import_files(tmp_path, tmp_path / "run.h5", force=True)


def test_a_new_result_takes_the_place_of_all_of_the_old_one(tmp_path, inputs):
    (tmp_path / "lot.toml").write_text(lots.RECIPE, "utf-8")
    run = write(tmp_path, [lots.die(values, f"x{k}y0") for k, values in enumerate(lots.draw(3))])
    out = tmp_path / "out"
    station.extract(tmp_path / "lot.toml", run, out)
    mine = {"notes.txt": b"a", "mine.csv": b"b", "devices/x1y0/photo.txt": b"c"}
    for name, data in mine.items():
        (out / name).write_bytes(data)
    station.extract(*inputs, out)
    assert contents(out).keys() == {*mine, "model.lib", "report.html", "result.json"}
    assert mine.items() <= contents(out).items()


@pytest.mark.parametrize("full_at", range(3))
def test_a_full_disk_leaves_the_earlier_result_as_it_was(tmp_path, inputs, monkeypatch, full_at):
    station.extract(*inputs, tmp_path / "out")
    before, write_bytes, written = contents(tmp_path / "out"), Path.write_bytes, []

    def filling(path, data):
        written.append(path)
        if len(written) > full_at:
            write_bytes(path, data[:10])
            raise OSError(errno.ENOSPC, "")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", filling)
    with pytest.raises(InputError, match="cannot be written: No space"):
        station.extract(*inputs, tmp_path / "out", fix={"n": 1.5})
    assert contents(tmp_path / "out") == before


def test_two_extractions_do_not_write_into_one_folder(tmp_path, inputs):
    with claimed(tmp_path / "out", (), ()), pytest.raises(InputError, match="another waferstation is writing"):
        station.extract(*inputs, tmp_path / "elsewhere/../out")
    assert station.extract(*inputs, tmp_path / "out").values["is"] > 0


def test_a_result_among_the_inputs_is_passed_over_in_silence(tmp_path, inputs):
    data = tmp_path / "data"
    data.mkdir()
    inputs[1].rename(data / "a.csv")
    first = station.extract(inputs[0], data, data / "result")
    assert station.extract(inputs[0], data, data / "result").warnings == first.warnings
    (data / "result/model.lib").write_text("* mine", "utf-8")
    assert station.read(data).warnings[-1].endswith("as not measurements: result/model.lib")
