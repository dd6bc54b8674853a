"""The measured distribution of a wait or of a time in the system."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qt_helpers import validation
from qt_helpers.simulation.batches import Window
from qt_helpers.simulation.estimate import Estimate, for_each
from qt_helpers.validation import Floats


class MeasuredTimes:
    """There is a time for each customer. It is NaN for those who do not count."""

    def __init__(self, times: Floats, window: Window) -> None:
        self._times, self._window = times, window
        self._is_missing = np.isnan(times)

    def mean(self) -> Estimate:
        return self._average(self._times)

    def sf(self, t: ArrayLike) -> Any:
        """The share of customers whose time exceeded t."""
        return for_each(validation.floats("t", t), lambda t: self._average(self._times > t))

    def cdf(self, t: ArrayLike) -> Any:
        """The share of customers whose time was t or less."""
        return for_each(validation.floats("t", t), lambda t: self._average(self._times <= t))

    def ppf(self, q: ArrayLike) -> Any:
        """The time that a share q of customers did not exceed."""
        return for_each(
            validation.floats("q", q),
            lambda q: self._window.quantile(self._times, validation.fraction("q", q)),
        )

    def _average(self, values: NDArray[Any]) -> Estimate:
        """The mean of any value for each customer, over the customers who count."""
        window = self._window
        if not self._is_missing.any():
            return window.ratio(window.totals(values), window.sizes)
        totals = window.totals(np.where(self._is_missing, 0, values))
        return window.ratio(totals, window.totals(~self._is_missing))
