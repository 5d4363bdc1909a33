"""Hands a model's card to the checks, with the region that its data span."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.errors import InputError, SimulationError
from extract.base.findings import Fault, Note, Remark
from extract.checks import suite
from extract.checks.anatomy import Span
from extract.checks.outcome import Examination
from extract.checks.rules import multiplier, noise, repeatable
from extract.checks.subject import INDUSTRIAL, Subject
from extract.checks.survey import survey
from extract.data.points import Points
from extract.engines.ngspice.engine import NgspiceEngine
from extract.engines.ngspice.runners import NotInstalled
from extract.models import Effect, Instance, Model, Values
from extract.workflow.family import family_of

Claimed = Mapping[str, Span]  # by the name of a voltage, a current or a dimension
NARROW = 0.05  # V. Data that span less do not give a range to sweep.
HEADROOM = 1.2  # A junction's card is checked up to this many times the highest current that was judged.


def subject_of(model: Model, values: Values, instance: Instance, claimed: Claimed) -> Subject:
    """The card, to be checked within what is claimed for it. Its family must have an anatomy."""
    family, engine = family_of(model), NgspiceEngine(model, instance)
    anatomy = family.anatomy
    assert anatomy
    sizes = {key: claimed[key] for key in (*model.geometry, *model.layout) if key in claimed}
    default_size = {key: float(np.clip(model.geometry.get(key, low), low, high)) for key, (low, high) in sizes.items()}
    control, output = (claimed.get(anatomy.voltage(pin)) for pin in (anatomy.control, anatomy.output))
    is_industrial = INDUSTRIAL[0] <= instance.tnom <= INDUSTRIAL[1]
    return Subject(
        name=engine.instance.name,
        lines=engine.device(model.complete(values)),
        modules=engine.modules,
        pins=model.pins,
        anatomy=anatomy,
        polarity=instance.polarity,
        type_name=family.type_name(instance.polarity),
        current_tolerance=model.current_tolerance,
        size={**model.geometry, **default_size},
        settable={**model.geometry, **model.layout},
        sizes=sizes,
        control=control if control and control[1] - control[0] > NARROW else None,
        output=(0.0, output[1]) if output and output[1] > NARROW else None,
        body=claimed.get(f"v{anatomy.common}{anatomy.body}", (0.0, 0.0))[1] if anatomy.body else 0.0,
        most_current=claimed.get(f"i{anatomy.output}", (0.0, np.inf))[1],
        celsius=instance.tnom,
        temperatures=claimed.get("temp", INDUSTRIAL if is_industrial else (instance.tnom, instance.tnom)),
    )


def spanned_by(model: Model, judged: Sequence[Points]) -> dict[str, Span]:
    """The voltages and sizes that these points span, and their highest current with some room."""
    anatomy = family_of(model).anatomy
    if not (anatomy and judged):
        return {}
    names = [anatomy.voltage(anatomy.control), anatomy.voltage(anatomy.output), f"i{anatomy.output}"]
    names += [f"v{anatomy.common}{anatomy.body}"] if anatomy.body else []
    spans = {}
    for name in (*names, *(key for key in model.geometry if key in judged[0].geometry)):
        values = np.concatenate([points[name] for points in judged])
        if len(known := values[np.isfinite(values)]):
            spans[name] = float(known.min()), float(known.max())
    if (current := spans.pop(f"i{anatomy.output}", None)) and current[1] > 0 and anatomy.is_junction:
        spans[f"i{anatomy.output}"] = 0.0, HEADROOM * current[1]
    return spans


def examine(
    model: Model, values: Values, instance: Instance, claimed: Claimed, corner: str = ""
) -> tuple[Examination, list[Remark]]:
    """Runs the checks that apply to a fitted card. The remarks say why, if they could not be run."""
    if not family_of(model).anatomy:
        return Examination(), []
    names = [multiplier.NAME, repeatable.NAME] if model.one_bias else suite.NAMES
    unchecked = {*model.unchecked, *([noise.NAME] if Effect.NOISE in model.lacks else [])}
    names = [name for name in names if name not in unchecked]
    try:
        subject = replace(subject_of(model, values, instance, claimed), corner=corner)
        if model.one_bias:  # It is linear, so any bias will do.
            subject = replace(subject, control=(0.0, 1.0))
        return suite.run_checks(survey(subject), names), []
    except NotInstalled as missing:
        text = f"The card was not checked in circuits, which needs {missing.program}"
        return Examination(), [Note("no-checks", text)]
    except (InputError, SimulationError) as error:
        return Examination(), [Fault("checks-failed", f"the card could not be checked: {error}")]
