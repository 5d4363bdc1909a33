"""Makes a bipolar model scale with the emitter's width, its length and the number of its stripes.

Each parameter is that of a reference device, times a law of the size. A law mixes four parts: the emitter's area, its
perimeter, the number of stripes (their ends) and a constant. The shares are those in the reference device.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from casadi import fmax

from extract.cards.text import number
from extract.models import Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Amount, Comment, Constants, DeviceModel, Element, Statement

DIMENSIONS = {"w": 1e-6, "l": 1e-6, "nf": 1.0}
PARTS = {"edge": "the perimeter", "end": "the number of stripes", "fixed": "nothing"}
LEAST_SHARE = -0.3  # An emitter that is smaller than drawn has a negative share of perimeter.
LEAST = 0.01  # Negative shares could make a law negative far from the measured sizes; it stays above this.
Size = Mapping[str, float]


@dataclass(frozen=True)
class Law:
    """How a group of parameters follows the emitter's size."""

    what: str
    edge: float  # the perimeter's share, until data say otherwise
    grows: tuple[str, ...] = ()  # the parameters that it multiplies
    shrinks: tuple[str, ...] = ()  # the parameters that it divides

    def parameters_in(self, model: Model) -> tuple[str, ...]:
        return tuple(name for name in (*self.grows, *self.shrinks) if name in model.by_name)


# A current or a capacitance under the emitter follows its area. What flows sideways follows its perimeter.
LAWS = {
    "is": Law("the transport current", 0, ("is", "bf", "br")),
    "ib": Law("the ideal base current", 0, ("ibei",), ("bf",)),
    "leak": Law("the base's leakage", 1, ("ise", "iben")),
    "ibc": Law("the base-collector currents", 0.5, ("isc", "ibci", "ibcn", "ibeip", "ibenp", "isp", "ikp"), ("br",)),
    "knee": Law("the knee currents", 0, ("ikf", "ikr", "itf", "irb", "ikfv", "ikrv", "ikbe", "ikbc", "iks")),
    "re": Law("the emitter's conductance", 0, (), ("re",)),
    "rb": Law("the base's conductance", 1, (), ("rb", "rbm", "rbx", "rbi", "rbe", "rbc")),
    "rc": Law("the collector's conductance", 1, (), ("rc", "rcx", "rbp")),
    "epi": Law("the epilayer's conductance and charge", 0, ("qco",), ("rci", "rco")),
    "rth": Law("the thermal conductance", 1, ("cth",), ("rth",)),
    "cje": Law("the base-emitter capacitance", 0, ("cje", "cbeo")),
    "cjc": Law("the base-collector capacitance", 0.5, ("cjc", "cjep", "cbco")),
    "cjs": Law("the substrate's junction", 1, ("cjs", "cjcp", "csub", "ibcip", "ibcnp", "iss"), ("rsub",)),
}


def area_of(size: Mapping[str, Any]) -> Any:
    """The area of all the emitter's stripes."""
    return size["w"] * size["l"] * size["nf"]


def has_laws(model: Model) -> bool:
    """Whether the model is one that `scalable` made."""
    return any(parameter.scales for parameter in model.parameters)


def parts_of(size: Mapping[str, Any], reference: Size) -> dict[str, Any]:
    """The area, the perimeter and the stripes, each against the reference's. Sizes may be arrays or symbols."""

    def extents(of: Mapping[str, Any]) -> tuple[Any, Any, Any]:
        return area_of(of), (of["w"] + of["l"]) * of["nf"], of["nf"]

    area, edge, end = (own / usual for own, usual in zip(extents(size), extents(reference), strict=True))
    return {"area": area, "edge": edge, "end": end}


def _mixed(law: str, shares: Mapping[str, Any], parts: Mapping[str, Any]) -> Any:
    """The law's value. Each share takes its part of what the ones before it have left."""
    edge, end, fixed = (shares[f"{law}_{part}"] for part in PARTS)
    stripe = end * parts["end"] + (1 - end) * (edge * parts["edge"] + (1 - edge) * parts["area"])
    return fmax(fixed + (1 - fixed) * stripe, LEAST)


def _mixed_on_a_card(law: str) -> str:
    """What `_mixed` computes, as an expression for a card."""
    stripe = f"{law}_end*r_end + (1 - {law}_end)*({law}_edge*r_edge + (1 - {law}_edge)*r_area)"
    return f"max({law}_fixed + (1 - {law}_fixed)*({stripe}), {LEAST})"


def _laws_of(model: Model) -> dict[str, Law]:
    return {name: law for name, law in LAWS.items() if law.parameters_in(model)}


def at_size(model: Model, values: Mapping[str, Any], size: Mapping[str, Any]) -> dict[str, Any]:
    """The values of the parameters that scale, for a device of that size. The model's own size is the reference."""
    parts, scaled = parts_of(size, model.geometry), dict[str, Any]()
    for name, law in _laws_of(model).items():
        factor = _mixed(name, values, parts)
        for key in law.parameters_in(model):
            own = scaled.get(key, values[key])
            scaled[key] = own * factor if key in law.grows else own / factor
    return scaled


def scalable(plain: Model, reference: Size) -> Model:
    """The model with the laws' shares as further parameters, and with the reference as its default size."""
    inner = plain.equations
    assert inner
    shares = tuple(_shares(plain))
    model = replace(plain, parameters=(*plain.parameters, *shares), geometry=dict(reference), scaling=None)

    def equations(c: Circuit, p: Symbols) -> None:
        size = {key: p[symbol] for key, symbol in model.size_symbols.items()}
        inner(c, Symbols(p | at_size(model, p, size)))

    def netlist(values: Values, instance: Instance) -> Sequence[Statement]:
        statements = plain.netlist({name: values[name] for name in plain.by_name}, instance)
        return _scaled_card(statements, model, {share.name: values[share.name] for share in shares})

    return replace(model, equations=equations, netlist=netlist)


def _shares(model: Model) -> Iterator[Parameter]:
    for name, law in _laws_of(model).items():
        for part, follows in PARTS.items():
            default = law.edge if part == "edge" else 0
            meaning = f"share of {law.what} that grows with {follows}"
            yield Parameter(f"{name}_{part}", default, LEAST_SHARE, 1, "", meaning, scales=law.parameters_in(model))


def _scaled_card(statements: Sequence[Statement], model: Model, shares: Values) -> list[Statement]:
    """The plain model's card with an expression in place of each number that scales."""
    laws, references = _laws_of(model), dict[str, Amount]()

    def scaled(name: str, amount: Amount) -> Amount:
        factors = [f"*f_{key}" for key, law in laws.items() if name in law.grows]
        factors += [f"/f_{key}" for key, law in laws.items() if name in law.shrinks]
        if not (factors and amount):
            return amount
        symbol = f"{name}_ref"
        while references.setdefault(symbol, amount) != amount:  # A card may split one parameter among two devices.
            symbol += "x"
        return symbol + "".join(factors)

    body = [_with_amounts(statement, scaled) for statement in statements]
    w, length, nf = (model.geometry[key] for key in DIMENSIONS)
    parts = {"r_area": f"w*l*nf/{number(w * length * nf)}", "r_edge": f"(w + l)*nf/{number((w + length) * nf)}"}
    return [
        Comment("w and l are those of one emitter stripe, and nf is their number. Values at the default size:"),
        Constants(references),
        Comment("The laws of size, each of which is 1 at the default size."),
        Constants(shares),
        Constants(parts | {"r_end": f"nf/{number(nf)}"}),
        *(Constants({f"f_{name}": _mixed_on_a_card(name)}) for name in laws),
        *body,
    ]


def _with_amounts(statement: Statement, change: Callable[[str, Amount], Amount]) -> Statement:
    """The statement with each named amount changed. A resistor or a capacitor is named after its parameter."""
    if isinstance(statement, DeviceModel | Constants):
        return replace(statement, parameters={key: change(key, amount) for key, amount in statement.parameters.items()})
    if isinstance(statement, Element) and statement.value is not None:
        return replace(statement, value=change(statement.name, statement.value))
    return statement
