"""The figures of merit of a FET with a Schottky gate. docs/parametric.md defines each."""

import numpy as np

from extract.data.points import Points
from extract.devices.common import readings, transit
from extract.devices.common.readings import SAME, setting
from extract.workflow.figures import Figure, Reading
from extract.workflow.specimen import Specimen

PINCHED = 0.01  # of the highest current along the gate
FEWEST = 5  # gate voltages


def _driven(specimen: Specimen) -> Points:
    """The DC points with a forced voltage at both the gate and the drain, as the instruments gave them."""
    condition = "kind == 'dc' and not forced_ig and not forced_id and known(id)"
    return specimen.where(condition, readings.as_forced(specimen))


def _vdd(specimen: Specimen) -> float:
    """The setting, or else the highest drain voltage at which enough gate voltages were measured."""
    points = _driven(specimen)
    drains, gates = points["vds"].round(3), points["vgs"].round(3)
    levels = [level for level in np.unique(drains) if level > SAME and len({*gates[drains == level]}) >= FEWEST]
    return setting(specimen, "vdd", float(max(levels, default=np.nan)))


def _transfer(specimen: Specimen) -> Points:
    """The points at Vdd by rising gate voltage, whether they lie on one curve or across the output curves."""
    forced = _driven(specimen)
    forced = forced.take(np.abs(forced["vds"] - _vdd(specimen)) < SAME)
    keys = forced.keys[np.unique(forced["vgs"].round(3), return_index=True)[1]]
    return specimen.points.take(np.searchsorted(specimen.points.keys, keys))


def _idss(specimen: Specimen) -> float:
    """The drain current at Vgs = 0, on the line through the two nearest points.

    The source's lead takes the gate a little below the 0 V that was forced, so the line may have to be extended.
    """
    curve = _transfer(specimen)
    forced = readings.as_forced(specimen)["vgs"][np.searchsorted(specimen.points.keys, curve.keys)]
    if len(curve) < FEWEST or not forced[0] - SAME <= 0 <= forced[-1] + SAME:
        return np.nan
    near = np.argsort(np.abs(curve["vgs"]))[:2]
    return float(np.polyfit(curve["vgs"][near], curve["id"][near], 1)[1])


def _pinch_off(specimen: Specimen) -> float:
    """The gate voltage at which the current passes `PINCHED`, interpolated in its root."""
    curve = _transfer(specimen)
    if len(curve) < FEWEST or not curve["id"].max() > 0:
        return np.nan
    level = PINCHED * curve["id"].max()
    k = readings.rising_part(curve["id"], level).start
    pair = curve.take(slice(max(k - 1, 0), k + 1))
    return float(np.interp(level**0.5, np.maximum(pair["id"], 0) ** 0.5, pair["vgs"])) if len(pair) == 2 else np.nan


def _peak_gm(specimen: Specimen) -> float:
    curve = _transfer(specimen)
    return float(np.gradient(curve["id"], curve["vgs"]).max()) if len(curve) >= FEWEST else np.nan


def _gate_leakage(specimen: Specimen) -> Reading:
    curve = _transfer(specimen)
    if not (len(curve) and curve["read_ig"][0]):
        return np.nan
    return readings.faint(float(curve["ig"][0]), float(curve["noise_ig"][0]))


FIGURES = {
    "vdd": Figure("V", "drain voltage", _vdd, condition=True),
    "idss": Figure("A", "drain current at vdd, with the gate at 0 V", _idss),
    "vp": Figure("V", "gate voltage at which the current is 1 % of its highest", _pinch_off),
    "gm_max": Figure("S", "peak transconductance at vdd", _peak_gm),
    "ig_leak": Figure("A", "gate current at vdd and the lowest gate voltage", _gate_leakage),
    **transit.FIGURES,
}
