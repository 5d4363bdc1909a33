"""What a check finds wrong with some measurements, and the one place that makes a warning of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from extract.base.findings import Caveat, Fault, Note, Remark, listing
from extract.data.measurement import Measurement
from extract.workflow.plausibility.corrections import where_to_put


@dataclass(frozen=True)
class Suspicion:
    code: str
    sources: tuple[int, ...]  # the measurements, as `Points.source` numbers them
    odd: str  # what the data show
    cause: str  # a whole clause, such as "probably the currents are in mA"
    line: str = ""  # of a description, that would correct it
    otherwise: str = ""
    weight: type[Remark] = Fault
    hopeless: bool = False  # It makes no sense to fit.
    current_factor: float = 1.0  # by which the line multiplies all currents

    def worded(self, measurements: Sequence[Measurement]) -> Remark:
        own = [measurements[source] for source in self.sources]
        text = f"in {listing(list(dict.fromkeys(m.name for m in own)), 3)}, {self.odd}; {self.cause}"
        text += f". If so, {where_to_put(self.line, own, measurements)}" if self.line else ""
        text += f". If not, {self.otherwise}" if self.otherwise else ""
        return self.weight(self.code, text[0].upper() + text[1:] if self.weight is Note else text)

    def softened(self) -> "Suspicion":
        """The same as a plain warning, which neither stops a fit nor fails its card."""
        return replace(self, weight=Caveat if self.weight is Fault else self.weight, hopeless=False)


def merged(suspicions: Iterable[Suspicion]) -> list[Suspicion]:
    """One suspicion for all measurements that share a cause and its correction, in the words of the first."""
    groups: dict[object, Suspicion] = {}
    for one in suspicions:
        first = groups.setdefault(key := (one.code, one.cause, one.line, one.weight), one)
        sources = tuple(dict.fromkeys((*first.sources, *one.sources)))
        groups[key] = replace(first, sources=sources, hopeless=first.hopeless or one.hopeless)
    return list(groups.values())
