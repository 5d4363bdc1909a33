"""A model seen through resistances outside it."""

from dataclasses import replace

from extract.models import Model, Parameter
from extract.models.circuit import Circuit, Symbols


def behind_leads(model: Model, joined: tuple[str, ...] = ()) -> Model:
    """The same model with a resistance `rlead_PIN` between each pin, now `outer_PIN`, and the device.

    The `joined` pins are tied together at the device, and share the lead of the first.
    """
    inner = model.equations
    if inner is None:
        raise ValueError(f"{model.title} has no native equations")
    pins = [pin for pin in model.pins if pin not in joined[1:]]

    def equations(c: Circuit, p: Symbols) -> None:
        for pin in pins:
            c.series(f"outer_{pin}", pin, p[f"rlead_{pin}"], c.has(f"rlead_{pin}"))
        for pin in joined[1:]:
            c.node(pin, behind=joined[0], present=False)
        inner(c, p)

    leads = tuple(Parameter(f"rlead_{pin}", 0, 1e-3, 1e5, "ohm", "lead resistance", log=True) for pin in pins)
    return replace(
        model,
        pins=tuple(f"outer_{pin}" for pin in pins),
        parameters=model.parameters + leads,
        switches=model.switches + tuple(lead.name for lead in leads),
        equations=equations,
    )
