import shutil
import tomllib

from tests.support import shared
from tools.public_data import lay_out


def test_the_public_data_are_laid_out_from_clones_of_any_shape(tmp_path):
    clones, target, original = tmp_path / "clones", tmp_path / "target", shared("pdk")
    shutil.copytree(original, clones / "some/other/place")
    (changed := next(clones.rglob("id_gm_meas_data.csv"))).write_bytes(changed.read_bytes().replace(b"1", b"2", 1))
    advice = "\n".join(lay_out(clones, target))
    assert "Files missing: 1, such as pdk/gan-hemt/id_gm_meas_data.csv" in advice
    assert "github.com/extrakteon/muwave" in advice
    for file in (file for file in original.rglob("*.*") if file.name not in ("README.md", changed.name)):
        copy = target / "pdk" / file.relative_to(original)
        if file.suffix == ".toml":
            assert tomllib.loads(copy.read_text("utf-8")) == tomllib.loads(file.read_text("utf-8"))
        elif file.is_file():
            assert copy.read_bytes() == file.read_bytes()
    shutil.copytree(shared("data"), clones / "more")
    shutil.copy(original / "gan-hemt" / changed.name, clones)
    assert lay_out(clones, target) == []
