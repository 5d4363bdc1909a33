"""One quantity of one block, ready to be compared with a model."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extract.base.arrays import Array, Floats, Ints, Mask
from extract.base.errors import InputError
from extract.base.expressions import Formula
from extract.data.blocks import Block
from extract.data.vocabulary import Vocabulary
from extract.engines import Response
from extract.fitting import error_functions, norms, quantities
from extract.fitting.specs import Compare, DataSet

UNDER_NOISE = 3.0  # a reading below this many times the noise is left out
ACCURACY = 0.01  # a reading counts fully once the noise is this part of it
UNSOLVED = 10.0  # the error of a point that the engine could not solve


@dataclass(frozen=True, eq=False)
class Term:
    """Readings with their floors and weights. The arrays after `used` have an entry for each of its true elements."""

    name: str
    block: Block
    quantity: quantities.Quantity
    under_noise: Mask  # [point]
    used: Mask  # [point, ...]
    measured: Array
    floor: Floats
    weight: Floats
    error: error_functions.ErrorFunction
    norm: norms.Norm = norms.MEAN_SQUARE
    max_error: float = np.inf  # a larger error counts as this, and so has no pull

    @cached_property
    def size(self) -> int:
        """The number of errors; a complex reading has two."""
        return len(self.measured) * (2 if np.iscomplexobj(self.measured) else 1)

    @cached_property
    def point(self) -> Ints:
        """Which of the block's points each entry belongs to."""
        return np.nonzero(self.used)[0]

    def in_logarithms(self) -> "Term":
        """The term with a logarithmic error in place of a relative one.

        That is nearly the same for small errors, but a relative error cannot tell a tenth from a millionth.
        """
        steep = self.error in (error_functions.relative, error_functions.symmetric)
        return replace(self, error=error_functions.logarithmic) if steep and self.quantity.terminal else self

    def modelled(self, response: Response) -> Array:
        """What the model gives for each entry."""
        return self.quantity.modelled(response)[self.used]

    def relative_errors(self, response: Response) -> Array:
        """The errors as they are reported, whatever the fit minimises. NaN where the engine failed."""
        return error_functions.relative(self.modelled(response), self.measured, self.floor)[0]

    def relative_slopes(self, response: Response, slopes: Response) -> Array:
        """The derivatives of the relative errors: [parameter, entry]."""
        return self._slopes(response, slopes).T / np.maximum(np.abs(self.measured), self.floor)

    def errors(self, response: Response) -> Floats:
        """The weighted errors that the fit minimises. NaN where the engine failed."""
        return self.compare(response)[0]

    def compare(self, response: Response) -> tuple[Floats, Floats]:
        """The weighted errors, and how fast they change with what the model gives for each entry."""
        errors, gains = self.error(self.modelled(response), self.measured, self.floor)
        if self.max_error < np.inf:
            gains = gains * (np.abs(errors) <= self.max_error)
            errors = errors * (self.max_error / np.maximum(np.abs(errors), self.max_error))
        return _real(self.weight * errors), self.weight * gains

    def jacobian(self, response: Response, slopes: Response) -> Floats:
        """The derivatives of the weighted errors: [parameter, error]."""
        rows = _real((self._slopes(response, slopes) * self.compare(response)[1][:, None]).T)
        return np.where(np.isfinite(rows), rows, 0)

    def fill(self, rows: Floats, response: Response, slopes: Response, gains: Floats) -> None:
        """Writes the same derivatives into [error, parameter], given a gain for each error."""
        own = self._slopes(response, slopes)
        if np.iscomplexobj(own):
            np.multiply(own.real, gains[: len(own), None], out=rows[: len(own)])
            np.multiply(own.imag, gains[len(own) :, None], out=rows[len(own) :])
        else:
            np.multiply(own, gains[:, None], out=rows)

    def _slopes(self, response: Response, slopes: Response) -> Array:
        """The derivatives of what the model gives: [entry, parameter]."""
        every = self.quantity.derivative(response, slopes)
        by_entry = every.reshape(len(every), self.used.size).T
        return by_entry if len(self.measured) == self.used.size else by_entry[self._entries]

    @cached_property
    def _entries(self) -> Ints:
        return np.flatnonzero(self.used)


def _real(values: Array) -> Floats:
    return np.concatenate([values.real, values.imag], axis=-1) if np.iscomplexobj(values) else values


def build_terms(vocabulary: Vocabulary, spec: DataSet, blocks: list[Block], norm: str, error: str = "") -> list[Term]:
    """A term for each block and compared quantity.

    `norm` holds where the quantity names none, and `error` replaces the error function of currents and voltages. Terms
    without a usable reading are kept, since they say what was under the noise.
    """
    pairs = [(block, name) for block in blocks for name in spec.compare]
    return [_term(vocabulary, block, name, spec.compare[name], error, norm) for block, name in pairs]


def _term(vocabulary: Vocabulary, block: Block, name: str, compare: Compare, error: str, norm: str) -> Term:
    quantity = quantities.require(compare.quantity or name, block)
    measured = quantity.measured

    def spread(values: Array) -> Array:
        if measured.ndim == 1:
            return values
        return np.repeat(values, math.prod(measured.shape[1:])).reshape(measured.shape)

    def each(formula: Formula) -> Array:
        if not isinstance(formula, str):
            return np.full(measured.shape, formula)
        return spread(vocabulary.evaluate(formula, block.points))

    wanted = each(compare.where).astype(bool) & np.isfinite(measured)
    noise = np.broadcast_to(quantity.noise, measured.shape)
    least = np.fmax(each(compare.floor), quantity.floor)
    # A reading that passes through zero, far above the noise on the scale of its floor, is still a good one.
    quiet = wanted & (np.maximum(np.abs(measured), least) < UNDER_NOISE * noise)
    quiet |= wanted & (np.abs(measured) < each(compare.noise))
    floor = np.fmax(least, noise / ACCURACY)
    used = wanted & ~quiet & (np.maximum(np.abs(measured), floor) > 0)
    weight = each(compare.weight) * spread(block.points.weight)
    function = error_functions.named(error if error and quantity.terminal else compare.error)
    if function in error_functions.REAL_ONLY and np.iscomplexobj(measured):
        raise InputError(f"compare.{name}: '{compare.error}' is for real numbers; use 'relative' or 'absolute'")
    under_noise = quiet.reshape(len(block), -1).any(axis=1)
    return Term(
        name,
        block,
        quantity,
        under_noise,
        used,
        measured[used],
        floor[used],
        weight[used],
        error=function,
        norm=norms.named(compare.norm or norm),
        max_error=(compare.max_error or np.inf) / 100,
    )
