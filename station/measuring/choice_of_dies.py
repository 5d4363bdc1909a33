"""The dies that `--skip` and `--again` name."""

from collections.abc import Iterable, Sequence

from extract.base.errors import InputError, suggest
from extract.data import events
from extract.data.events import Event
from station.bench.wafer_map import Die, site_name

OUTCOMES = (*events.REJECTIONS, events.SKIPPED, *events.FLAGS)  # Each stands for the dies that it was found on.


def named_sites(
    option: str, given: str | Iterable[str], dies: Sequence[Die | None], happened: Sequence[Event] = ()
) -> frozenset[str]:
    """The sites among the dies that the texts name, with commas between. With what `happened`, an outcome will do."""
    sites, found = {site_name(die) for die in dies} - {""}, set[str]()
    words = [
        word.strip().lower() for text in ([given] if isinstance(given, str) else given) for word in text.split(",")
    ]
    for word in filter(None, words):
        if word in sites:
            found.add(word)
        elif happened and word in OUTCOMES:
            found |= {event.site for event in happened if event.kind == word}
        else:
            way_out = suggest(word, [*sorted(sites), *(OUTCOMES if happened else ())]) if sites else "give --wafer"
            raise InputError(f"{option}: the map has no die '{word}'; {way_out}")
    return frozenset(found)
