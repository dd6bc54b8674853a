"""What a run leaves behind: each customer's times, and the number in the system through time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qt_helpers.validation import Floats, floats, plain


@dataclass(frozen=True, eq=False)
class Records:
    """One entry for each customer, in order of arrival, the warm-up included."""

    arrivals: Floats
    waits: Floats
    services: Floats

    @property
    def starts(self) -> Floats:
        return self.arrivals + self.waits

    @property
    def departures(self) -> Floats:
        return self.starts + self.services


@dataclass(frozen=True, eq=False)
class SamplePath:
    """N(t): the system holds counts[i] customers from times[i] until times[i + 1]."""

    times: Floats
    counts: NDArray[np.int64]

    def at(self, t: ArrayLike) -> Any:
        """The number in the system at time t."""
        t = floats("t", t)
        if ((t < 0) | (t > self.times[-1])).any():
            raise ValueError(
                f"t must lie from 0 to {self.times[-1]:.4g}, the time of the last arrival. "
                "Simulate more customers to see further."
            )
        return plain(self.counts[np.searchsorted(self.times, t, side="right") - 1])


def sample_path(records: Records) -> tuple[SamplePath, NDArray[np.intp]]:
    """The path from time 0 to the last arrival, and where each arrival stands in it."""
    arrivals, departures = records.arrivals, records.departures
    # After the last arrival the system only drains, which is not how the model behaves.
    departures = departures[departures <= arrivals[-1]]
    # Departures go first, so one that ties with an arrival has left when the arrival looks.
    times = np.concatenate([[0.0], departures, arrivals])
    changes = np.repeat(np.array([0, -1, 1], np.int8), [1, departures.size, arrivals.size])
    order = np.argsort(times, kind="stable")
    changes = changes[order]
    return SamplePath(times[order], np.cumsum(changes, dtype=np.int64)), np.flatnonzero(changes > 0)
