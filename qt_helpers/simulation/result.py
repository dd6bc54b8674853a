"""The measures of a simulated queue, under the same names as the numeric model's."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qt_helpers import validation
from qt_helpers.parameters.queue import QueueParameters, measure_labels
from qt_helpers.simulation.estimate import Estimate, Estimator
from qt_helpers.simulation.records import Records, SamplePath, sample_path
from qt_helpers.tables import Table, rounded
from qt_helpers.validation import Floats

BATCHES = 30
WARM_UP_SHARE = 0.1


class QueueRun:
    """The result of `qt.simulate`.

    The first tenth of the customers are a warm-up and are left out of every estimate. Averages
    over customers count all the others. Averages over time run from the arrival of the last
    warm-up customer to the arrival of the last customer.
    """

    def __init__(self, parameters: QueueParameters, records: Records, confidence: float) -> None:
        self.parameters = parameters
        self.records = records
        caveat = "" if parameters.settles else "The model is overloaded, so averages do not settle."
        self._estimator = Estimator(confidence, caveat)
        customers = records.arrivals.size
        warm_up = int(WARM_UP_SHARE * customers)
        batches = min(BATCHES, customers - warm_up)
        # Batch b holds the customers from _edges[b] up to, but not including, _edges[b + 1].
        self._edges = np.linspace(warm_up, customers, batches + 1).astype(np.intp)

    @property
    def path(self) -> SamplePath:
        """The number in the system from time 0, when it is empty, to the last arrival."""
        return self._path_and_arrivals[0]

    @property
    def mean_in_system(self) -> Estimate:
        return self._over_time(self.path.counts)

    @property
    def var_in_system(self) -> Estimate:
        return self._over_time((self.path.counts - self.mean_in_system.value) ** 2)

    @property
    def mean_in_queue(self) -> Estimate:
        return self._over_time(np.maximum(self.path.counts - 1, 0))

    @property
    def utilization(self) -> Estimate:
        return self._over_time(self.path.counts > 0)

    @property
    def throughput(self) -> Estimate:
        completions = self._sum_over_steps(np.diff(self.path.counts) < 0)
        return self._estimator.ratio(completions, self._durations)

    @property
    def offered_load(self) -> Estimate:
        work = np.add.reduceat(self.records.services, self._edges[:-1])
        return self._estimator.ratio(work, self._durations)

    @property
    def mean_wait(self) -> Estimate:
        return self.wait.mean()

    @property
    def mean_time_in_system(self) -> Estimate:
        return self.time_in_system.mean()

    @property
    def prob_wait(self) -> Estimate:
        return self.wait.sf(0)

    @property
    def prob_block(self) -> Estimate:
        """Zero: the waiting room is unlimited, so every arrival is admitted."""
        return self._over_customers(np.zeros(self.records.arrivals.size))

    @property
    def prob_abandon(self) -> Estimate:
        """Zero: every customer stays until served."""
        return self.prob_block

    @property
    def wait(self) -> "MeasuredTimes":
        return MeasuredTimes(self, self.records.waits)

    @property
    def time_in_system(self) -> "MeasuredTimes":
        return MeasuredTimes(self, self.records.waits + self.records.services)

    def pmf(self, k: int) -> Estimate:
        """The share of time with exactly k in the system."""
        return self._over_time(self.path.counts == validation.whole("k", k))

    def prob_at_least(self, k: int) -> Estimate:
        """The share of time with k or more in the system."""
        return self._over_time(self.path.counts >= validation.whole("k", k))

    def arrival_pmf(self, k: int) -> Estimate:
        """The share of arrivals who find exactly k others in the system."""
        path, arrival_steps = self._path_and_arrivals
        return self._over_customers(path.counts[arrival_steps - 1] == validation.whole("k", k))

    @cached_property
    def _path_and_arrivals(self) -> tuple[SamplePath, NDArray[np.intp]]:
        return sample_path(self.records)

    @cached_property
    def _step_edges(self) -> NDArray[np.intp]:
        """Where in the path each batch begins: at the last arrival of the batch before."""
        return np.append(0, self._path_and_arrivals[1])[self._edges]

    @property
    def _durations(self) -> Floats:
        return np.diff(self.path.times[self._step_edges])

    def _sum_over_steps(self, values: NDArray[Any]) -> Floats:
        return np.add.reduceat(values, self._step_edges[:-1], dtype=float)

    def _over_time(self, heights: NDArray[Any]) -> Estimate:
        areas = self._sum_over_steps(heights[:-1] * np.diff(self.path.times))
        return self._estimator.ratio(areas, self._durations)

    def _over_customers(self, values: NDArray[Any]) -> Estimate:
        totals = np.add.reduceat(values, self._edges[:-1], dtype=float)
        return self._estimator.ratio(totals, np.diff(self._edges).astype(float))

    def _table(self) -> Table:
        rows = [
            (words, name, getattr(self, name))
            for name, words in measure_labels(self.parameters).items()
        ]
        header = ("measure", "attribute", f"{rounded(100 * self._estimator.confidence)}% interval")
        title = f"{self.records.arrivals.size:,} simulated customers of {self.parameters}"
        return Table(header, rows, title=title, note=self._estimator.caveat)

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()


class MeasuredTimes:
    """The distribution of a time that each customer of a run experienced."""

    def __init__(self, run: QueueRun, times: Floats) -> None:
        self._run = run
        self._times = times

    def mean(self) -> Estimate:
        return self._run._over_customers(self._times)

    def sf(self, t: float) -> Estimate:
        """The share of customers whose time exceeded t."""
        return self._run._over_customers(self._times > validation.finite("t", t))

    def cdf(self, t: float) -> Estimate:
        """The share of customers whose time was t or less."""
        return self._run._over_customers(self._times <= validation.finite("t", t))

    def ppf(self, q: float) -> Estimate:
        """The time that a share q of customers did not exceed."""
        q, edges = validation.fraction("q", q), self._run._edges
        value = float(np.quantile(self._times[edges[0] :], q))
        by_batch = [np.quantile(batch, q) for batch in np.split(self._times, edges[:-1])[1:]]
        return self._run._estimator.around(value, np.array(by_batch) - value)
