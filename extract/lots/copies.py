"""Finds dies whose files were copied from another die's. They would make a lot's spread look smaller than it is."""

from collections.abc import Sequence
from pathlib import Path

from extract.base.findings import Caveat, Remark, listing
from extract.lots.sorting import Part
from extract.workflow.plausibility.copies import fingerprint


def copied(parts: Sequence[Part]) -> tuple[list[str], list[Remark]]:
    """For each part, why it is doubted, or an empty text; and a warning if any measurement is another die's.

    Only a whole copy is doubted, since a lab may put one C-V curve into every die's folder on purpose.
    """
    first: dict[bytes, str] = {}  # for each set of readings, the die that had it first
    doubts, pairs = [], []
    for part in parts:
        name = Path(*part.labels, part.site, part.device).as_posix()
        owners = {m.name: first.setdefault(key, name) for m in part.measurements if (key := fingerprint(m))}
        taken = {measurement: owner for measurement, owner in owners.items() if owner != name}
        original = next(iter(taken.values()), "")
        is_whole_copy = bool(taken) and len(taken) == len(owners)
        doubts.append(f"its readings are identical to those of {original}" if is_whole_copy else "")
        if taken:
            extent = "" if is_whole_copy else f" in {listing(list(taken), 2)}"
            pairs.append(f"{name} is identical to {original}{extent}")
    advice = "a copy tells nothing of the spread, so remove it or put the right files there"
    return doubts, [Caveat("copied-die", f"{listing(pairs, 4)}; {advice}")] if pairs else []
