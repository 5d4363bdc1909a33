from dataclasses import replace

import numpy as np
import pytest

from extract.data.measurement import Column
from tests.support.bsim4 import TRUTH, device, devices, grid, prepared, scaled
from tests.support.findings import told


@pytest.fixture(scope="module")
def good():
    return devices()


def weights(ready):
    """The least of each measurement that has not its full weight."""
    points = ready.specimen.points
    least = {m.name: points.weight[points.source == k].min() for k, m in enumerate(points.measurements)}
    return {name: weight for name, weight in least.items() if weight < 1}


def complaints(ready):
    return [warning for warning in told(ready.findings).warnings if warning.startswith("the device")]


def test_sound_devices_pass(good):
    ready = prepared(good)
    assert (weights(ready), ready.rejected, complaints(ready)) == ({}, (), [])


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: [scaled(m, 3) for m in device(2, 0.5, name="odd")], "times the current"),
        (lambda: [scaled(m, 0.3) for m in device(10, 1, name="odd")], "times the current"),  # a sound one has its size
        (lambda: device(2, 0.5, TRUTH | {"vth0": 0.9}, name="odd"), "its threshold is +"),
        (lambda: device(10, 1, polarity=-1, name="odd"), "it is pmos"),
        (lambda: [scaled(m, 0) for m in device(2, 0.5, name="odd")], "gate does not control"),
        (lambda: list(map(scaled, device(2, 0.5, name="odd"), (1, 2))), "disagree by a factor of 2"),
    ],
)
def test_a_faulty_device_is_named_and_left_out(good, make, reason):
    ready = prepared([*good, *make()])
    assert weights(ready) == {"odd idvg": 0, "odd idvd": 0}
    (warning,) = complaints(ready)
    assert reason in warning
    assert "odd idvg" in warning
    assert len(ready.rejected) == 1


def test_most_devices_decide_the_type_however_small_their_currents():
    ready = prepared([*devices(((0.4, 10), (10, 10)), polarity=-1), *device(10, 0.18, name="odd")])
    assert ready.specimen.instance.polarity == -1
    assert weights(ready) == {"odd idvg": 0, "odd idvd": 0}


def test_curves_that_disagree_a_little_are_weighted_down(good):
    ready = prepared([*good, *map(scaled, device(2, 0.5, name="odd"), (1, 1.08))])
    assert weights(ready) == {"odd idvg": 0.5, "odd idvd": 0.5}
    assert "disagree by 8 %" in complaints(ready)[0]
    assert not ready.rejected


def test_the_only_device_is_kept_even_if_it_contradicts_itself():
    ready = prepared(map(scaled, device(10, 1), (1, 2)))
    assert set(weights(ready).values()) == {0.5}


def test_a_faulty_device_is_not_the_reference(good):
    ready = prepared([*good, *(scaled(m, 4) for m in device(30, 30))])
    assert ready.specimen.model.geometry == pytest.approx({"w": 10e-6, "l": 10e-6})


def test_a_gate_current_of_either_sign_is_noise(good):
    pattern = 2e-9 * np.sin(0.4 * np.arange(len(good[0])))
    noisy = replace(good[0], columns=good[0].columns | {"ig": Column(pattern, "i", "g")})
    points = prepared([noisy, *good[1:]]).specimen.points
    assert 1e-9 < points["noise_ig"][points["read_ig"]][0] < 3e-9


def test_drain_leakage_is_not_taken_for_channel_current():
    sweeps = {"idvg": grid("g", b=[-0.9], d=[1.8], g=np.linspace(-1, 1.8, 57))}
    leaky, tight = (device(10, 1, TRUTH | more, sweeps=sweeps) for more in ({"agidl": 3e-9, "bgidl": 7e8}, {}))
    kept = prepared(leaky).specimen.points.weight > 0
    assert kept.sum() > 25
    np.testing.assert_allclose(leaky[0].columns["id"].values[kept], tight[0].columns["id"].values[kept], rtol=0.1)


def test_a_dead_device_does_not_take_its_twin_along(good):
    ready = prepared([*good, *(scaled(m, 0) for m in device(10, 1, name="odd"))])
    assert weights(ready) == {"odd idvg": 0, "odd idvd": 0}


def test_what_twins_share_is_physics(good):
    twins = [scaled(m, factor) for name, factor in (("a1", 2), ("b2", 2.02)) for m in device(2, 0.5, name=name)]
    ready = prepared([*good, *twins])
    assert (weights(ready), ready.rejected) == ({}, ())


def test_a_file_without_a_size_is_passed_over(good):
    unsized = replace(good[0], name="stray", conditions=replace(good[0].conditions, geometry={}))
    assert "stray: passed over" in " ".join(told(prepared([*good, unsized]).findings).warnings)
