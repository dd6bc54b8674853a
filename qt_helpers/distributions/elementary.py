"""The two ends of the course's scale of randomness: exponential times and fixed times."""

import math
from dataclasses import dataclass

import numpy as np

from qt_helpers import validation
from qt_helpers.distributions.base import Distribution
from qt_helpers.validation import Floats


@dataclass(frozen=True, init=False)
class Exponential(Distribution):
    """A memoryless time, given by its mean or by its rate. At rate 0 it never ends."""

    rate: float

    def __init__(self, *, mean: float | None = None, rate: float | None = None) -> None:
        if (mean is None) == (rate is None):
            raise ValueError("Give exactly one of mean and rate.")
        if mean is not None:
            rate = 1 / validation.positive("mean", mean)
        object.__setattr__(self, "rate", validation.non_negative("rate", rate))

    def mean(self) -> float:
        return 1 / self.rate if self.rate else math.inf

    def var(self) -> float:
        return self.mean() * self.mean()

    def rvs(self, size: int, random_state: np.random.Generator | int | None = None) -> Floats:
        return np.random.default_rng(random_state).exponential(self.mean(), size)


@dataclass(frozen=True)
class Deterministic(Distribution):
    """A time that always equals `value`."""

    value: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", validation.positive("value", self.value))
        object.__setattr__(self, "rate", 1 / self.value)

    @classmethod
    def at_rate(cls, rate: float) -> "Deterministic":
        law = cls(1 / validation.positive("rate", rate))
        object.__setattr__(law, "rate", rate)
        return law

    def mean(self) -> float:
        return self.value

    def var(self) -> float:
        return 0.0

    def rvs(self, size: int, random_state: np.random.Generator | int | None = None) -> Floats:
        return np.full(size, self.value)
