"""Makes a model that was written for release 0.1 mean what it meant then."""

from dataclasses import replace
from typing import TYPE_CHECKING

from extract.models.model import Effect, Model

if TYPE_CHECKING:
    from extract.models.circuit import Circuit, Symbols


def upgraded(model: Model) -> Model:
    """The model with `lacks` taken from `omits`, and with its first two junctions controlling unless it marks some."""
    inner = model.equations

    def equations(c: "Circuit", p: "Symbols") -> None:
        assert inner
        inner(c, p)
        if not any(junction.controlling for junction in c.junctions):
            c.junctions[:2] = [replace(junction, controlling=True) for junction in c.junctions[:2]]

    # Equations could state no noise then, and nothing asked them to follow the temperature.
    silent = model.omitting((*model.omits, Effect.NOISE) if inner else model.omits)
    return replace(silent, equations=equations if inner else None, unchecked=("temperature",))
