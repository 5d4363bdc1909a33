"""Lends a shipped recipe's data sets, criteria and plots to somebody else's card."""

from typing import Any

from extract import models

Tables = dict[str, Any]
_OF_THE_MODEL = ("model", "card", "parameters", "variables", "review", "sequence", "stages", "limits")


def is_retuning(parent: Tables, child: Tables) -> bool:
    """Whether the child brings a card and no stages, so that the parent's would fit parameters which it lacks."""
    card, stages = child.get("card"), parent.get("stages", {})
    if not (isinstance(card, dict) and "file" in card and stages) or "stages" in child or "sequence" in child:
        return False
    named = {*child.get("parameters", ()), *child.get("variables", ())}
    if "file" in parent.get("card", ()):
        return False
    return not all(name in named for stage in stages.values() for name in stage.get("fit", ()))


def for_another_card(parent: Tables, child: Tables) -> Tables:
    """The parent without its model. One stage fits the child's parameters, and another reports all the other errors."""
    stages = [parent["stages"][name] for name in parent.get("sequence") or parent["stages"]]
    compared = {key: spec.get("compare", {}) for key, spec in parent.get("data", {}).items()}
    used = [
        key
        for key in compared
        if compared[key] and any(key in (*s.get("data", ()), *s.get("secondary", ())) for s in stages)
    ]
    judged = [key for key in used if set(compared[key]) & set(parent.get("criteria", ()))]
    overrides = {**child.get("parameters", {}), **child.get("variables", {})}
    free = [name for name, spec in overrides.items() if isinstance(spec, dict) and not {"value", "tie"} & set(spec)]
    own = {
        "retune": {"title": "the named parameters", "data": judged or used, "fit": free},
        "compare": {"title": "the other data", "data": used},
    }
    family = parent.get("card", {}).get("family") or models.load(parent["model"]).family
    return {key: value for key, value in parent.items() if key not in _OF_THE_MODEL} | {
        "stages": own,
        "card": {"family": family},
    }
