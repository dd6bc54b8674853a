"""The steady state of a birth-death chain: the core of every Markovian queue.

Balance across each cut gives p_(k+1) / p_k = λ_k / μ_(k+1). The products of these ratios are kept
as logarithms relative to the largest, so nothing overflows, and no step subtracts. A geometric
tail is not cut off but summed exactly.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qt_helpers.numeric.series import tail_sums
from qt_helpers.validation import Floats


@dataclass(frozen=True, eq=False)
class StateLaw:
    """Weights for the states from `first` on, and then perhaps a geometric tail.

    In the tail each weight is the one before times 1 - `decay`. The ratio is given by its distance
    from 1, and again by its logarithm, because each keeps digits that the ratio would lose.
    """

    log_weights: Floats
    first: int = 0
    decay: float = 1.0
    log_ratio: float = -math.inf

    @cached_property
    def head(self) -> Floats:
        """The probabilities of the listed states."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        return np.asarray(weights / (weights.sum() + weights[-1] * self._ratio / self.decay))

    @property
    def states(self) -> Floats:
        return self.first + np.arange(self.log_weights.size, dtype=float)

    @property
    def last(self) -> int:
        return self.first + self.log_weights.size - 1

    @property
    def tail(self) -> float:
        """The probability of all the states beyond the last listed one."""
        return float(self.head[-1]) * self._ratio / self.decay

    @property
    def _ratio(self) -> float:
        return math.exp(self.log_ratio)

    def mean_above(self, level: float) -> float:
        """The mean of max(k - level, 0), for a level that is not in the tail."""
        beyond = self.tail * (self.last - level + 1 / self.decay) if self.tail else 0.0
        return float(self.head @ np.maximum(self.states - level, 0)) + beyond

    def mean_up_to(self, level: float) -> float:
        """The mean of min(k, level), for a level that is not in the tail."""
        beyond = self.tail * level if self.tail else 0.0
        return float(self.head @ np.minimum(self.states, level)) + beyond

    def variance(self) -> float:
        mean = self.mean_above(0)
        beyond = (self.last + 1 / self.decay - mean) ** 2 + self._ratio / self.decay**2
        return float(self.head @ (self.states - mean) ** 2) + self.tail * beyond

    def pmf(self, k: Floats) -> Floats:
        """For whole numbers k."""
        return np.where(k < self.first, 0, self._look_up(self.head, k))

    def at_least(self, k: Floats) -> Floats:
        """For whole numbers k."""
        sums = np.minimum(tail_sums(self.head) + self.tail, 1)
        return np.where(k <= self.first, 1, self._look_up(sums, k))

    def _look_up(self, table: Floats, k: Floats) -> Floats:
        listed = table[np.clip(k - self.first, 0, table.size - 1).astype(np.intp)]
        beyond = np.exp(np.maximum(k - self.last, 1) * self.log_ratio)
        return np.asarray(listed * np.where(k > self.last, beyond, 1))
