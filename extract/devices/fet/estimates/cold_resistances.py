"""The resistances that the cold-FET methods found, as each hands them on to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from extract.base.findings import Table
from extract.workflow.hooks import Found
from extract.workflow.state import FitState

SECTION = "Cold FET"
RESISTANCES = ("rg", "rs", "rd")
LOOSE = 0.25  # A value whose standard error is a larger part of it is undetermined.


@dataclass(frozen=True)
class ColdResistances:
    """Rg, Rs, Rd and Rch by each method that ran on this device."""

    dc: Mapping[str, Found] = field(default_factory=dict)  # from the gate's forward current
    rf: Mapping[str, Found] = field(default_factory=dict)  # from S-parameters

    @classmethod
    def known_in(cls, state: FitState) -> "ColdResistances":
        return state.insight(cls) or cls()

    def table(self) -> Table:
        """The methods side by side."""
        methods = {name: found for name, found in (("dc", self.dc), ("rf", self.rf)) if found}
        header = ["resistance", *(title for name in methods for title in (name, f"{name}_stderr"))]
        rows = [
            (name, *(number for found in methods.values() for number in (found[name].value, found[name].stderr)))
            for name in (*RESISTANCES, "rch")
        ]
        caption = (
            "In ohm: dc from the gate's forward current, rf from cold S-parameters; "
            "each rch is at its own gate voltage."
        )
        return Table("Cold-FET resistances", header, rows, caption, SECTION, "resistances")
