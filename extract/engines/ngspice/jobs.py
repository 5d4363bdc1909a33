"""What is asked of ngspice, and what comes back."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from extract.base.arrays import Array
from extract.base.errors import InputError

LENIENT = ".option abstol=1e-13 gmin=1e-15 itl1=400"
_CHATTER = ("note:", "trying gmin", "supplies reduced", "warning: further gmin")


def precise(current_tolerance: float) -> str:
    """The options for a fit. With ngspice's defaults, currents of picoamps are 4 % off."""
    return f".option reltol=1e-6 abstol={current_tolerance:g} vntol=1e-9 gmin=1e-18"


@dataclass(frozen=True)
class Analysis:
    commands: tuple[str, ...]  # any number of `alter`s, then one analysis
    vectors: tuple[str, ...]
    length: int | None = 1  # None for a transient, whose caller checks the last time


@dataclass(frozen=True)
class Job:
    """A circuit, without title and .end, and its analyses. Users' text gets in only through `extract.cards.deck`."""

    circuit: Sequence[str]
    analyses: Sequence[Analysis]
    second_attempt: str = LENIENT  # the options for that; empty in a job that is one already
    modules: tuple[str, ...] = ()  # the OSDI libraries that the circuit needs

    def lenient(self) -> "Job":
        return replace(self, circuit=[*self.circuit, self.second_attempt], second_attempt="")

    def unaided(self) -> "Job":
        """The lenient job without ngspice's stepping of gmin and sources, which is where it hangs."""
        lenient = self.lenient()
        return replace(lenient, circuit=[*lenient.circuit, ".option gminsteps=0 srcsteps=0"])

    @property
    def deck(self) -> list[str]:
        return ["waferstation", *self.circuit, ".end"]


@dataclass(frozen=True)
class Reply:
    tables: Sequence[Array | None]  # [vector, point] of each analysis; None unless it is complete and finite
    messages: Sequence[str] = ()
    lost: bool = False  # ngspice crashed or hung

    @property
    def complete(self) -> bool:
        return all(table is not None for table in self.tables)

    @property
    def complaints(self) -> list[str]:
        """The messages without the running commentary on convergence."""
        lines = (" ".join(message.split()) for message in self.messages)
        return list(dict.fromkeys(line for line in lines if line and not line.lower().startswith(_CHATTER)))

    def require_known(self, names: Iterable[str]) -> None:
        """ngspice only warns of a mistyped parameter, and a fit would then move it to no effect."""
        unknown = re.findall(r"unrecognized parameter \((\w+)\)", " ".join(self.messages))
        for name in names:
            if name.rpartition(".")[2] in unknown:
                raise InputError(f"ngspice's model has no parameter '{name}'; check the spelling and the model's level")

    def explanation(self) -> str:
        return " | ".join(self.complaints[:6])[:600] or "it gave no reason"
