"""What lies between a FET's pins and its intrinsic part: lead inductances and series resistances."""

from extract.models import Parameter, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Statement, passive

_TERMINALS = {"g": "gate", "d": "drain", "s": "source"}
RESISTANCES = tuple(
    Parameter(f"r{pin}", 0, 1e-3, 1e4, "ohm", f"{name} resistance", log=True, start=1)
    for pin, name in _TERMINALS.items()
)
INDUCTANCES = tuple(
    Parameter(f"l{pin}", 0, 1e-14, 1e-7, "H", f"{name} inductance", log=True, start=1e-11)
    for pin, name in _TERMINALS.items()
)
PARAMETERS = (*RESISTANCES, *INDUCTANCES)
SWITCHES = tuple(parameter.name for parameter in PARAMETERS)


def equations(c: Circuit, p: Symbols) -> None:
    """Adds the intrinsic nodes `gi`, `di` and `si`."""
    for pin in _TERMINALS:
        c.node(f"{pin}l", behind=pin, present=c.has(f"l{pin}"))
        c.inductor(pin, f"{pin}l", p[f"l{pin}"])
        c.series(f"{pin}l", f"{pin}i", p[f"r{pin}"], c.has(f"r{pin}"))


def netlist(values: Values) -> tuple[list[Statement], str, str, str]:
    """The elements, and the intrinsic gate, drain and source."""
    card, inner = list[Statement](), []
    for pin in _TERMINALS:
        inductance, resistance = values.get(f"l{pin}", 0), values[f"r{pin}"]
        middle = f"{pin}l" if inductance else pin
        inner.append(f"{pin}i" if resistance else middle)
        card += passive(f"l{pin}", pin, middle, inductance) + passive(f"r{pin}", middle, inner[-1], resistance)
    gate, drain, source = inner
    return card, gate, drain, source
