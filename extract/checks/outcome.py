"""What a check found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from extract.base.findings import Fault, Plot

SECTION = "Checks of the card"


@dataclass(frozen=True)
class Flaw:
    """One way in which a card misbehaves, at the place where it does so most."""

    text: str
    where: str  # the bias, size and temperature, in words
    plot: Plot = field(repr=False)
    deck: str = field(repr=False)  # the text of a deck that repeats it in ngspice


@dataclass(frozen=True)
class Outcome:
    """The result of one check. It has passed if there are no flaws."""

    name: str
    tried: str  # what was done and seen, in words
    flaws: Sequence[Flaw] = ()

    @property
    def passed(self) -> bool:
        return not self.flaws

    @property
    def detail(self) -> str:
        return "; ".join(f"{flaw.text}, at {flaw.where}" for flaw in self.flaws) or self.tried

    @property
    def decks(self) -> dict[str, Flaw]:
        """Each flaw, by the name of its deck's file."""
        return {f"check-{self.name}-{k}.cir": flaw for k, flaw in enumerate(self.flaws, 1)}

    def to_json(self) -> dict[str, Any]:
        findings = [{"text": flaw.text, "where": flaw.where, "deck": name} for name, flaw in self.decks.items()]
        return {"passed": self.passed, "detail": self.detail, "findings": findings}


@dataclass(frozen=True)
class Examination:
    """The outcomes of all the checks that were run on a card. There are none without ngspice."""

    outcomes: Sequence[Outcome] = ()
    cards: Mapping[str, Sequence[str]] = field(default_factory=dict, repr=False)  # the lines of each, by its file

    @classmethod
    def of_all(cls, parts: Sequence["Examination"]) -> "Examination":
        """One examination for several cards, in which each check has the flaws of all."""
        merged: dict[str, Outcome] = {}
        for outcome in (outcome for part in parts for outcome in part.outcomes):
            earlier = merged.get(outcome.name, replace(outcome, flaws=()))
            merged[outcome.name] = replace(earlier, flaws=(*earlier.flaws, *outcome.flaws))
        return cls(list(merged.values()), {file: lines for part in parts for file, lines in part.cards.items()})

    @property
    def failed(self) -> list[str]:
        return [outcome.name for outcome in self.outcomes if not outcome.passed]

    @property
    def findings(self) -> list[Fault | Plot]:
        """A fault and a plot for each flaw."""
        found: list[Fault | Plot] = []
        for outcome in self.outcomes:
            for deck, flaw in outcome.decks.items():
                found += [Fault(f"check-{outcome.name}", f"{flaw.text}, at {flaw.where}. {deck} repeats it"), flaw.plot]
        return found

    @property
    def files(self) -> dict[str, str]:
        """The decks that repeat the flaws, by name, with the card that they include."""
        decks = {name: flaw.deck for outcome in self.outcomes for name, flaw in outcome.decks.items()}
        cards = {file: "\n".join(["* The card as it was checked", *lines, ""]) for file, lines in self.cards.items()}
        return decks | cards if decks else {}

    def to_json(self) -> dict[str, Any]:
        return {outcome.name: outcome.to_json() for outcome in self.outcomes}
