"""A simulated device's file: its model, its true values, and how they spread from die to die."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from extract import models
from extract.base.arrays import Floats
from extract.base.errors import InputError, KeyFault, suggest
from extract.base.strict import Strict
from extract.base.toml_files import fault, read_toml
from extract.models import Model
from extract.workflow.source import registered, source_of
from extract.workflow.strategy import CardSource, Strategy
from extract.workflow.tailoring import model_of
from recipes.tables import build

FOLDER = Path(__file__).parent / "devices"
USUAL_DEVICE = "npn"
USUAL_SPREAD = 0.03  # sigma of the logarithm of a value, from die to die
WITH_PICKUP = "+pickup"  # after a device's name
USUAL_PICKUP = 1e-9  # A
WITH_KELVIN = "+kelvin"  # after a device's name
LEAD = 2.0  # ohm
KELVIN_LEAD = 0.01  # ohm: what is left beyond the sense contact


@dataclass(frozen=True)
class DeviceFile(Strict):
    probes: tuple[str, ...]  # the pins that can be driven; the others are the pads' ground
    values: dict[str, float]
    model: str = ""
    source: str = ""  # the Verilog-A of a model that needs it; by default the recipe's
    card: CardSource | None = None  # a Verilog-A file, in place of `model`
    serves: tuple[str, ...] = ()  # the models, or families of parametric tests, whose recipes get it by default
    polarity: int = 1
    rf: bool = True  # the first two probes have bias tees
    geometry: dict[str, float] = field(default_factory=dict)
    sizes: dict[str, dict[str, float]] = field(default_factory=dict)  # several devices on a die, with their geometry
    spread: dict[str, float] = field(default_factory=dict)  # sigma of the logarithm
    correlation: dict[str, float] = field(default_factory=dict)  # by two names with a space between
    pickup: float = 0.0  # A: the amplitude of mains pickup on the currents
    kelvin: bool = False  # Each probe has a sense line.
    name: str = ""  # that `choose` finds it by

    @cached_property
    def loaded(self) -> Model:
        """The device's model. Of a Verilog-A file, only the values that differ from die to die stay parameters."""
        if not self.card:
            return registered(self.model, self.source)
        from extract.workflow.verilog_a_card import model_at

        model = model_at(self.card, self.values)
        varying = self.spread or [p.name for p in model.parameters if p.log]
        return replace(model, parameters=tuple(replace(p, held=p.name not in varying) for p in model.parameters))

    @property
    def lead(self) -> float:
        """The resistance between each pin and the place where its voltage is sensed."""
        return KELVIN_LEAD if self.kelvin else LEAD

    def require_source(self) -> None:
        if not self.card:
            registered(self.model, self.source, required=True)

    @property
    def sigmas(self) -> dict[str, float]:
        """The spread of each value from die to die.

        Unless the file says otherwise, it is a few percent for each that the model takes on a logarithmic scale.
        """
        scaled = [p.name for p in self.loaded.parameters if p.log and p.name in self.values]
        return self.spread or dict.fromkeys(scaled, USUAL_SPREAD)

    @property
    def correlations(self) -> Floats:
        names = list(self.sigmas)
        matrix = np.eye(len(names))
        for pair, coefficient in self.correlation.items():
            j, k = map(names.index, pair.split())
            matrix[j, k] = matrix[k, j] = coefficient
        return matrix


def choose(name: str = "", recipe: Strategy | None = None) -> DeviceFile:
    """The device of that name or path; without one, that which serves the recipe's model, or any of its family."""
    if name.endswith(WITH_PICKUP):
        quiet = choose(name.removesuffix(WITH_PICKUP), recipe)
        return replace(quiet, name=quiet.name + WITH_PICKUP, pickup=USUAL_PICKUP)
    if name.endswith(WITH_KELVIN):
        plain = choose(name.removesuffix(WITH_KELVIN), recipe)
        return replace(plain, name=plain.name + WITH_KELVIN, kelvin=True)
    if name.endswith(".toml"):
        return _load(Path(name), str(Path(name).resolve()), recipe)
    paths = {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}
    if recipe and not name:
        tables, family = {key: read_toml(path)[0] for key, path in paths.items()}, model_of(recipe).family
        serving = (key for key, table in tables.items() if (recipe.model or recipe.family) in table.get("serves", ()))
        kinds = ((key, models.load(table["model"])) for key, table in tables.items())
        related = (
            key
            for key, model in kinds
            if (model.family == family or {*model.pins} == {*recipe.pins}) and not model.from_source
        )
        name = next(serving, "") or next(related, recipe.model or recipe.name)
    name = name or USUAL_DEVICE
    if name not in paths:
        raise InputError(f"the simulated bench has no device '{name}'; {suggest(name, paths)}")
    return _load(paths[name], name, recipe)


def _load(path: Path, name: str, recipe: Strategy | None) -> DeviceFile:
    tables, text = read_toml(path)
    device = replace(build(DeviceFile, tables, path, text), name=name)
    if device.card:
        device = replace(device, card=device.card.within(path.parent))
    elif device.source:
        device = replace(device, source=str(path.parent / device.source))
    elif recipe and recipe.model == device.model:
        device = replace(device, source=source_of(recipe))
    for key, cause in _faults(device):
        raise fault(path, text, key, cause)
    return device


def _faults(device: DeviceFile) -> Iterator[tuple[tuple[str, ...], str]]:
    if bool(device.model) == bool(device.card and device.card.is_verilog_a):
        yield ("model",), "give either a 'model', or a [card] whose 'file' is Verilog-A"
    try:
        model = device.loaded
    except KeyFault as error:
        yield ("values", *error.key[1:]) if error.key[0] == "parameters" else error.key, error.cause
        return
    if not 0 < len(device.probes) == len(set(device.probes) & set(model.pins)):
        yield ("probes",), f"these must be different pins of {', '.join(model.pins)}"
    for table, known in (("values", model.by_name), ("spread", device.values)):
        for name in getattr(device, table):
            if name not in known:
                yield (table, name), f"there is no such value; {suggest(name, known)}"
    for pair in device.correlation:
        if len(pair.split()) != 2 or len(set(pair.split()) & set(device.sigmas)) != 2:
            yield ("correlation",), f"'{pair}' must be two names of [spread], with a space between"
    if device.correlation and np.linalg.eigvalsh(device.correlations).min() <= 0:
        yield ("correlation",), "these correlations contradict each other"
