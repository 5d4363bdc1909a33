"""`bench scan`: which instruments there are, and a bench file to start from."""

import json
from collections.abc import Iterator, Sequence
from functools import partial

from drivers import registry, visa
from drivers.combined import offsets
from drivers.errors import InstrumentError
from drivers.link import Link
from drivers.recognition import Sighting, recognise
from extract.base.grouping import grouped
from station.bench.instruments import reserving

LONGEST_COMMENT = 200
_TERMINALS = """\
# Say how each pin is wired, and what it may be given. Nothing is powered until you do.
# [terminals.g]
# channel = 1
# max_voltage = 3.3
# max_current = "1m"
#
# [terminals.s]
# ground = true
"""


def scan(addresses: Sequence[str], library: str, timeout: float) -> Iterator[Sighting]:
    """Yields what answers at each address; without any, at each that VISA shows. One that a run uses is left alone."""
    for address in dict.fromkeys(addresses or _shown(library)):
        try:
            with reserving(address, "the instrument"):
                yield recognise(partial(Link, "the instrument", address, library, timeout))
        except InstrumentError as error:
            yield Sighting(address, failure=str(error))


def _shown(library: str) -> Sequence[str]:
    try:
        return visa.manager(library).list_resources()
    except Exception as error:  # VISA libraries raise anything.
        raise InstrumentError(f"VISA cannot list its instruments: {error}") from None


def bench_text(sightings: Sequence[Sighting], library: str) -> str:
    """A bench file with the first instrument of each role, and all the DC ones as one analyzer."""
    lines = [f"visa = {_quoted(library)}", ""]
    for role, own in grouped([one for one in sightings if one.role], lambda one: one.role).items():
        lines += _joined_analyzer(own) if role == "dc" else _first_and_spares(role, own)
    lines += [_comment(f"No driver knows {one.identity}, at {one.address}") for one in sightings if _is_unknown(one)]
    return "\n".join([*lines, _TERMINALS])


def _joined_analyzer(sightings: Sequence[Sighting]) -> Iterator[str]:
    """Yields the tables of the DC instruments. Several get their channels' numbers, lest the wrong pin be powered."""
    starts = offsets([registry.load("dc", one.driver).abilities for one in sightings])
    for k, one in enumerate(sightings):
        yield _comment(one.identity)
        if len(sightings) > 1:
            yield f"# Its first channel is channel {starts[k] + 1} below"
        yield from ("[[instruments.dc.more]]" if k else "[instruments.dc]", *_keys(one), "")


def _first_and_spares(role: str, sightings: Sequence[Sighting]) -> Iterator[str]:
    """Yields the table of the role's first instrument, and those of any others as comments."""
    for k, one in enumerate(sightings):
        table = [f"[instruments.{role}]", *_keys(one)]
        yield from (_comment(one.identity), *(_disabled(table) if k else table), "")
        if role == "prober":
            yield from ("# If it has a thermal chuck:", *_disabled(["[instruments.chuck]", *_keys(one)]), "")


def _keys(sighting: Sighting) -> list[str]:
    return [f'driver = "{sighting.driver}"', f"address = {_quoted(sighting.address)}"]


def _disabled(lines: Sequence[str]) -> list[str]:
    return [f"# {line}" for line in lines]


def _is_unknown(sighting: Sighting) -> bool:
    return bool(sighting.identity) and not sighting.driver


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _comment(text: str) -> str:
    """An instrument's words as one line of comment, whatever they hold."""
    return f"# {ascii(text[:LONGEST_COMMENT])[1:-1]}"
