"""Makes a subcircuit obey `m` by itself, where the simulator would ignore it or apply it wrongly."""

from collections.abc import Mapping
from dataclasses import replace

from extract.cards.text import number
from extract.models.netlist import Amount, Behavioural, Element, Statement, Subcircuit, Verbatim

_BY_VALUE = {"r": "/", "l": "/", "c": "*", "g": "*"}  # What m does to the value of an element of each letter.


def needs_its_own(subcircuit: Subcircuit) -> bool:
    """Whether it would be wrong to multiply every element, as simulators do. ngspice 39 also skips behavioural ones."""
    elements = [s for s in subcircuit.body if isinstance(s, Element)]
    reads_m = any(isinstance(s, Behavioural) or (isinstance(s, Verbatim) and s.reads_m) for s in subcircuit.body)
    return reads_m or any(not element.scales or element.name[0] == "b" for element in elements)


def with_multiplier(subcircuit: Subcircuit, names: Mapping[str, str]) -> Subcircuit:
    """The subcircuit with a parameter `m`. `names` has the letters of the devices that call it something else."""

    def scaled(s: Statement) -> Statement:
        if not (isinstance(s, Element) and s.scales):
            return s
        if s.value is not None and (operator := _BY_VALUE.get(s.name[0])):
            return replace(s, value=_combined(s.value, operator))
        key = {"b": "i", **names}.get(s.name[0], "m")
        return replace(s, parameters={**s.parameters, key: _combined(s.parameters.get(key, 1), "*")})

    return replace(subcircuit, parameters={**subcircuit.parameters, "m": 1}, body=[*map(scaled, subcircuit.body)])


def _combined(amount: Amount, operator: str) -> str:
    """The amount times m, or over it."""
    return f"({amount}){operator}m" if isinstance(amount, str) else f"{number(amount)}{operator}m"
