"""What every diode does. A lab's mistakes show against this."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.data.points import Points
from extract.devices.common.junction_signs import DENSITY_ADVICE, DRIFT, looks_small, too_dense
from extract.workflow.plausibility.curves import FORWARD, climbs, conducts_as_a_junction, large, mostly, peak
from extract.workflow.plausibility.physics import Cause, Oddity, Path, Physics, Usual

JUNCTION = Path("ia", "vak", above=FORWARD)
MOST_FORWARD = 100.0  # V. Only a stack of a hundred diodes needs more.
MOST_LEAKAGE = 2e-3  # A. A test of leakage at hundreds of volts stops short of this.
STEEPEST, SOFTEST = 0.7, 3.0  # the lowest and the highest ideality that a plain junction's curve shows
MOST_JUNCTION_VOLTAGE = 4  # V. Not even a blue LED needs more.
DRIVEN = 0.02  # V. The sign of a smaller voltage may be an offset's.
LEAST_VOLTAGE_AS_CURRENT = 0.1  # A voltage that is read as a current is at least this many amperes.


def oddities(p: Points) -> Iterator[Oddity]:
    """Yields what is odd about a measurement, the most telling first."""
    voltage, current = p["vak"], p["ia"]
    if (most := np.fmax.reduce(voltage, initial=0)) > MOST_FORWARD and peak(current) > 0:
        yield Oddity(f"the forward voltage reaches {most:.0f} V", (Cause.UNITS,), hopeless=True)
    if peak(current) > MOST_LEAKAGE:
        yield from _stretched(p)
    conducting = large(current)
    if peak(current) > LEAST_VOLTAGE_AS_CURRENT and _is_sublinear(np.abs(voltage), np.abs(current)):
        yield Oddity(
            "the voltage climbs over decades while the current hardly moves", (Cause.QUANTITIES,), hopeless=True
        )
    if mostly(voltage * current < 0, conducting & (np.abs(voltage) > DRIVEN)):
        yield Oddity("the current flows against the voltage", (Cause.SIGN,), "it is a photodiode in the light")
    if density := too_dense(p, current):
        yield Oddity(f"the current density reaches {density}", (Cause.UNITS,), DENSITY_ADVICE)


def _stretched(p: Points) -> Iterator[Oddity]:
    """Yields an oddity if a seeming reverse curve has a forward junction's shape, as when its volts are millivolts."""
    if peak(p["vak"]) > MOST_FORWARD:
        shrunk = replace(p, v=-p.v / 1e3, i=np.abs(p.i) * p.polarity)
        steep = [climb for climb in climbs(shrunk, JUNCTION) if STEEPEST < climb.steepest < SOFTEST]
        if any(climb.voltage[-1] < MOST_JUNCTION_VOLTAGE for climb in steep):
            text = f"the current climbs as a forward junction's does, but at up to {peak(p['vak']):.0f} V"
            yield Oddity(text, (Cause.UNITS,), "it is leakage, and the forward curve is missing", hopeless=True)


def _is_sublinear(voltage: Floats, current: Floats) -> bool:
    """Whether the voltage grows a hundred times more than the current, over the upper part of the curve."""
    upper = (current > 0.3 * peak(current)) & (voltage > 0)
    return bool(np.count_nonzero(upper) > 4 and np.quantile(voltage[upper], 0.2) < 0.01 * peak(voltage))


def of_the_whole(p: Points) -> Iterator[Oddity]:
    """Yields what is odd about all of a device's measurements together."""
    if peak(p["vak"]) > MOST_FORWARD and not works(p):
        yield from _stretched(p)


def works(p: Points) -> bool:
    return conducts_as_a_junction(p, JUNCTION)


def polarity(p: Points) -> int:
    """The sign at which the current climbs steeply. A Zener diode's breakdown is softer than that."""
    turned = (replace(p, polarity=sign) for sign in (1, -1))
    return next((own.polarity for own in turned if conducts_as_a_junction(own, JUNCTION, SOFTEST)), 0)


PHYSICS = Physics(
    noun="a diode",
    paths=(JUNCTION,),
    control="vak",
    turn_on=0.6,
    polarity=polarity,
    oddities=oddities,
    works=works,
    exponential=JUNCTION,
    drift=DRIFT,
    of_the_whole=of_the_whole,
    looks_small=lambda p: looks_small(p, JUNCTION),
    usual={
        "is": Usual(0, 0.05, "the device hardly rectifies, so check the probes' pads and the units", per="area"),
        "n": Usual(0, 10, "check the unit of the voltage, and that the device is one diode"),
    },
)
