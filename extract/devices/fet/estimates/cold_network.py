"""A FET's pads, inductances and resistances from S-parameters at Vds = 0, pinched off and with the channel open.

After G. Dambrine and others, IEEE Transactions on Microwave Theory and Techniques 36 (1988) 1151, but the gate is a
conductance beside a capacitance, so that it need not be driven into a short.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Array, Complexes, Floats
from extract.base.findings import Caveat, Finding, Note
from extract.data import twoport
from extract.data.blocks import Block, TwoPortBlock
from extract.devices.fet.estimates.circuit import gate_first
from extract.devices.fet.estimates.cold_resistances import LOOSE, RESISTANCES, ColdResistances
from extract.devices.fet.family import threshold
from extract.fitting import least_squares
from extract.workflow.hooks import Estimated, Found
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

MIN_FREQUENCIES = 5
SAME_VGS = 0.05  # Gate voltages this near to each other count as one.
OPEN_ENOUGH = 2.5  # A channel is open with up to this many times its least resistance.
PINCHED = 0.5  # It is pinched off where its conductance is less than this part of the output's susceptance.
PAD_ROUNDS = 2  # The pads and the leads are each found behind the other this many times.
POORER = 3  # A gate arm whose error is this many times the best one's takes that one's values.
CURRENT_SPAN = 1.2  # Gate currents must span this ratio for the diode's resistance to be extrapolated away.
EXTRAPOLATION_DOUBT = 0.1  # of what that takes away
CAPACITIVE = 0.5  # The diode's capacitance shows where the gate arm's reactance is this part of its resistance.
REFERENCE_OHMS = 50  # An impedance is weighted as an S-parameter against this would be.
CHANNEL_DOUBT = 0.25  # The law of the channel's resistance is trusted to this part.
# Of the channel's resistance, Z12 holds a half and Z22 all. Z11 holds a third, or a quarter with two diodes.
_CHANNEL_IN_ARMS = {"distributed": (-1 / 6, 1 / 2, 1 / 2), "lumped": (-1 / 4, 1 / 2, 1 / 2)}
DIFFERENT = 0.25  # The DC and RF values of a resistance may differ by this part of the larger.


@dataclass(frozen=True, eq=False)
class _Bias:
    """The Y-parameters at one gate voltage, over the angular frequencies `w`."""

    vgs: float
    ig: float
    w: Floats
    y: Complexes  # [frequency, 2, 2]

    @property
    def output(self) -> complex:
        """Y22 over the lower third of the band."""
        return complex(self.y[: len(self.w) // 3, 1, 1].mean())

    def inside(self, pads: Floats) -> Complexes:
        """The impedance matrix behind the pads."""
        return twoport.inverse(self.y - 1j * self.w[:, None, None] * np.diag(pads))


@dataclass(frozen=True, eq=False)
class _Series:
    """The three arms of a T, in the order gate, source, drain. There is a row for each bias."""

    resistance: Floats
    stderr: Floats
    inductance: Floats


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> Estimated:
    """Estimates the pads from the pinched-off channel, and the leads from the open one."""
    pinched, opened = _sort_out([block for block in blocks if isinstance(block, TwoPortBlock)])
    pads = _settled_pads(pinched, opened) if pinched else np.zeros(2)
    found = {"cpg": Found(pads[0]), "cpd": Found(pads[1])} if pinched else {}
    findings = list(_gaps(pinched, opened))
    if not opened:
        return Estimated(found, findings)
    found |= _without_the_channel(specimen, opened, _series(opened, pads), pinched)
    resistances = replace(ColdResistances.known_in(state), rf={name: found[name] for name in (*RESISTANCES, "rch")})
    by_dc, comparison = _compare_with_dc(resistances, state.held(specimen.model))
    adopted = {name: value for name, value in found.items() if name not in (*by_dc, "rch")}
    return Estimated(adopted, [*findings, resistances.table(), *comparison], resistances)


def _gaps(pinched: _Bias | None, opened: list[_Bias]) -> Iterator[Finding]:
    """Yields a warning for each bias that the method needs and the data lack."""
    if not pinched:
        text = "no S-parameters at Vds = 0 have the channel pinched off: the pads are not extracted"
        yield Caveat("never-pinched-off", text)
    if not opened:
        text = "no S-parameters at Vds = 0 have the channel open: they give no inductance or resistance"
        yield Caveat("never-open", text)
    elif np.ptp([bias.vgs for bias in opened]) <= SAME_VGS:
        yield Caveat(
            "one-open-bias",
            "the open channel was measured at one gate voltage only: its resistance is still part of the RF values of "
            "Rs and Rd. Measure it at three or more",
        )


def pad_capacitances(blocks: list[TwoPortBlock]) -> Floats | None:
    """The pads' capacitances at the gate and the drain, if one of these cold biases is pinched off."""
    pinched, opened = _sort_out(blocks)
    return _settled_pads(pinched, opened) if pinched else None


def _sort_out(blocks: list[TwoPortBlock]) -> tuple[_Bias | None, list[_Bias]]:
    """The bias that is furthest into pinch-off, and those with the channel open, by rising gate voltage."""
    biases = []
    for block in blocks:
        for vgs, ig, y in zip(block.points["vgs"], block.points["ig"], gate_first(block.y, block.ports), strict=True):
            if (good := np.isfinite(y).all(axis=(1, 2))).sum() >= MIN_FREQUENCIES:
                biases.append(_Bias(vgs, ig, 2 * np.pi * block.freq[good], y[good]))
    biases.sort(key=lambda bias: bias.vgs)
    best = max((b.output.real for b in biases), default=0)
    opened = [b for b in biases if b.output.real > max(abs(b.output.imag), best / OPEN_ENOUGH)]
    pinched = next((b for b in biases if b.output.real < PINCHED * b.output.imag), None)
    return pinched, opened


def _settled_pads(pinched: _Bias, opened: list[_Bias]) -> Floats:
    """The pads' capacitances, by turns: the pads are found behind the leads, and the leads behind the pads."""
    pads = _pads(pinched, np.zeros(2), None)
    for _ in range(PAD_ROUNDS if opened else 0):
        pads = _pads(pinched, pads, _series(opened, pads))
    return pads


def _pads(pinched: _Bias, pads: Floats, series: _Series | None) -> Floats:
    """The pads' capacitances, improved from the last guess.

    Pinched off, the gate has equal capacitances to both ends of the channel, and the rest is the pad's. Nothing
    separates the drain's pad from Cds, so it is taken to be no larger than the gate's.
    """
    z = pinched.inside(pads)
    if series:
        g, s, d = series.resistance[-1, :, None] + 1j * np.outer(series.inductance[-1], pinched.w)
        z = z - np.stack([g + s, s, s, d + s], axis=-1).reshape(-1, 2, 2)
    low = slice(len(z) // 10, len(z) // 2)
    c = np.median(twoport.inverse(z).imag[low] / pinched.w[low, None, None], axis=0)
    gate = max(pads[0] + c[0, 0] + c[0, 1] + c[1, 0], 0)
    return np.array([gate, np.clip(pads[1] + c[1, 1] + c[0, 1], 0, gate)])


def _series(opened: list[_Bias], pads: Floats) -> _Series:
    """The T of series arms at each open bias. Each arm still holds its part of the channel."""
    rows = []
    for bias in opened:
        z = bias.inside(pads)
        shared = (z[:, 0, 1] + z[:, 1, 0]) / 2
        rows.append([_gate_arm(bias.w, z[:, 0, 0] - shared), _arm(bias.w, shared), _arm(bias.w, z[:, 1, 1] - shared)])
    resistance, stderr, inductance = np.moveaxis(np.array(rows), -1, 0)
    # Where the diode conducts too well for its capacitance to show, its resistance nVt / Ig is still in the arm.
    seen, currents = np.isfinite(stderr[:, 0]), np.array([bias.ig for bias in opened])
    if seen.any():
        best = int(np.nanargmin(stderr[:, 0]))
        poor = ~(stderr[:, 0] < POORER * stderr[best, 0])
        for values in (resistance, stderr, inductance):
            values[poor, 0] = values[best, 0]
    elif (currents > 0).all() and currents.max() > CURRENT_SPAN * currents.min():
        last = resistance[-1, 0]
        resistance[:, 0] = np.polyfit(1 / currents, resistance[:, 0], 1)[1]
        inductance[:, 0] = np.polyfit(1 / currents**2, inductance[:, 0], 1)[1]
        stderr[:, 0] = EXTRAPOLATION_DOUBT * abs(last - resistance[-1, 0])
    else:
        stderr[:, 0] = resistance[:, 0]
    return _Series(resistance, stderr, inductance)


def _arm(w: Floats, z: Complexes) -> tuple[float, float, float]:
    """An arm's resistance, its drift over the band as its error, and its inductance."""
    middle = slice(len(w) // 10, max(2 * len(w) // 3, 3))  # The band's ends are the least sure.
    w, z = w[middle], z[middle]
    return float(z.real.mean()), float(z.real.std()), float(z.imag @ w / (w @ w))


def _gate_arm(w: Floats, z: Complexes) -> tuple[float, float, float]:
    """What `_arm` gives, for the gate without its diode. The error is NaN if the diode's capacitance is not seen."""
    plain = _arm(w, z)
    if z.imag.min() > -CAPACITIVE * abs(plain[0]):
        return plain[0], np.nan, plain[2]
    top, k = w[-1], z.imag.argmin()
    least = max(float(z.real[len(w) // 2 :].min()), 0.0)
    diode = 1 / (z[k] - least)
    susceptance = diode.imag * top / w[k]
    reactance = max(z[-1].imag + 1 / susceptance, 0.0)

    def errors(r: Array, x: Array, g: Array, b: Array) -> Floats:
        difference = (r + 1j * x * w / top + 1 / (g + 1j * b * w / top) - z) / np.abs(z + REFERENCE_OHMS) ** 2
        return np.concatenate([difference.real, difference.imag], axis=1)

    size = least + reactance + 1 / susceptance
    start, upper = (least, reactance, diode.real, susceptance), (size, 3 * size, 3 * abs(diode), 5 * susceptance)
    found = least_squares.fit(errors, start, (-size, 0, 0, susceptance / 5), upper)
    return found.values[0], found.stderr[0], found.values[1] / top


def _pinch_off(specimen: Specimen, lowest_open: float, pinched: _Bias | None) -> float:
    """The pinch-off voltage by the DC curves, or else a guess that lies below every open bias."""
    by_dc = threshold(specimen.where("nominal"))
    if by_dc < lowest_open - SAME_VGS:
        return by_dc
    return (pinched.vgs + lowest_open) / 2 if pinched and pinched.vgs < lowest_open else lowest_open - 1


def _channel(vgs: Floats, pinch_off: float, series: _Series) -> tuple[Floats, float, Floats]:
    """The channel's resistance at each open bias, its error at the last, and the arms' inductances without it.

    The channel's resistance falls as 1 / (Vgs - Vp), and the others stay. A wide sweep also shows a square term.
    """
    total, inductance = series.resistance[:, 1:].sum(axis=1), series.inductance[-1]
    if np.ptp(vgs) <= SAME_VGS:
        return np.zeros(len(vgs)), total[-1], inductance
    law, count, change = 1 / (vgs - pinch_off), len(np.unique(vgs)), np.ptp(total) / total.min()
    wide = (count >= 5 and change > 0.1) or (count >= 3 and change > 0.5)  # Few points need a large change.
    square, linear, _ = np.polyfit(law, total, 2) if wide else np.zeros(3)
    if min(square, linear) > 0:
        channel = square * law**2 + linear * law
    else:  # Neither term may be negative.
        shape = law**2 if square > 0 else law
        channel = max(np.polyfit(shape, total, 1)[0], 0) * shape
    if wide and channel.any():  # The capacitance across the channel looks like a negative inductance, Rch^2 C.
        inductance = np.polyfit(channel**2, series.inductance, 1)[1]
    return channel, CHANNEL_DOUBT * channel[-1] + np.std(total - channel) * law[-1] / np.ptp(law), inductance


def _without_the_channel(
    specimen: Specimen, opened: list[_Bias], series: _Series, pinched: _Bias | None
) -> dict[str, Found]:
    """The resistances and inductances that are left when the channel's part is taken out."""
    vgs = np.array([bias.vgs for bias in opened])
    channel, doubt, inductance = _channel(vgs, _pinch_off(specimen, vgs[0], pinched), series)
    parts = np.array(_CHANNEL_IN_ARMS["lumped" if specimen.settings.get("gate") == "lumped" else "distributed"])
    values = series.resistance[-1] - parts * channel[-1]
    stderr = np.hypot(series.stderr[-1], parts * doubt)
    found = {
        name: Found(max(float(value), 0.0), float(error), determined=bool(error < LOOSE * value))
        for name, value, error in zip(RESISTANCES, values, stderr, strict=True)
    }
    found |= {f"l{pin}": Found(max(float(value), 0.0)) for pin, value in zip("gsd", inductance, strict=True)}
    return found | {"rch": Found(float(channel[-1]), float(doubt))}


def _compare_with_dc(resistances: ColdResistances, held: Collection[str]) -> tuple[list[str], list[Finding]]:
    """The resistances that keep their DC values, and what to say about the two methods.

    The DC method is preferred, since it needs no law for the channel; but it needs enough current.
    """
    dc, rf = {name: resistances.dc[name] for name in RESISTANCES if resistances.dc and name not in held}, resistances.rf
    if not dc:
        return [], []
    dc_doubt, rf_doubt = (sum(method[name].stderr or 0 for name in dc) for method in (dc, rf))
    by_dc = dc_doubt < rf_doubt or all((own.stderr or 0) < LOOSE * own.value for own in dc.values())
    pairs = ", ".join(f"{name.upper()} {dc[name].value:.3g} and {rf[name].value:.3g} ohm" for name in dc)
    used = "The DC values are used" if by_dc else "The RF values are used, since the DC ones are less certain"
    findings: list[Finding] = [Note("dc-and-rf", f"By DC and by S-parameters: {pairs}. {used}")]
    for name in dc:
        values, doubt = (dc[name].value, rf[name].value), np.hypot(dc[name].stderr or 0, rf[name].stderr or 0)
        if np.ptp(values) > DIFFERENT * max(values) + 2 * doubt:
            text = f"the DC and RF values of {name.upper()} differ: check the contacts and the dummies"
            findings.append(Caveat("dc-and-rf-differ", text))
    return list(dc) if by_dc else [], findings
