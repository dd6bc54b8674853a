"""Confidence intervals by the method of batch means.

Successive customers have similar waits, so the usual standard error would be far too small.
The means of long batches are nearly independent, and the interval comes from their spread.

To learn whether the batches are long enough, each is cut into slices. If neighbouring slices are
strongly correlated, the system remembers for longer than a slice, and the run is too short.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qt_helpers import validation
from qt_helpers.simulation import caveats
from qt_helpers.simulation.estimate import Estimate, standard_error
from qt_helpers.simulation.records import Indices
from qt_helpers.validation import Floats

MAX_BATCHES = 1_000
SLICES_IN_A_BATCH = 8
LEAST_SLICES = 240
MOST_CORRELATION = 0.5
# With fewer customers than this, not even the correlation can be measured.
LEAST_CUSTOMERS = 500


@dataclass(frozen=True)
class Batching:
    warm_up: float
    batches: int
    confidence: float


def checked_batching(warm_up: object, batches: object, confidence: object) -> Batching:
    if not 0 <= (share := validation.as_float(warm_up)) < 1:
        raise ValueError(
            "warm_up must be the share of the run to leave out, 0 or more and below 1 (write 0.1 "
            f"for a tenth); not {warm_up!r:.80}."
        )
    count = validation.whole("batches", batches, least=2, most=MAX_BATCHES)
    return Batching(share, count, validation.fraction("confidence", confidence))


@dataclass(frozen=True, eq=False)
class Window:
    """The measured part of a run. It turns a number from each slice into an estimate.

    Slice s holds the customers from edges[s] up to, but not including, edges[s + 1]. It lasts
    from times[s] to times[s + 1].
    """

    edges: Indices
    times: Floats
    batches: int
    confidence: float
    caveat: str = ""
    correlation: float = 0.0
    if_short: str = caveats.TOO_SHORT

    @cached_property
    def durations(self) -> Floats:
        return np.diff(self.times)

    @property
    def sizes(self) -> Floats:
        return np.diff(self.edges).astype(float)

    def among(self, chosen: Indices) -> "Window":
        """The same slices, for records that hold only the chosen customers."""
        return replace(self, edges=np.searchsorted(chosen, self.edges))

    @property
    def probes(self) -> Floats:
        """A time early in each slice. They are uneven, so as not to fall in step with a cycle."""
        offsets = np.arange(self.durations.size) ** 2 * math.sqrt(2) % 1
        return self.times[:-1] + 0.2 * offsets * self.durations

    def remembering(self, states: NDArray[Any]) -> "Window":
        """With the state at each probe as evidence of how slowly the whole system changes."""
        return replace(self, correlation=max(self.correlation, _lag_one(states - states.mean())))

    def totals(self, values: NDArray[Any]) -> Floats:
        """The sum in each slice of a value for each customer."""
        sums, is_filled = np.zeros(self.edges.size - 1), self.sizes > 0
        firsts = self.edges[:-1][is_filled]
        sums[is_filled] = np.add.reduceat(values[: self.edges[-1]], firsts, dtype=float)
        return sums

    def events(self, times: Floats) -> Floats:
        """How many of the ascending times fall in each slice."""
        passed = np.searchsorted(times, self.times, side="right")
        return np.diff(passed).astype(float)

    def per_time(self, totals: Floats) -> Estimate:
        return self.ratio(totals, self.durations)

    def ratio(self, totals: Floats, sizes: Floats) -> Estimate:
        """Σ totals / Σ sizes, where the slices may differ in size."""
        if not sizes.any():
            return self._unobserved()
        value = totals.sum() / sizes.sum()
        deviations = (totals - value * sizes) * (self.batches / sizes.sum())
        by_batch = deviations.reshape(self.batches, -1).sum(axis=1)
        is_rounding_error = abs(by_batch).max() <= 1e-9 * abs(value)
        if np.count_nonzero(sizes.reshape(self.batches, -1).sum(axis=1)) < 2:
            by_batch = by_batch[:1]  # one batch has no spread to show
        return self._estimate(value, by_batch, 0.0 if is_rounding_error else _lag_one(deviations))

    def quantile(self, values: Floats, q: float) -> Estimate:
        """A quantile of a value for each customer. Those whose value is NaN are left out."""
        batch_edges = self.edges[:: (self.edges.size - 1) // self.batches]
        batches = [values[first:last] for first, last in pairwise(batch_edges)]
        batches = [known for batch in batches if (known := batch[~np.isnan(batch)]).size]
        if not batches:
            return self._unobserved()
        value = _quantile(np.concatenate(batches), q)
        return self._estimate(value, np.array([_quantile(x, q) for x in batches]) - value, 0.0)

    def _estimate(self, value: float, deviations: Floats, correlation: float) -> Estimate:
        correlation = max(correlation, self.correlation)
        caveat = self.caveat or (self.if_short if correlation > MOST_CORRELATION else "")
        caveats.warn_if_short(caveat)
        error = standard_error(deviations)
        return Estimate(float(value), error, deviations.size, self.confidence, caveat, correlation)

    def _unobserved(self) -> Estimate:
        return Estimate(math.nan, math.inf, 0, self.confidence, "Nothing was there to measure.")


def cut_window(
    arrivals: Floats, end: float, batching: Batching, *, caveat: str = "", is_random: bool = True
) -> Window:
    """Drop the warm-up and cut the rest into slices. A slice ends as its last customer arrives."""
    skipped = int(batching.warm_up * arrivals.size)
    measured = arrivals.size - skipped
    batches = max(min(batching.batches, measured), 1)
    wanted = max(SLICES_IN_A_BATCH, LEAST_SLICES // batches)
    slices = batches * max(min(wanted, measured // batches), 1)
    edges = skipped + measured * np.arange(slices + 1) // slices
    times = np.zeros(slices + 1)
    times[edges > 0] = arrivals[edges[edges > 0] - 1]
    times[-1] = end
    correlation = float(is_random and measured < LEAST_CUSTOMERS)
    return Window(edges, times, batches, batching.confidence, caveat, correlation)


def _quantile(values: Floats, q: float) -> float:
    """As np.quantile, in a fraction of its time. The values are left in another order."""
    below, beyond = divmod(q * (values.size - 1), 1)
    values.partition(place := int(below))
    low = values[place]
    return float(low + beyond * (values[place + 1 :].min() - low) if beyond else low)


def _lag_one(deviations: Floats) -> float:
    """The correlation between each deviation and the next."""
    if not deviations.any():
        return 0.0
    scaled = deviations / abs(deviations).max()
    return float((scaled[:-1] * scaled[1:]).sum() / (scaled * scaled).sum())
