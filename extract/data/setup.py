"""What was done to a device, without what was read: all that an engine needs to simulate it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from extract.base.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Setup:
    """Bias points. At each, every pin of the model is forced to a voltage or a current."""

    level: Floats  # [point, pin]
    forces_current: Mask  # [point, pin]
    temperature: Floats  # [point]
    geometry: Mapping[str, Floats] = field(default_factory=dict)
    freq: Floats | None = None
    ports: tuple[int, ...] = ()  # pins that Y-parameters are wanted for; the others are AC ground

    def __len__(self) -> int:
        return len(self.level)

    def at(self, rows: Ints) -> "Setup":
        """The set-up of some of the points."""
        geometry = {name: size[rows] for name, size in self.geometry.items()}
        return Setup(
            self.level[rows], self.forces_current[rows], self.temperature[rows], geometry, self.freq, self.ports
        )


def concatenate(setups: Sequence[Setup]) -> Setup:
    """One set-up from several with the same frequencies and ports."""
    first = setups[0]
    return Setup(
        np.concatenate([s.level for s in setups]),
        np.concatenate([s.forces_current for s in setups]),
        np.concatenate([s.temperature for s in setups]),
        {name: np.concatenate([s.geometry[name] for s in setups]) for name in first.geometry},
        first.freq,
        first.ports,
    )
