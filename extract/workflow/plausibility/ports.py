"""S-parameters of a transistor that amplifies from its output to its input."""

from collections.abc import Iterator, Mapping

import numpy as np

from extract.data.kinds import NETWORK
from extract.data.points import Points
from extract.workflow.plausibility.physics import Physics
from extract.workflow.plausibility.suspicion import Suspicion

CLEARLY = 2.0  # A transistor that is off, and any passive network, transmits equally both ways.
LEAST_TRANSMISSION = 0.02  # Below this, noise and crosstalk may be all that is read.
WORKING = 0.1  # V across the main path


def exchanged_ports(parts: Mapping[int, Points], physics: Physics, ports: tuple[str, ...]) -> Iterator[Suspicion]:
    """Yields the measurements whose gain is the wrong way round. `ports` are the family's input and output."""
    for source, part in parts.items():
        spectrum, rows = part.measurements[source].spectrum, part.row[part[physics.paths[0].voltage] > WORKING]
        if not (spectrum and len(rows) and NETWORK.among(part).all() and set(spectrum.ports) == set(ports)):
            continue
        s = spectrum.device if spectrum.at_probes is None else spectrum.at_probes
        assert s is not None
        lower_half = np.argsort(spectrum.freq)[: (len(spectrum.freq) + 1) // 2]
        size = np.nan_to_num(np.abs(s[np.ix_(rows, lower_half)])).mean(axis=1)
        into, out = (spectrum.ports.index(pin) for pin in ports)
        gain, feedback = size[:, out, into], size[:, into, out]
        best = int(np.maximum(gain, feedback).argmax())
        if feedback[best] > max(CLEARLY * gain[best], LEAST_TRANSMISSION):
            odd = f"the device amplifies backwards: its feedback is {feedback[best] / gain[best]:.0f} times its gain"
            line = f'ports = ["{spectrum.ports[1]}", "{spectrum.ports[0]}"]'
            otherwise = "only the columns of S21 and S12 are. Check the other S-parameters and the dummies too"
            yield Suspicion("ports-exchanged", (source,), odd, "probably the ports are exchanged", line, otherwise)
