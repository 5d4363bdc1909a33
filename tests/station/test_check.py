"""`check` on other people's cards: how they are connected, and how they compare with measurements."""

import json
import re

import pytest

import station
from extract.cards.ngspice import lines
from extract.data.measurement import Run
from extract.data.store import write_run
from extract.devices.mos.bsim4 import model as bsim4
from extract.models import Instance
from tests.support import require_current_ngspice, require_ngspice, shared
from tests.support.bsim4 import SIZES, TRUTH, devices
from tests.support.commands import judge

MODEL = ".model n nmos level=54 version=4.8 toxe=4n vth0=0.45"
T03 = "data/ihp-sg13g2/hbt-npn13g2-T03"
REGION = {"vbe": "0.65:0.86", "vce": "0.4:1.4"}


@pytest.fixture
def card(tmp_path):
    require_ngspice()

    def write(*lines):
        (tmp_path / "card.lib").write_text("\n".join(lines), "utf-8")
        return tmp_path / "card.lib"

    return write


@pytest.fixture(scope="module")
def mos_run(tmp_path_factory):
    write_run(path := tmp_path_factory.mktemp("mos") / "run.h5", Run(tuple(devices(SIZES[:3]))))
    return path


def true_model():
    return lines(bsim4.netlist(bsim4.MODEL.complete(TRUTH), Instance())[1:])


@pytest.mark.parametrize(
    "opening",
    [
        [".subckt part d g s b w=1u l=1u", "m1 d g s b channel w={w} l={l}"],
        [".subckt part d g s b", ".param l = 1 w = 1", "m1 d g s b channel w = {w} l = {l}"],
        [".option scale=1u", ".subckt part d g s b params: w=1 l=1", "m1 d g s b channel w={w} l={l}"],
        [".subckt part 1 2 3 4 w=1 l=1", "m1 5 1 3 4 channel w={w*1u} l={l*1u}", "rd 5 2 1m"],
    ],
    ids=["metres", "micrometres in a .param", "the scale option", "numbered pins in another order"],
)
def test_each_size_reaches_the_card_however_it_is_declared(card, mos_run, opening):
    found = station.check(card(*opening, *true_model(), ".ends"), mos_run)
    assert found.errors["id"].max < 0.1
    assert found.ranges["l"] == "300 nm to 10 um"


def test_a_card_that_takes_no_size_is_not_laid_over_several(waferstation, card, mos_run, tmp_path):
    file = card(".subckt part d g s b", "m1 d g s b n w=1u l=1u", MODEL, ".ends")
    assert "takes no l" in waferstation.refuses("check", file, mos_run, "--out", tmp_path / "out")


@pytest.mark.parametrize(
    ("options", "says"),
    [
        (["--set", "nz=8"], "there is no setting 'nz'"),
        (["--set", "nx=8\n.control"], "give a number"),
        (["--set", "w=1:10"], "in SI units"),
        (["--set", "polarity=pmos"], "does not turn on as pmos"),
        (["--subckt", "prat"], "--subckt: .* did you mean 'part'"),
        (["--set", "pins=d,g"], "--set pins: part has 4 pins"),
    ],
)
def test_a_bad_request_is_refused_by_name(waferstation, card, tmp_path, options, says):
    file = card(".subckt part d g s b w=1u l=1u nx=1", "m1 d g s b n w={w} l={l} m={nx}", MODEL, ".ends")
    assert re.search(says, waferstation.refuses("check", file, *options, "--out", tmp_path / "out"))


def test_a_failed_check_gives_status_1_and_leaves_no_deck_behind_once_it_is_mended(waferstation, card, tmp_path):
    faulty = card(".subckt part c b e m=1", "q1 c b e q", ".model q npn rb=10", ".ends")
    assert waferstation("check", faulty, "--out", tmp_path / "out").status == 1
    assert json.loads((tmp_path / "out/result.json").read_text("utf-8"))["checks"]["multiplier"]["passed"] is False
    assert (tmp_path / "out/check-multiplier-1.cir").is_file()
    assert waferstation("check", card(".model q npn rb=10"), "--out", tmp_path / "out").status == 0
    assert not list((tmp_path / "out").glob("check-*"))


def test_a_foundrys_card_gets_the_judges_errors_and_is_retuned(tmp_path):
    require_current_ngspice()
    library, data = shared("judge/foundry/ihp-current.lib"), [*shared(T03).glob("fg_v*"), *shared(T03).glob("fo_vb*")]
    found = station.check(library, data, subckt="npn13G2", settings=REGION | {"Nx": 8})
    scored = judge("hbt-low", library, shared(T03), "--subckt", "npn13g2_t03")
    assert found.errors["ic"].rms == pytest.approx(scored["ic"]["rms"], rel=0.1)
    recipe = tmp_path / "retune.toml"
    recipe.write_text(
        f"""extends = "bjt-vbic"
card = {{ file = '{library}', name = "npn13G2", instance = {{ nx = 8 }} }}
parameters.vbic_is = {{ lower = 0.5, upper = 2 }}
parameters.vbic_ibei = {{ lower = 0.5, upper = 2 }}
""",
        "utf-8",
    )
    result = station.extract(recipe, data, tmp_path / "out", settings=REGION)
    assert [name for name, p in result.parameters.items() if p.extracted] == ["vbic_is", "vbic_ibei"]
    assert judge("hbt-low", tmp_path / "out/model.lib", shared(T03))["ic"]["rms"] < scored["ic"]["rms"] / 2
