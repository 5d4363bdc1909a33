"""Makes a p-type device of an n-type one, for models of which ngspice computes only that rightly."""

from collections.abc import Sequence

from extract.models.netlist import Comment, Element, Statement


def inner_node(pin: str) -> str:
    """Where the n-type device is connected in place of that pin."""
    return f"{pin}_n"


def mirror(pins: Sequence[str]) -> list[Statement]:
    """The sources between the pins and the inner nodes. The current that they pass is that of all `m` devices."""
    sources: list[Statement] = [
        Comment("The p-type device: controlled sources turn the sign of each pin's voltage and current.")
    ]
    for pin in pins:
        sources += [
            Element(f"e_{pin}", (f"{pin}_m", "0", pin, "0"), -1, scales=False),
            Element(f"v_{pin}", (f"{pin}_m", inner_node(pin)), 0, scales=False),
            Element(f"f_{pin}", ("0", pin, f"v_{pin}"), 1, scales=False),
        ]
    return sources
