import numpy as np
import pytest

from extract import engines
from extract.devices.mos.reviews import over_sizes, soundness
from extract.workflow.state import FitState
from tests.support.bsim4 import TRUTH, devices, prepared
from tests.support.findings import told


@pytest.fixture(scope="module")
def measurements():
    return devices()


def reviewed(review, measurements, **changes):
    ready = prepared(measurements)
    specimen = ready.specimen
    state = FitState(
        {**ready.values, **TRUTH, **changes}, {}, engines.create("ngspice", specimen.model, specimen.instance)
    )
    return told(review(specimen, state, []))


def test_a_sound_card_passes(measurements):
    findings = reviewed(soundness.review, measurements)
    assert not findings.warnings
    assert {outcome for _, outcome in findings.exhibits[-1].rows} == {"passed"}


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"wnfactor": -1.0}, "ngspice says: Warning: Nfactor"),
        ({"ub": 3e-17, "vth0": 0.2}, "gm is negative"),
        ({"dvtp5": -0.1, "dvtp4": 1.0}, "gds is negative"),
        ({"k3": 400, "w0": 2e-6, "wvth0": -0.2}, "threshold lies"),
        ({"lu0": -0.0052}, "a shorter device less current"),
    ],
)
def test_an_unsound_card_is_reported(measurements, changes, warning):
    assert warning in " ".join(reviewed(soundness.review, measurements, **changes).warnings)


@pytest.mark.parametrize(
    ("values", "count"), [([0, 1, 2], 0), ([0, 2, 0], 1), ([0, 2, 1.9, 2, 4], 0), ([2, 0, 2, 0, 2], 3)]
)
def test_turns(values, count):
    assert soundness.turns(np.array(values, float), 0.5) == count


def test_figures_of_the_true_card_are_those_measured(measurements):
    *plots, table = reviewed(over_sizes.review, measurements).exhibits
    assert len(plots) == 10
    rows = np.array(table.rows, float)
    np.testing.assert_allclose(rows[:, 2::2], rows[:, 3::2], rtol=1e-6)
    large = dict(zip(table.header, rows[0], strict=True))
    assert large["Vth (V)"] == pytest.approx(TRUTH["vth0"], abs=0.04)
    assert 60 < large["Swing (mV/decade)"] < 90
    assert large["Ion (A/um)"] == pytest.approx(measurements[0].columns["id"].values[49] / 10, rel=0.01)
