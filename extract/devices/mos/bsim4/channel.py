"""BSIM4's threshold, body effect, swing, mobility, series resistance and length offset, from transfer curves."""

from dataclasses import dataclass

import numpy as np

from extract.base.units import CHARGE, OXIDE_PERMITTIVITY, thermal_voltage
from extract.data import sizes
from extract.data.blocks import Block
from extract.data.points import Points
from extract.devices.mos import transfer
from extract.devices.mos.bsim4.equations import SILICON
from extract.devices.mos.transfer import Transfer
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

PHI = 0.85  # V: near enough for any doping
STRONG = 0.25  # V above threshold
WIDE = 0.25  # of the reference width


@dataclass(frozen=True)
class Gain:
    """The two factors in Id = beta Vov Vds / (1 + theta Vov)."""

    beta: float
    theta: float


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    points, reference = blocks[0].points, specimen.model.geometry
    cox = OXIDE_PERMITTIVITY / specimen.model.complete(state.values)["toxe"]
    curves = {(size["w"], size["l"]): transfer.transfers(points.take(own)) for size, own in sizes.split(points, "wl")}
    own = transfer.linear(curves.get((reference["w"], reference["l"]), []))
    own = [curve for curve in own if np.isfinite(curve.threshold)]
    if not own:
        return _from_any_curves(points, cox)
    found = _body_effect(own, cox) | {"u0": _gain(own[0]).beta * reference["l"] / (reference["w"] * cox)}
    found["vth0"] *= points.polarity
    doping = state.values.get("ndep") or found.get("ndep") or specimen.model.by_name["ndep"].default
    depletion = np.sqrt(CHARGE * SILICON * doping * 1e6 / (2 * (PHI + own[0].vsb)))
    found["nfactor"] = (own[0].swing / (np.log(10) * thermal_voltage(specimen.instance.tnom)) - 1) * cox / depletion
    wide = {
        size: low[0] for size, c in curves.items() if size[0] > WIDE * reference["w"] and (low := transfer.linear(c))
    }
    return found | _ends(wide)


def _body_effect(curves: list[Transfer], cox: float) -> dict[str, float]:
    vsb, threshold = np.array([(curve.vsb, curve.threshold) for curve in curves]).T
    if np.ptp(vsb) < 0.1:
        return {"vth0": float(threshold[0])}
    k1, vth0 = np.polyfit(np.sqrt(np.maximum(PHI + vsb, 0.1)) - np.sqrt(PHI), threshold, 1)
    return {"vth0": vth0, "k1": k1, "ndep": (k1 * cox) ** 2 / (2 * CHARGE * SILICON * 1e6)}


def _gain(curve: Transfer) -> Gain:
    """The gain and its fall with the gate drive, from the straight line that Vov Vds / Id makes over Vov."""
    drive = curve.vgs - curve.threshold - curve.vds / 2
    strong = (drive > STRONG) & (curve.id > 0)
    peak = float(curve.gm.max() / curve.vds)
    if strong.sum() < 3:
        return Gain(peak, np.nan)
    slope, inverse = np.polyfit(drive[strong], drive[strong] * curve.vds / curve.id[strong], 1)
    return Gain(1 / inverse, slope / inverse) if inverse * peak > 0.3 else Gain(peak, np.nan)


def _ends(curves: dict[tuple[float, float], Transfer]) -> dict[str, float]:
    """Estimates the length offset and the series resistance.

    Over length, W / beta passes through zero at twice the offset; over beta / W, theta rises by the resistance.
    """
    rows = [(length, (gain := _gain(curve)).beta / width, gain.theta) for (width, length), curve in curves.items()]
    length, beta, theta = np.array([row for row in rows if np.isfinite(row[2])]).reshape(-1, 3).T
    if not len(length) or length.max() < 2 * length.min():
        return {}
    slope, intercept = np.polyfit(length, 1 / beta, 1, w=beta)
    # Pocket implants lower the mobility of short channels, which would pass for a channel longer than drawn.
    found = {"lint": float(np.clip(-intercept / slope / 2, 0, 0.15 * length.min()))}
    resistance = 1e6 * np.polyfit(beta, theta, 1)[0]
    return found | ({"rdsw": resistance} if resistance > 0 else {})


def _from_any_curves(points: Points, cox: float) -> dict[str, float]:
    """A rough start, for data without a transfer curve at a low drain voltage."""
    per_square = points["id"] * points.geometry["l"] / points.geometry["w"]
    threshold = float(points["vgs"][np.abs(np.log(per_square / 3e-7)).argmin()])
    drive = max(points["vgs"].max() - threshold, STRONG)
    return {"vth0": points.polarity * threshold, "u0": 3 * per_square.max() / (cox * drive**2)}
