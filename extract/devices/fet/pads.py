"""Takes a FET's pads out of S-parameters that came without dummies, by what the pinched-off cold FET shows of them."""

from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Note
from extract.base.units import engineering
from extract.corrections.pads import OPEN_ONLY, Deembedder
from extract.data import twoport
from extract.data.kinds import NETWORK
from extract.data.measurement import Measurement
from extract.devices.fet.estimates.cold_network import pad_capacitances
from extract.devices.fet.family import COLD_VDS
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen


def remove(specimen: Specimen) -> Adjustment:
    """De-embeds every measurement that still has its pads, if one of them is cold and pinched off."""
    points = specimen.points
    padded = np.array([bool(m.spectrum and m.spectrum.has_pads) for m in points.measurements])
    cold = specimen.where(f"abs(vds) < {COLD_VDS}", points.take(padded[points.source]))
    if (pads := pad_capacitances(NETWORK.two_ports(cold))) is None:
        return Adjustment()
    gate, drain = (engineering(capacitance, "F") for capacitance in pads)
    text = f"In place of dummies, the cold FET gave the pads: {gate} and {drain} were removed"
    pairs = zip(points.measurements, padded, strict=True)
    measurements = tuple(_without(m, pads) if has_pads else m for m, has_pads in pairs)
    return Adjustment(replace(points, measurements=measurements), [Note("pads-from-cold-fet", text)])


def _without(measurement: Measurement, pads: Floats) -> Measurement:
    """The measurement, de-embedded with the open dummy that these pads would make."""
    spectrum = measurement.spectrum
    assert spectrum and spectrum.at_probes is not None
    shunt = np.diag([dict(zip("gd", pads, strict=True)).get(pin, 0.0) for pin in spectrum.ports])
    open_ = twoport.y_to_s(2j * np.pi * spectrum.freq[:, None, None] * shunt, spectrum.z0)
    deembedder = Deembedder(OPEN_ONLY, spectrum.at_probes, [open_], spectrum.z0)
    return replace(measurement, spectrum=replace(spectrum, deembedder=deembedder))
