"""What a library keeps of each device type, and the whole."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from extract.base.findings import counted, listing
from extract.cards.dialects import library_of_lines
from extract.lots.corners import SECTIONS
from extract.version import __version__
from extract.workflow.results.as_json import attributes, stamped

TYPICAL = SECTIONS[0]


@dataclass(frozen=True)
class Entry:
    """One device type. It is plain data, so that it can be stored beside the type's own result."""

    name: str
    recipe: str
    verdict: str  # or, if it has no card, why
    passed: bool = False
    errors: Mapping[str, float] = field(default_factory=dict)  # rms in %, of the quantities that have a criterion
    checks: Mapping[str, bool] = field(default_factory=dict)
    left_out: Sequence[str] = ()  # its devices that had no say
    warnings: Sequence[str] = ()
    sections: Mapping[str, Sequence[str]] = field(default_factory=dict, repr=False)  # the lines of its card in each
    refitted: bool = True

    @property
    def has_corners(self) -> bool:
        return len(self.sections) > 1


@dataclass(frozen=True)
class Library:
    """The outcome of fitting a kit's device types."""

    kit: str
    dialect: str
    types: Mapping[str, Entry]

    @property
    def passed(self) -> bool:
        return all(entry.passed for entry in self.types.values())

    @property
    def verdict(self) -> str:
        entries = self.types.values()
        failing = [entry.name for entry in entries if entry.sections and not entry.passed]
        lacking = [entry.name for entry in entries if not entry.sections]
        sentences = [f"Cards that pass: {sum(entry.passed for entry in entries)} of {counted(len(entries), 'type')}"]
        if failing:
            sentences.append(f"In the library, but FAILING: {listing(failing)}")
        if lacking:
            sentences.append(f"MISSING from the library: {listing(lacking)}")
        return ". ".join(sentences)

    @property
    def models(self) -> str:
        """The text of `models.lib`. Every section has every type, so that a design runs in each."""
        entries = [entry for entry in self.types.values() if entry.sections]
        names = [name for name in SECTIONS if any(name in entry.sections for entry in entries)]
        header = [f"Model library of {self.kit}, by waferstation {__version__}", self.verdict]
        header.append(f"Its sections: {', '.join(names)}. Choose one as in .lib models.lib {TYPICAL}")
        if len(names) > 1 and (plain := [entry.name for entry in entries if not entry.has_corners]):
            header.append(f"These have no lot, and are typical in every section: {', '.join(plain)}")
        sections = {
            name: [line for entry in entries for line in entry.sections.get(name, entry.sections[TYPICAL])]
            for name in names
        }
        return library_of_lines(header, sections, self.dialect)

    def to_json(self) -> dict[str, Any]:
        """The content of the library's `result.json`."""
        types = {name: asdict(entry) | {"sections": list(entry.sections)} for name, entry in self.types.items()}
        return stamped(attributes(self, "kit dialect passed verdict") | {"types": types})
