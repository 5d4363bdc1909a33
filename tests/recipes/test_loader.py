import pytest

from extract.base.errors import InputError
from recipes import shipped
from recipes.loader import load


def own(tmp_path, text, encoding="utf-8"):
    (tmp_path / "own.toml").write_bytes(('extends = "bjt-gp"\n' + text).encode(encoding))
    return load(tmp_path / "own.toml").recipe


@pytest.mark.parametrize("name", shipped.names())
def test_shipped_recipes_load(name):
    recipe = load(name).recipe
    assert recipe.stages or (recipe.is_parametric and recipe.sweeps)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_extending_merges_tables_and_false_removes_one(tmp_path, encoding):
    recipe = own(
        tmp_path, 'sweeps.output = false\r\n[parameters]\r\nrb.upper = "2k"\r\n[stages.joint]\r\npull = 0', encoding
    )
    assert "output" not in recipe.sweeps
    assert "gummel" in recipe.sweeps
    assert (recipe.stages["joint"].pull, recipe.stages["joint"].refit, recipe.parameters["rb"].upper) == (0, True, 2e3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[stages.joint]\noptimiser = 'lm'", "line 3: stages.joint.optimiser: .* did you mean 'optimizer'"),
        ("[stages.joint]\nfit = ['bff']", "line 3: .* did you mean 'bf'"),
        ("[stages.joint]\ndata = ['forwrd']", "did you mean 'forward'"),
        ("[stages.joint]\npull = 'much'", "line 3: .* number"),
        ("[data.forward]\nwhere = 'vbee > 1'", "line 3: .* did you mean 'vbe'"),
        ("[parameters]\nbf = {lower = 9, upper = 1}", "lower must be below upper"),
        ("[stages", "not valid TOML"),
    ],
)
def test_faults_name_the_line_and_the_way_out(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        own(tmp_path, text)


def test_a_circle_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text('extends = "a.toml"', "utf-8")
    with pytest.raises(InputError, match="circle"):
        load(tmp_path / "a.toml")
