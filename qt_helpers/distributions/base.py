"""What every distribution of a time offers, in the vocabulary of scipy.stats."""

from abc import ABC, abstractmethod

import numpy as np

from qt_helpers.validation import Floats


class Distribution(ABC):
    """The law of a time that is never negative."""

    # One over the mean. It is stored, not derived, so that a rate comes back exactly as given:
    # near a full load the last bit of a rate matters.
    rate: float

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def var(self) -> float: ...

    @abstractmethod
    def rvs(self, size: int, random_state: np.random.Generator | int | None = None) -> Floats:
        """Independent samples."""
