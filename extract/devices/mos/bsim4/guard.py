"""Keeps a BSIM4 fit sound at the sizes and biases that nothing was measured at.

Coefficients that suit every measured device can still give a negative mobility in an empty corner of the sizes, or a
current that falls with Vds under the noise floor. So the channel's equations are watched on a grid.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from extract.base.arrays import Floats
from extract.base.units import MICRON, ZERO_CELSIUS
from extract.checks.subject import INDUSTRIAL
from extract.data.points import Points
from extract.data.setup import Setup
from extract.devices.mos.bsim4.engine import Channel
from extract.models import Instance, Model, Values

WIDTHS, LENGTHS = 3, 5
STEPS_WHEN_ON = 17  # widths and lengths at the highest bias. A dip over size can be narrow, and one bias costs little.
GATE = np.geomspace(0.12, 1, 8)  # of the highest voltage. The steps are finer near threshold.
DRAIN = np.geomspace(0.03, 1, 8)
FAINT = 1e-11  # A. Nobody minds which way less current goes.
STIFFNESS = 5.0  # A current that falls by 1 % somewhere costs as much as an error of this many percent everywhere.
LEAST = {"u0": 2e-3, "vsat": 1.5e4}  # at any size and temperature


class ChannelGuard:
    def __init__(self, model: Model, instance: Instance, points: Points) -> None:
        def sizes(key: str, count: int) -> Floats:
            return np.unique(np.geomspace(points.geometry[key].min(), points.geometry[key].max(), count))

        widths, lengths, gate, drain = sizes("w", WIDTHS), sizes("l", LENGTHS), points["vgs"].max(), points["vds"].max()
        over_bias = np.meshgrid(
            widths, lengths, np.unique([0, max(points["vsb"].max(), 0)]), gate * GATE, drain * DRAIN, indexing="ij"
        )
        over_size = np.meshgrid(sizes("w", STEPS_WHEN_ON), sizes("l", STEPS_WHEN_ON), 0, gate, drain, indexing="ij")
        w, length, vsb, vgs, vds = (np.append(*grids) for grids in zip(over_bias, over_size, strict=True))
        level = instance.polarity * np.column_stack([vds, vgs, 0 * vgs, -vsb])
        setup = Setup(level, np.zeros(level.shape, bool), np.full(len(level), instance.tnom), {"w": w, "l": length})
        self._channel, self._sign = Channel(setup, model, instance), instance.polarity
        index = np.arange(over_bias[0].size).reshape(over_bias[0].shape)
        on = np.arange(index.size, len(level)).reshape(over_size[0].shape)
        pairs = [  # The current must rise with Vds, with Vgs and with the width, and fall with the length.
            (index[..., :-1], index[..., 1:]),
            (index[..., :-1, :], index[..., 1:, :]),
            (on[:-1], on[1:]),
            (on[:, 1:], on[:, :-1]),
        ]
        self._lower, self._higher = (np.concatenate([pair[k].ravel() for pair in pairs]) for k in (0, 1))
        self._corners = list(product(widths[[0, -1]], lengths[[0, -1]]))
        # A cryogenic card is not held to the industrial range.
        hottest = max(INDUSTRIAL[1], instance.tnom) if instance.tnom >= INDUSTRIAL[0] else instance.tnom
        self._heat = (hottest + ZERO_CELSIUS) / (instance.tnom + ZERO_CELSIUS) - 1

    def __call__(self, values: Values, names: Sequence[str]) -> tuple[Floats, Floats]:
        """The violations, and [violation, name] their derivatives."""
        current, slopes = self._channel.slopes(values, names)
        with np.errstate(all="ignore"):
            logs, rates = np.log(self._sign * current), slopes / current
            falls = logs[self._lower] - logs[self._higher]
        wrong = (falls > 0) & (self._sign * current[self._lower] > FAINT)
        sizes = [STIFFNESS * falls[wrong]]
        rows = [STIFFNESS * np.nan_to_num(rates[:, self._lower[wrong]] - rates[:, self._higher[wrong]]).T]
        for (name, least), corner in product(LEAST.items(), self._corners):
            terms = self._terms(values, name, *corner)
            if (short := 1 - sum(values[key] * factor for key, factor in terms.items()) / least) > 0:
                sizes.append(np.array([short]))
                rows.append(np.array([[-terms.get(key, 0.0) / least for key in names]]))
        return np.concatenate(sizes), np.concatenate(rows)

    def _terms(self, values: Values, name: str, width: float, length: float) -> dict[str, float]:
        """The factor with which each coefficient enters a parameter at that size, when it is hot."""
        per_w = MICRON / (width - 2 * (values["wint"] + values["ww"] * np.sqrt(width)))
        per_l = MICRON / (length - 2 * (values["lint"] + values["lw"] / np.sqrt(width)))
        terms = {name: 1.0, f"l{name}": per_l, f"w{name}": per_w, f"p{name}": per_l * per_w}
        return terms | ({"at": -self._heat} if name == "vsat" else {})
