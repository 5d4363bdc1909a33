"""Tells how well the card would have predicted each size, had it not been measured."""

from collections.abc import Iterator, Sequence

import numpy as np

from extract.base.findings import Finding, Note, Table
from extract.data import sizes
from extract.fitting import leave_out
from extract.workflow.conclusion.residuals import SECTION
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState, StageReport


def review(specimen: Specimen, state: FitState, stages: Sequence[StageReport]) -> Iterator[Finding]:
    """Yields the error to expect at a size that was not measured, and the table that it comes from."""
    laws = {parameter.name for parameter in specimen.model.parameters if parameter.scales}
    fits = [stage.fit for stage in stages if stage.fit and (stage.cross_validated or laws & stage.parameters.keys())]
    predictions = leave_out.predictions(fits[-1].problem, fits[-1].point) if fits else {}
    inner = {size: one for size, one in predictions.items() if one.inner}
    # Physical laws may be asked about the corners too, which is a harder test.
    listed = predictions if laws else inner
    if not listed:
        if len(predictions) > 1:
            yield Note("no-inner-size", "No size lies between others, so nothing shows how the card does between them")
        return
    name = fits[-1].problem.objective.names[0]
    typical = np.median([one.left_out for one in (inner or listed).values()])
    text = f"At a size that was not measured, expect an error of about {100 * typical:.2g} % in {name}"
    yield Note("left-out-error", text)
    rows = []
    for size, one in reversed(listed.items()):
        described = sizes.describe(dict(zip(specimen.model.geometry, size, strict=True)))
        rows.append((described, _percent(one.fitted), _percent(one.left_out)))
    caption = f"rms error of {name} in %. The fit without a size is estimated to first order."
    caption += "" if laws else " Corner sizes are not listed."
    yield Table("Sizes left out of the fit", ("Size", "In the fit", "Left out"), rows, caption, SECTION, "left_out")


def _percent(error: float) -> float:
    return float(f"{100 * error:.3g}")
