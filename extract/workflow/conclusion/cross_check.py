"""Runs the finished card in ngspice, to see that it gives what was fitted."""

from collections.abc import Iterator, Sequence

import numpy as np

from extract.base.errors import SimulationError
from extract.base.findings import Caveat, Fault, Finding, Note
from extract.engines import Engine
from extract.engines.ngspice.engine import NgspiceEngine
from extract.engines.ngspice.runners import NotInstalled
from extract.fitting.objective import Simulator
from extract.fitting.terms import Term, build_terms
from extract.models import Model, Values
from extract.workflow.preparation import Prepared

DC_POINTS = 12  # of each block
AC_POINTS = 3  # of each block over frequency
FREQUENCIES = 3
TOLERANCE = 0.5  # A difference of more percent is not rounding.
FINEST = 0.001  # percent. Closer agreement than this is not claimed.
MAX_COMPLAINTS = 6
LONGEST_COMPLAINT = 160  # characters


def cross_check(prepared: Prepared, engine: Engine, data_sets: Sequence[str], values: Values) -> Iterator[Finding]:
    """Yields a note if the card in ngspice agrees with the engine, and warnings if it differs or ngspice complains."""
    model = prepared.specimen.model
    ngspice = NgspiceEngine(model, prepared.specimen.instance)
    try:
        differences = {}
        if not isinstance(engine, NgspiceEngine):
            differences = _differences(model, _sample(prepared, data_sets), values, engine, ngspice)
        any_setup = next((block.setup for key in data_sets for block in prepared.data[key]), None)
        complaints = ngspice.warnings(model.complete(values), any_setup)
    except NotInstalled as missing:
        yield Note("no-cross-check", f"The card was not cross-checked, since {missing.program} is not installed")
        return
    except SimulationError as error:
        yield Fault("cross-check-failed", f"the card failed its cross-check: {error}")
        return
    if complaints:
        said = " | ".join(line[:LONGEST_COMPLAINT] for line in complaints[:MAX_COMPLAINTS])
        yield Caveat("ngspice-complains", f"ngspice says of the card: {said}")
    if unsolved := ", ".join(name for name, difference in differences.items() if np.isnan(difference)):
        yield Fault("card-unsolved", f"ngspice does not converge with this card at some points of {unsolved}")
    if far := ", ".join(f"{name} by {d:.2g} %" for name, d in differences.items() if d > TOLERANCE):
        yield Fault("card-differs", f"in ngspice the card differs from the fitted model: {far}")
    if differences and not far and not unsolved:
        within = max(FINEST, *differences.values())
        yield Note("card-agrees", f"In ngspice the card agrees with the fitted model within {within:.1g} %")


def _sample(prepared: Prepared, data_sets: Sequence[str]) -> list[Term]:
    """The terms of a few points of each block."""
    strategy, terms = prepared.strategy, []
    for key in data_sets:
        blocks = [b.thinned(DC_POINTS if b.freq is None else AC_POINTS, FREQUENCIES) for b in prepared.data[key]]
        terms += build_terms(prepared.specimen.vocabulary, strategy.data[key], blocks, strategy.norm)
    return [term for term in terms if len(term.measured)]


def _differences(model: Model, terms: Sequence[Term], values: Values, ours: Engine, theirs: Engine) -> dict[str, float]:
    """The largest difference between the engines in each quantity, in percent of what its error is relative to."""
    in_card = model.complete({name: value for name, value in values.items() if not model.by_name[name].outside})
    expected, found = (Simulator(engine, [term.block for term in terms])(in_card)[0] for engine in (ours, theirs))
    largest: dict[str, float] = {}
    for term in terms:
        with np.errstate(all="ignore"):
            wanted, got = term.relative_errors(expected[term.block]), term.relative_errors(found[term.block])
        apart = (100 * np.abs(got - wanted) / np.maximum(np.abs(wanted), 1))[np.isfinite(wanted)]
        largest[term.name] = float(np.max(apart, initial=largest.get(term.name, 0.0)))
    return largest
