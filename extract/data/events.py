"""What happened during a run, besides its sweeps."""

from dataclasses import dataclass

# How a visit to a device ended.
MEASURED = "measured"
NO_CONTACT = "open"
SHORTED = "short"
DEAD = "dead"
REFUSED = "refused"  # The prober would not go there.
DEFECTS = (NO_CONTACT, SHORTED, DEAD)
REJECTIONS = (*DEFECTS, REFUSED)
SKIPPED = "skipped"  # The user left it out.

# Reasons to doubt a device that was measured.
DRIFT = "drift"
OSCILLATION = "oscillation"
DISAGREEMENT = "disagreement"
DOUBT = "doubt"
FLAGS = (DRIFT, OSCILLATION, DISAGREEMENT, DOUBT)

# What a resumed run needs to know.
CONTACT = "contact"
DUMMY_SKIPPED = "dummy skipped"
DUMMY_FAILED = "dummy failed"
RETRY = "retry"
FINISHED = "finished"

REJECTED_BECAUSE = "rejected: "  # In a run file, a rejection's text is this and then its cause.


@dataclass(frozen=True, slots=True)
class Event:
    kind: str
    site: str = ""
    device: str = ""
    temperature: float | None = None
    text: str = ""
    numbers: tuple[float, ...] = ()

    @property
    def is_warning(self) -> bool:
        return self.kind in REJECTIONS or self.kind in FLAGS

    @property
    def cause(self) -> str:
        """Why the device was rejected."""
        return self.text.removeprefix(REJECTED_BECAUSE)

    def __str__(self) -> str:
        temperature = "" if self.temperature is None else f"{self.temperature:g} C"
        place = ", ".join(filter(None, (self.site and f"die {self.site}", self.device, temperature)))
        return f"{place}: {self.text}" if place else self.text
