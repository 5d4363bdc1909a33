"""A strip of width W with contacts at several gaps L, for the transfer length method.

The resistance over a gap is (Rs L + 2 Rc) / W. The transfer length and the contact resistivity follow from that,
if the layer is the same under the contacts and the contacts are longer than the transfer length.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from extract.base.arrays import Floats
from extract.base.settings import Value
from extract.data import sizes
from extract.data.measurement import Measurement
from extract.data.points import Points
from extract.devices.common import plus_minus
from extract.devices.common.noise_floor import BOUND_SIGMAS
from extract.devices.sheet.ohms import ohms_of
from extract.models import Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Element, Statement
from extract.workflow.family import Adapted, Family
from extract.workflow.figures import Beyond, Figure, Reading
from extract.workflow.merits import line
from extract.workflow.specimen import Specimen

SIZE = {"w": 1e-5, "l": 1e-5}


def adapt(measurements: Sequence[Measurement], settings: Mapping[str, Value]) -> Adapted:
    return sizes.with_sizes(plus_minus.with_terminals(measurements), settings, ("w",), ())


def reference_size(points: Points) -> sizes.Size:
    for key in SIZE:
        sizes.require(points, key, "Give the width and the gaps, as in --set w=100u --set 'name_pattern=gap{l}'")
    return sizes.largest(points, "wl", lambda size: size["l"])


@lru_cache(maxsize=1)
def _gaps(specimen: Specimen) -> tuple[Floats, Floats]:
    """Each gap, and its resistance times the width."""
    points, each = specimen.points, sizes.split(specimen.points, "wl")
    found = np.array([(size["l"], size["w"] * ohms_of(points.take(own), "vpn", "ip")) for size, own in each])
    gaps, ohms = found[np.isfinite(found[:, 1])].T
    return gaps, ohms


def _sheet(specimen: Specimen) -> float:
    return line(*_gaps(specimen))[0]


def _contact(specimen: Specimen) -> Reading:
    """A contact's resistance times its width, which is half the line's intercept; a bound if scatter hides it."""
    gaps, ohms = _gaps(specimen)
    contact = line(gaps, ohms)[1] / 2
    doubt = 0.0
    if len(gaps) > 2 and np.isfinite(contact):
        _, covariance = np.polyfit(gaps, ohms, 1, cov=True)
        doubt = BOUND_SIGMAS * np.sqrt(covariance[1, 1]) / 2
    if contact > doubt:
        return contact
    return Beyond(float(abs(contact) + doubt), above=False) if contact > -doubt else np.nan


def _transfer_length(specimen: Specimen) -> float:
    contact = _contact(specimen)
    return np.nan if isinstance(contact, Beyond) else contact / _sheet(specimen)


def _misfit(specimen: Specimen) -> float:
    gaps, ohms = _gaps(specimen)
    return float(np.abs(np.polyval(line(gaps, ohms), gaps) / ohms - 1).max()) if len({*gaps}) > 2 else np.nan


FAMILY = Family(
    pins=("p", "n"),
    grounded=("n",),
    aliases={"a": "p", "k": "n"},  # Readers put a bare V and I between these.
    types=("strip", "strip"),
    dimensions=SIZE,
    adapt=adapt,
    reference_size=reference_size,
    rectifies=False,
    pools_sizes=True,
    works=lambda specimen: not _sheet(specimen) <= 0,  # A sheet resistance that is unknown shows no defect.
    figures={
        "r_sheet": Figure("ohm", "sheet resistance, for each square", _sheet),
        "r_contact": Figure("ohm m", "resistance of one contact, times its width", _contact),
        "l_transfer": Figure("m", "transfer length", _transfer_length),
        "rho_contact": Figure("ohm m^2", "contact resistivity", lambda s: _sheet(s) * _transfer_length(s) ** 2),
        "misfit": Figure("", "largest part by which a gap's resistance leaves the straight line", _misfit),
    },
)


def _equations(c: Circuit, p: Symbols) -> None:
    c.resistor("p", "n", (p.rsh * p.l + 2 * p.rc) / p.w)


def _netlist(values: Values, instance: Instance) -> list[Statement]:
    return [Element("r1", ("p", "n"), f"({values['rsh']:.9g}*l + {2 * values['rc']:.9g})/w")]


MODEL = Model(
    title="Strip between two contacts",
    family="tlm",
    pins=("p", "n"),
    parameters=(
        Parameter("rsh", 100, 1e-3, 1e7, "ohm", "sheet resistance", log=True),
        Parameter("rc", 1e-4, 1e-9, 1, "ohm m", "resistance of one contact, times its width", log=True),
    ),
    equations=_equations,
    netlist=_netlist,
    geometry=SIZE,
)
