"""The header of a card, which tells a designer how far to trust it."""

from extract.base.findings import listing
from extract.base.outputs import CARD_SIGNATURE
from extract.models import Model
from extract.version import __version__
from extract.workflow.results.result import Origin, Result

MAX_SOURCES = 20


def header_of(result: Result, model: Model) -> list[str]:
    """The header's paragraphs."""
    given = [name for name, p in result.parameters.items() if p.origin in (Origin.HELD, Origin.BORROWED)]
    defaults = [name for name, p in result.parameters.items() if not p.extracted and name not in given]
    errors = [f"{name} {e.rms:.2g}/{e.max:.3g}" for name, e in result.ranked_errors.items()]
    return [
        f"{result.device or 'Device'}: {result.polarity}, {model.title}",
        result.verdict,
        f"{CARD_SIGNATURE} {__version__}, recipe {result.recipe}",
        f"Data: {listing(result.sources, MAX_SOURCES)}",
        f"Pins: {' '.join(model.pins)}. Pads and leads are part of the card only where a warning says so.",
        f"Valid for: {'; '.join(f'{name} {text}' for name, text in result.ranges.items())}",
        f"Errors there, rms/max in %: {', '.join(errors)}",
        f"Not extracted: {', '.join(defaults) or 'none'}",
        *([f"Given, not fitted to these data: {', '.join(given)}"] if given else []),
        f"Not modelled: {', '.join([*model.lacks, *model.omits]) or 'whatever the netlist lacks'}",
        *(f"Warning: {warning}" for warning in result.pressing_warnings),
    ]
