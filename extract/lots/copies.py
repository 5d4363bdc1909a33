"""Finds dies whose files were copied from another die's. They would make a lot's spread look smaller than it is."""

from collections.abc import Sequence
from pathlib import Path

from extract.base.findings import Caveat, Remark, listing
from extract.lots.sorting import Part
from extract.workflow.plausibility.copies import fingerprint


def copied(parts: Sequence[Part]) -> list[Remark]:
    """A warning, if a measurement of some die has the very readings of another die's."""
    first: dict[bytes, str] = {}
    pairs = []
    for part in parts:
        name = Path(*part.labels, part.site, part.device).as_posix()
        owners = {m.name: first.setdefault(key, name) for m in part.measurements if (key := fingerprint(m))}
        if taken := {measurement: owner for measurement, owner in owners.items() if owner != name}:
            only = f" in {listing(list(taken), 2)}" if len(taken) < len(owners) else ""
            pairs.append(f"{name} is identical to {next(iter(taken.values()))}{only}")
    advice = "a copy makes the spread look too small, so remove it or put the right files there"
    return [Caveat("copied-die", f"{listing(pairs, 4)}; {advice}")] if pairs else []
