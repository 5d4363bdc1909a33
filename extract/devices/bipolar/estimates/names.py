"""Translates the direct methods' values, which are Gummel-Poon's, into those of the other bipolar models."""

from collections.abc import Mapping

from extract.models import Model

# For a parameter of Gummel-Poon, the others that follow from it, each with its factor.
_SHARES: dict[str, dict[str, float]] = {
    "nf": {"nei": 1},
    "ise": {"iben": 1},
    "ne": {"nen": 1},
    "isc": {"ibcn": 1},
    "nc": {"ncn": 1},
    "rb": {"rbx": 0.3, "rbi": 0.7, "rbe": 1, "rbc": 1},
    "rc": {"rcx": 1},
    "rco": {"rci": 1, "rbp": 0.5},
    "cjs": {"cjcp": 1},
}


def for_all_models(found: Mapping[str, float], model: Model) -> dict[str, float]:
    """The values, under every model's names. Those that this model lacks are dropped later."""
    values = dict(found)
    for name, value in found.items():
        values |= {other: share * value for other, share in _SHARES.get(name, {}).items()}
    if "bf" in found:
        values["ibei"] = found["is"] / found["bf"]
    if "cjc" in found and "cjep" in model.by_name:
        values |= dict.fromkeys(("cjc", "cjep"), found["cjc"] / 2)
    return values
