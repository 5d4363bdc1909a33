"""What a finished model does at any bias."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from extract import engines
from extract.base.arrays import Array, Floats
from extract.base.errors import InputError, suggest
from extract.base.units import ZERO_CELSIUS, parse_number
from extract.data.setup import Setup
from extract.models import Instance, Model, Values

Z0 = 50.0  # ohm
TEMPERATURE = "temp"


@dataclass(frozen=True, eq=False)
class Predictor:
    """A model with its values. It has an engine of its own, which is made when first needed."""

    model: Model
    instance: Instance
    values: Values
    engine_name: str
    _turn: threading.Lock = field(default_factory=threading.Lock)

    def __call__(
        self, given: Mapping[str, ArrayLike], freq: ArrayLike | None, ports: Sequence[str] | None
    ) -> dict[str, Array]:
        """Predicts every pin's voltage and current, and with `freq` the S- and Y-parameters. See `Result.predict`."""
        model, levels = self.model, self._levels(given)
        if model.one_bias and (levels or freq is None):
            raise InputError(
                "this card is linear, and holds at one bias: give only freq. "
                "The table 'elements' has the other biases, and --set card_vgs=... chooses one"
            )
        if ports is not None and freq is None:
            raise InputError("ports are for S-parameters: give freq too")
        shape = _common_shape(levels)
        frequencies = None if freq is None else _positive("freq", _numbers("freq", freq))
        setup = self._setup(levels, shape, frequencies, ports)
        with self._turn:
            response = self._engine.prepare(setup)(self.values).response
        found: dict[str, Array] = {}
        if not model.one_bias:
            for kind, values in (("v", response.v), ("i", response.i)):
                found |= {kind + pin: values[:, k].reshape(shape) for k, pin in enumerate(model.pins)}
        if frequencies is not None:
            y = response.y.reshape(*shape, *frequencies.shape, *response.y.shape[-2:])
            found |= {"freq": frequencies, "y": y, "s": _scattering(y)}
        return found

    def _setup(
        self, levels: Mapping[str, Floats], shape: tuple[int, ...], freq: Floats | None, ports: Sequence[str] | None
    ) -> Setup:
        """A bias point for each element of the levels, once they are broadcast to this shape."""

        def each(name: str, default: float) -> Floats:
            return np.broadcast_to(levels.get(name, default), shape).astype(float).ravel()

        pins = self.model.pins
        forces_current = [f"i{pin}" in levels for pin in pins]
        level = np.column_stack([each(f"i{pin}" if f"i{pin}" in levels else f"v{pin}", 0) for pin in pins])
        return Setup(
            level,
            np.tile(forces_current, (len(level), 1)),
            each(TEMPERATURE, self.instance.tnom),
            {key: each(key, size) for key, size in self.model.geometry.items()},
            None if freq is None else freq.ravel(),
            () if freq is None else self._ports(ports),
        )

    @cached_property
    def _engine(self) -> engines.Engine:
        return engines.create(self.engine_name, self.model, self.instance)

    def _levels(self, given: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        """The given levels as arrays, once they are checked."""
        pins, geometry = self.model.pins, self.model.geometry
        known = [*(kind + pin for kind in "vi" for pin in pins), TEMPERATURE, *geometry]
        levels = {name.lower(): _numbers(name, value) for name, value in given.items()}
        for name in levels:
            if name not in known:
                fault = f"'{name}' is not a pin's voltage against ground, a current or a size"
                raise InputError(f"{fault}; {suggest(name, known)}")
        for pin in pins:
            if f"v{pin}" in levels and f"i{pin}" in levels:
                raise InputError(f"give v{pin} or i{pin}, not both: the model gives the other")
        if all(f"i{pin}" in levels for pin in pins):
            raise InputError("every pin has a current; leave one out, which is then at 0 V")
        if TEMPERATURE in levels and (levels[TEMPERATURE] <= -ZERO_CELSIUS).any():
            raise InputError(f"{TEMPERATURE} is in Celsius, and must be above absolute zero")
        for key, default in geometry.items():
            if key in levels and default > 0:
                _positive(key, levels[key])
        return levels

    def _ports(self, names: Sequence[str] | None) -> tuple[int, ...]:
        pins = self.model.pins
        if names is None:
            return (1, 0) if len(pins) > 2 else (0,)  # A transistor's pins begin with its output and its input.
        if not names or len(set(names)) < len(names) or not set(names) <= set(pins):
            raise InputError(f"ports must be some of the pins {', '.join(pins)}, each once")
        return tuple(map(pins.index, names))

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """Pickles as None. A model's equations cannot be pickled, and must not keep the rest of a result from it."""
        return type(None), ()

    def __deepcopy__(self, memo: object) -> "Predictor":
        return self


def _numbers(name: str, value: ArrayLike) -> Floats:
    try:
        numbers = np.asarray(parse_number(value) if isinstance(value, str) else value)
        numbers = numbers.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers") from None
    if not numbers.size or not np.isfinite(numbers).all():
        raise InputError(f"{name} must have at least one value, and only finite ones")
    return numbers


def _positive(name: str, values: Floats) -> Floats:
    if (values <= 0).any():
        raise InputError(f"{name} must be above zero")
    return values


def _common_shape(levels: Mapping[str, Floats]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(values.shape for values in levels.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in levels.items() if values.ndim)
        raise InputError(f"the shapes do not match: {shapes}. For a family of curves, give one as a column") from None


def _scattering(y: Array) -> Array:
    """The S-parameters of any number of ports, where `twoport.y_to_s` takes only two. Unsolved points stay NaN."""
    identity, solved = np.eye(y.shape[-1]), np.isfinite(y).all(axis=(-2, -1), keepdims=True)
    return np.where(solved, 2 * np.linalg.inv(identity + Z0 * np.where(solved, y, 0)) - identity, np.nan)
