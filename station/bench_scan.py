"""`bench scan`: which instruments there are, and a bench file to start from."""

import json
from collections.abc import Iterator, Sequence
from functools import partial

from drivers import registry, visa
from drivers.combined import offsets
from drivers.errors import InstrumentError
from drivers.link import Link
from drivers.recognition import Sighting, recognise
from station.bench.instruments import reserving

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
    numbering = _numbering([one.driver for one in sightings if one.role == "dc"])
    for role in dict.fromkeys(one.role for one in sightings if one.role):
        for k, one in enumerate(one for one in sightings if one.role == role):
            title = "[[instruments.dc.more]]" if k and role == "dc" else f"[instruments.{role}]"
            table = [title, f'driver = "{one.driver}"', f"address = {_quoted(one.address)}"]
            spare = k and role != "dc"
            lines += [_comment(one.identity), *(numbering[k : k + 1] if role == "dc" else ())]
            lines += [*(f"# {line}" if spare else line for line in table), ""]
            if role == "prober":
                lines += ["# If it has a thermal chuck:", "# [instruments.chuck]", *(f"# {x}" for x in table[1:]), ""]
    lines += [_comment(f"No driver knows {one.identity}, at {one.address}") for one in sightings if _is_unknown(one)]
    return "\n".join([*lines, _TERMINALS])


def _numbering(drivers: Sequence[str]) -> list[str]:
    """For each of several DC instruments, a comment on its channels. A wrong guess would power the wrong pin."""
    starts = offsets([registry.load("dc", driver).abilities for driver in drivers])[:-1]
    return [f"# Its first channel is channel {start + 1} below" for start in starts] if len(drivers) > 1 else []


def _is_unknown(sighting: Sighting) -> bool:
    return bool(sighting.identity) and not sighting.driver


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _comment(text: str) -> str:
    """An instrument's words as one line of comment, whatever they hold."""
    return f"# {ascii(text[:200])[1:-1]}"
