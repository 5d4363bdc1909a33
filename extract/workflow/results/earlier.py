"""An earlier result, read back so that an extraction can start from it."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from extract.base.errors import InputError
from extract.base.files import decode, read_bytes
from extract.base.outputs import RESULT
from extract.base.settings import Value
from extract.base.spice_names import SpiceName
from extract.base.units import NOMINAL_WITHIN
from extract.cards.card import Card, identifier
from extract.fitting.uncertainty import Uncertainty
from extract.models import Model
from extract.workflow.results.as_json import RESULT_VERSION
from extract.workflow.results.release_0_1 import origin_of
from extract.workflow.results.result import Origin, Result
from extract.workflow.state import StageReport, StageStatus
from extract.workflow.strategy import CardSource


@dataclass(frozen=True)
class Earlier:
    """What a `result.json` says. Only the values are sure to be there."""

    model: str  # its title
    model_name: str
    polarity: str
    tnom: float | None
    values: Mapping[str, float]
    extracted: Mapping[str, Uncertainty]
    held: frozenset[str]
    settings: Mapping[str, Value]
    excluded: tuple[str, ...]
    stages: Mapping[str, StageReport]  # those that ran
    card: Card | None  # its name, size and header, without statements
    verilog_a: CardSource | None = None  # the recipe's [card], if it was that

    def is_of(self, model: Model) -> bool:
        """Whether the values are this model's. Release 0.1 stored only a model's title."""
        return self.model_name == model.name if self.model_name else self.model == model.title

    def is_at_another_temperature(self, tnom: float) -> bool:
        return self.tnom is not None and abs(self.tnom - tnom) > NOMINAL_WITHIN


def result_file(path: Path) -> Path:
    """The `result.json` that a user means by this path, which may be that of its folder."""
    return path / RESULT if path.is_dir() else path


def read_earlier(source: "Result | str | Path") -> Earlier:
    """Reads a result, its file, or the folder that holds that. A file needs nothing but the parameters' values."""
    if isinstance(source, Result):
        return parse_earlier(source.to_json())
    path = result_file(Path(source))
    try:
        return parse_earlier(json.loads(decode(read_bytes(path))))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg}); give a result.json") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{path}: not laid out as a result.json is; give one that 'extract' wrote") from None


def parse_earlier(content: Any) -> Earlier:
    """Reads the content of a `result.json`."""
    if content.get("format_version", RESULT_VERSION) > RESULT_VERSION:
        raise ValueError("a newer waferstation wrote it; upgrade to read it")
    entries = {name.lower(): p if isinstance(p, dict) else {"value": p} for name, p in content["parameters"].items()}
    values = {name: _number(p.get("value"), f"the value of {name}") for name, p in entries.items()}
    extracted = {name: _uncertainty(name, p) for name, p in entries.items() if p.get("extracted", True)}
    return Earlier(
        model=str(content.get("model", "")),
        model_name=str(content.get("model_name", "")),
        polarity=str(content.get("polarity", "")),
        tnom=None if content.get("tnom") is None else _number(content["tnom"], "tnom"),
        values=values,
        extracted=extracted,
        held=frozenset(name for name, p in entries.items() if origin_of(p) == Origin.HELD),
        settings={name: value for name, value in content.get("settings", {}).items() if value is not None},
        excluded=tuple(map(str, content.get("excluded", ()))),
        stages={str(s["name"]): _stage(s, extracted) for s in content.get("stages", ()) if s["ran"]},
        card=_card(content["card"]) if "card" in content else None,
        verilog_a=_card_source(content["verilog_a"]) if "verilog_a" in content else None,
    )


def _card_source(entry: Mapping[str, Any]) -> CardSource:
    given: dict[str, Any] = {key: str(entry[key]) for key in ("file", "name", "family", "values", "section", "model")}
    given |= {key: tuple(map(str, entry[key])) for key in ("include", "define")}
    return CardSource(pins=tuple(map(SpiceName, entry["pins"])), **given)


def _card(entry: Mapping[str, Any]) -> Card:
    geometry = {str(key): _number(size, f"the card's {key}") for key, size in entry["geometry"].items()}
    return Card(identifier(str(entry["name"])), geometry, [str(text) for text in entry["header"]], ())


def _number(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{what} must be a number, not {json.dumps(value)[:40]}")
    return float(value)


def _uncertainty(name: str, entry: Mapping[str, Any]) -> Uncertainty:
    stderr = None if entry.get("stderr") is None else _number(entry["stderr"], f"the stderr of {name}")
    low, high = entry.get("interval") or (None, None)
    interval = None if low is None or high is None else (_number(low, name), _number(high, name))
    return Uncertainty(stderr, bool(entry.get("at_bound")), bool(entry.get("determined", True)), interval)


def _stage(entry: Mapping[str, Any], extracted: Mapping[str, Uncertainty]) -> StageReport:
    name, estimates, confined = str(entry["name"]), entry.get("estimates", {}), entry.get("confined", {})
    return StageReport(
        name=name,
        title=name,
        status=StageStatus.KEPT,
        parameters={key: extracted[key] for key in entry["parameters"] if key in extracted},
        left_off=tuple(map(str, entry.get("left_off", ()))),
        estimates={key: _number(value, f"the estimate of {key}") for key, value in estimates.items()},
        confined={key: (_number(low, key), _number(high, key)) for key, (low, high) in confined.items()},
    )
