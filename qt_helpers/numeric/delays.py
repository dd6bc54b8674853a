"""Distributions of the wait and of the time in the system."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qt_helpers.validation import floats, plain, probabilities


@dataclass(frozen=True)
class ExponentialDelay:
    """A time that is exponential with probability `chance`, and otherwise zero."""

    chance: float
    rate: float

    def sf(self, t: ArrayLike) -> Any:
        """The probability that the time exceeds t."""
        t = floats("t", t)
        return plain(np.where(t < 0, 1, self.chance * np.exp(-self.rate * np.maximum(t, 0))))

    def cdf(self, t: ArrayLike) -> Any:
        """The probability that the time is t or less."""
        t = floats("t", t)
        done = 1 - self.chance - self.chance * np.expm1(-self.rate * np.maximum(t, 0))
        return plain(np.where(t < 0, 0, done))

    def ppf(self, q: ArrayLike) -> Any:
        """The time that a share q of customers do not exceed."""
        q = probabilities("q", q)
        with np.errstate(divide="ignore", invalid="ignore"):
            time = (np.log(self.chance) - np.log1p(-q)) / self.rate
        return plain(np.where(time > 0, time, 0))

    def mean(self) -> float:
        return self.chance / self.rate
