"""A measured value with its confidence interval, by the method of batch means.

Successive customers have similar waits, so the usual standard error would be far too small.
The means of long batches are nearly independent, and the interval comes from their spread.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from qt_helpers import validation
from qt_helpers.tables import rounded
from qt_helpers.validation import Floats


@dataclass(frozen=True, repr=False)
class Estimate:
    """A simulated measure: its `value`, and a confidence interval from `low` to `high`."""

    value: float
    standard_error: float
    batches: int
    confidence: float
    # Why the interval cannot be trusted, if it cannot.
    caveat: str = field(default="", compare=False)

    def half_width(self, confidence: float | None = None) -> float:
        """Half the width of the interval, by default at the run's own confidence."""
        if confidence is None:
            confidence = self.confidence
        tail = (1 - validation.fraction("confidence", confidence)) / 2
        if self.batches < 2:
            return math.inf
        return float(special.stdtrit(self.batches - 1, 1 - tail)) * self.standard_error

    @property
    def low(self) -> float:
        return self.value - self.half_width()

    @property
    def high(self) -> float:
        return self.value + self.half_width()

    def __float__(self) -> float:
        return self.value

    def describe(self, confidence: float | None = None) -> str:
        """The value and the half-width, both cut off at the half-width's second digit."""
        half_width = self.half_width(confidence)
        if half_width <= 1e-9 * abs(self.value):  # rounding error, which differs between machines
            return f"{rounded(self.value)} ± 0"
        if not 1e-7 < half_width < math.inf:
            return f"{rounded(self.value)} ± {rounded(half_width, 2)}"
        decimals = max(1 - math.floor(math.log10(half_width)), 0)
        return f"{self.value:,.{decimals}f} ± {half_width:,.{decimals}f}"

    def __repr__(self) -> str:
        return self.describe()


@dataclass(frozen=True)
class Estimator:
    """Turns one number from each batch of a run into an estimate."""

    confidence: float
    caveat: str

    def ratio(self, totals: Floats, sizes: Floats) -> Estimate:
        """Σ totals / Σ sizes, where the batches may differ in size."""
        value = totals.sum() / sizes.sum()
        return self.around(value, (totals - value * sizes) / sizes.mean())

    def around(self, value: float, deviations: Floats) -> Estimate:
        """The whole run's value, given how far each batch's own value lies from it."""
        count = deviations.size
        variance = np.square(deviations).sum() / (count - 1) if count > 1 else math.inf
        error = math.sqrt(variance / count)
        return Estimate(float(value), error, count, self.confidence, self.caveat)
