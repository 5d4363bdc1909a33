"""Takes a FET's pads out of S-parameters that came without dummies, by what the pinched-off cold FET shows of them."""

from dataclasses import replace

import numpy as np

from extract.arrays import Floats
from extract.context import Context
from extract.data import twoport
from extract.data.measurement import DEEMBEDDED, Measurement
from extract.data.points import NETWORK, Points
from extract.direct.cold_network import pad_capacitances
from extract.families.mesfet import COLD_VDS
from extract.fitting.blocks import network_blocks
from extract.units import engineering


def remove(context: Context) -> Points:
    points = context.points
    padded = np.array([bool(m.spectrum and m.spectrum.device is m.spectrum.at_probes) for m in points.measurements])
    padded &= np.isin(np.arange(len(padded)), points.source[points.kind == NETWORK])
    cold = context.where(f"abs(vds) < {COLD_VDS}", points.take(padded[points.source]))
    if (pads := pad_capacitances(network_blocks(cold, {}))) is None:
        return points
    gate, drain = (engineering(capacitance, "F") for capacitance in pads)
    context.findings.note(f"In place of dummies, the cold FET gave the pads: {gate} and {drain} were removed")
    pairs = zip(points.measurements, padded, strict=True)
    return replace(points, measurements=tuple(_without(m, pads) if has_pads else m for m, has_pads in pairs))


def _without(measurement: Measurement, pads: Floats) -> Measurement:
    spectrum = measurement.spectrum
    assert spectrum and spectrum.at_probes is not None
    shunt = np.diag([dict(zip("gd", pads, strict=True)).get(pin, 0.0) for pin in spectrum.ports])
    y = twoport.s_to_y(spectrum.at_probes, spectrum.z0) - 2j * np.pi * spectrum.freq[:, None, None] * shunt
    arrays = spectrum.arrays | {DEEMBEDDED: twoport.y_to_s(y, spectrum.z0)}
    return replace(measurement, spectrum=replace(spectrum, arrays=arrays))


STEP = remove
