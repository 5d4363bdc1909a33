"""Cards in designers' circuits and in other simulators' dialects."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from extract import models
from extract.cards import dialects
from extract.cards.card import Card
from extract.models import Instance
from extract.models.spelling import CannotExpress
from station.simulated.device_file import choose
from tests.support import require_current_ngspice, shared, spice

DEVICES = ("diode", "npn", "npn-vbic", "mesfet", "nmos-bsim4", "nmos", "npn-2um", "pnp-lateral")
BIASES = {"a": 0.7, "k": 0, "c": 1.5, "b": 0.8, "e": 0, "s": 0, "d": 1.5, "g": 0.3}


def written(device, dialect="ngspice", polarity=1, **changes):
    file = choose(device)
    model = models.load(file.model)
    statements = dialects.expressed(model, dict(file.values) | changes, Instance(polarity=polarity, dialect=dialect))
    return model, dialects.write_card(Card("dut", model.geometry, ["A header"], statements, dialect))


def size_of(device):
    return "w=10u l=1u" if device.startswith("nmos") else "area=100p pj=40u" if device == "diode" else ""


def response(model, text, extra="", mode="", sign=1):
    """The first pin's current and its susceptance at 100 MHz, in one of ngspice's modes."""
    levels = [sign * (0 if (pin, model.family) == ("b", "mos") else BIASES[pin]) for pin in model.pins]
    sources = [
        f"v{k} {pin} 0 dc {level} ac {int(k == 0)}"
        for k, (pin, level) in enumerate(zip(model.pins, levels, strict=True))
    ]
    control = ["op", "wrdata out i(v0)", "ac lin 1 100meg 100meg", "let b = imag(i(v0))", "wrdata out b"]
    circuit = [*text.splitlines(), *sources, f"x1 {' '.join(model.pins)} dut {extra}", ".option reltol=1e-6"]
    return spice.run_deck(circuit, control, mode).ravel()


@pytest.mark.parametrize("device", DEVICES)
def test_the_outside_judge_can_use_the_card(device, tmp_path):
    """Its transient takes long with behavioural cards, and is left to benchmarks.circuits."""
    require_current_ngspice()
    (tmp_path / "model.lib").write_text(written(device)[1], "utf-8")
    script = """import circuits, json, pathlib, sys
card = circuits.load(pathlib.Path(sys.argv[1]), None, sys.argv[2], None)
print(json.dumps({f.__name__: f(card)[2] for f in circuits.CHECKS[card.pins] if f.__name__ not in sys.argv[3:]}))"""
    slow = ["transient", *(["mirror"] if device == "pnp-lateral" else [])]
    command = [sys.executable, "-B", "-c", script, tmp_path / "model.lib", size_of(device), *slow]
    passed = json.loads(subprocess.run(command, cwd=shared("judge"), capture_output=True, check=True).stdout)
    assert len(passed) >= 2
    assert all(passed.values()), passed


@pytest.mark.parametrize(("dialect", "mode"), [("hspice", "hs"), ("ltspice", "lt"), ("xyce", "ps")])
@pytest.mark.parametrize("device", ["diode", "npn", "nmos-bsim4"])
def test_ngspice_reads_another_dialect_in_its_mode_and_gives_the_same_device(device, dialect, mode):
    require_current_ngspice()
    model, own = written(device, trs=0.0) if device == "diode" else written(device)
    other = written(device, dialect)[1]
    # These are the other simulators' words that ngspice has in no mode.
    for theirs, ours in (
        ("tref=", "tnom="),
        (r"\[(\w+)\]", r"\1"),
        (r"\btemp\b", "temper"),
        ("version=4.82", "version=4.8"),
    ):
        other = re.sub(theirs, ours, other)
    size = size_of(device)
    np.testing.assert_allclose(response(model, other, f"{size} m=3", mode), 3 * response(model, own, size), rtol=1e-3)


@pytest.mark.parametrize("device", ["npn-vbic", "npn-2um"])
def test_a_transient_from_initial_conditions_settles_at_the_operating_point(device):
    """With `uic` no operating point is sought, and the stand-in must be out of the circuit all the same."""
    require_current_ngspice()
    circuit = [*written(device)[1].splitlines(), "vc c 0 pwl(0 0 1n 1.5)", "vb b 0 pwl(0 0 1n 0.7)", "x1 c b 0 0 dut"]
    late = spice.run_deck(circuit, ["tran 0.1n 20n uic", "wrdata out i(vc)"])[-1, 0]
    held = [line.replace("pwl(0 0 1n", "dc (") for line in circuit]
    assert late == pytest.approx(spice.run_deck(held, ["op", "wrdata out i(vc)"])[0, 0], rel=0.01)


def test_a_heated_pnp_in_vbic_is_the_mirror_image_of_the_npn_and_obeys_m():
    require_current_ngspice()
    model, npn = written("npn-vbic")
    pnp = written("npn-vbic", polarity=-1)[1]
    np.testing.assert_allclose(response(model, pnp, "m=2", sign=-1), [-2, 2] * response(model, npn), rtol=1e-4)


@pytest.mark.parametrize("dialect", ["xyce", "hspice", "spectre", "ltspice"])
def test_a_dialect_has_the_simulators_own_devices_and_refuses_the_rest_by_name(dialect):
    for device in ("diode", "npn", "npn-vbic", "nmos-bsim4"):
        text = written(device, dialect)[1]
        assert "never been run" in " ".join(re.sub(r"(?m)^(\*|//)", "", text).split())
        assert not re.search(r"(?m)^b\w* ", text)
    with pytest.raises(CannotExpress, match=f"{dialect} cannot express .*behavioural"):
        written("pnp-lateral", dialect)


def test_spectre_gets_its_own_language():
    text = written("npn", "spectre", polarity=-1)[1]
    assert re.search(
        r"simulator lang=spectre\n.*subckt dut \(c b e s\)\n.*model gp bjt type=pnp .*ends dut", text, re.DOTALL
    )
    assert not re.search(r"(?m)^[.*]", text)


def test_flicker_noise_follows_kf_and_af():
    require_current_ngspice()
    _, text = written("npn-2um", kf=1e-10, af=1.5)
    circuit = [*text.splitlines(), "vc c 0 1.5", "vb b 0 dc 0.65 ac 1", "x1 c b 0 0 dut", "h1 out 0 vb 1"]
    control = ["op", "wrdata out i(vb)", "noise v(out) vb lin 1 1 1", "wrdata out onoise_spectrum"]
    current, noise = spice.run_deck(circuit, control).ravel()
    assert noise**2 == pytest.approx(1e-10 * abs(current) ** 1.5, rel=0.03)
