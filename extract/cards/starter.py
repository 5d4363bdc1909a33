"""Lets a simple device find the operating point, and then hands the circuit over to the card's own.

ngspice's first iterations are far from any solution. Its Gummel-Poon transistor gets through them, where its VBIC and
behavioural sources often do not. So switches hold a simple device in the circuit until node `ready` rises.

That node is fed by a diode with the flag `off`. ngspice keeps such a diode off until the rest of the circuit has
converged, and then takes about ten limited steps to turn it on. A transient or a sweep goes on from there.
"""

from extract.models.netlist import Comment, DeviceModel, Element, Statement

READY = "ready"
THRESHOLD = 2.0  # V. The node goes from 0 to 3.5 V.
HAS_STARTED = f"(v({READY}) > {THRESHOLD:g})"


def timer() -> list[Statement]:
    """The source of node `ready`, and the model of the switches that it opens."""
    # The diode's own temperature keeps the count of steps. With `uic` there is no operating point, so it starts on.
    return [
        Comment("The rest only helps ngspice to the operating point. Its switches are open at any solution."),
        Element("vtimer", ("timer", "0"), 5, scales=False),
        Element("dtimer", ("timer", READY), None, "timer", {"ic": 1.5, "temp": 27}, scales=False, flags=("off",)),
        Element("rtimer", (READY, "0"), 1e3, scales=False),
        DeviceModel("timer", "d", {"js": 1e-28, "tnom": 27}),  # JS is IS, by a name that no law of size scales.
        DeviceModel("until_ready", "sw", {"vt": -THRESHOLD, "ron": 1e-2, "roff": 1e20}),
    ]


def switch(a: str, b: str) -> Element:
    """Joins two nodes until the card is ready."""
    return Element(f"s_{a}", (a, b, "0", READY), model="until_ready", scales=False, flags=("on",))
