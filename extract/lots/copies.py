"""Finds dies whose files were copied from another die's. They would make a lot's spread look smaller than it is."""

from collections.abc import Sequence
from pathlib import Path

from extract.base.findings import Caveat, Remark, listing
from extract.lots.sorting import Part
from extract.workflow.plausibility.copies import fingerprint


def copied(parts: Sequence[Part]) -> tuple[list[str], list[Remark]]:
    """For each part, why it should have no say in the statistics, if it is a copy as a whole; and the warnings."""
    first: dict[bytes, str] = {}
    doubts, whole, partly = list[str](), list[str](), list[str]()
    for part in parts:
        name = Path(*part.labels, part.site, part.device).as_posix()
        owners = {m.name: first.setdefault(key, name) for m in part.measurements if (key := fingerprint(m))}
        taken = {measurement: owner for measurement, owner in owners.items() if owner != name}
        is_copy = bool(taken) and len(taken) == len(owners)
        doubts.append(f"it is a copy of {next(iter(taken.values()))}" if is_copy else "")
        for measurement, owner in list(taken.items())[:1]:
            (whole if is_copy else partly).append(f"{name} and {owner}" + ("" if is_copy else f" ({measurement})"))
    outcomes = (whole, "the copies are left out of the statistics"), (partly, "the spread may be too small")
    texts = (
        f"the readings of {listing(pairs, 4)} are identical, so files were copied: {outcome}"
        for pairs, outcome in outcomes
        if pairs
    )
    return doubts, [Caveat("copied-die", text) for text in texts]
