"""`qt.queue`: one vocabulary for every queue."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qt_helpers.distributions import Distribution
from qt_helpers.errors import UnstableError
from qt_helpers.numeric.delays import ExponentialDelay
from qt_helpers.numeric.transient import mean_in_system_at
from qt_helpers.parameters import QueueParameters, queue_parameters
from qt_helpers.tables import MEASURE_LABELS, Table, rounded
from qt_helpers.validation import floats, plain


def queue(
    kendall: str,
    *,
    arrival_rate: float | None = None,
    interarrival: Distribution | None = None,
    service_rate: float | None = None,
    service: Distribution | None = None,
) -> "Queue":
    """A queue, named in Kendall's notation. Use one unit of time throughout.

    >>> queue("M/M/1", arrival_rate=150, service_rate=200).mean_in_system
    3.0
    """
    return Queue(queue_parameters(kendall, arrival_rate, interarrival, service_rate, service))


@dataclass(frozen=True, repr=False)
class Queue:
    """A queue and its steady-state measures. Make one with `qt.queue`."""

    parameters: QueueParameters

    @property
    def offered_load(self) -> float:
        """The work that arrives per unit time, in erlangs."""
        return self.parameters.arrival_rate / self.parameters.service_rate

    @property
    def utilization(self) -> float:
        """The share of time that a server is busy."""
        self._require_steady_state()
        return self.offered_load

    @property
    def throughput(self) -> float:
        """Completions per unit time."""
        self._require_steady_state()
        return self.parameters.arrival_rate

    @property
    def prob_block(self) -> float:
        """The share of arrivals that are turned away."""
        self._require_steady_state()
        return 0.0

    @property
    def prob_abandon(self) -> float:
        """The share of admitted customers who leave before their service starts."""
        self._require_steady_state()
        return 0.0

    @property
    def prob_wait(self) -> float:
        """The share of admitted customers who find no free server."""
        return self.wait.chance

    @property
    def mean_in_system(self) -> float:
        """N, the time-average number waiting or in service."""
        return self.parameters.arrival_rate / self._spare_rate

    @property
    def var_in_system(self) -> float:
        """The variance over time of the number in the system."""
        return self.mean_in_system * (1 + self.mean_in_system)

    @property
    def mean_in_queue(self) -> float:
        """N_q, the time-average number waiting."""
        return self.offered_load * self.mean_in_system

    @property
    def mean_time_in_system(self) -> float:
        """T, the mean time from arrival to departure."""
        return self.time_in_system.mean()

    @property
    def mean_wait(self) -> float:
        """W, the mean time from arrival to the start of service."""
        return self.wait.mean()

    @property
    def wait(self) -> ExponentialDelay:
        """The distribution of the wait, first come first served: `cdf`, `sf` and `ppf`."""
        return ExponentialDelay(self.offered_load, self._spare_rate)

    @property
    def time_in_system(self) -> ExponentialDelay:
        """The distribution of wait plus service, first come first served."""
        return ExponentialDelay(1.0, self._spare_rate)

    def pmf(self, k: ArrayLike) -> Any:
        """The share of time with exactly k in the system."""
        k = floats("k", k)
        idle = self._spare_rate / self.parameters.service_rate
        is_state = (k >= 0) & (k == np.floor(k))
        return plain(np.where(is_state, idle * self.offered_load ** np.abs(k), 0))

    def prob_at_least(self, k: ArrayLike) -> Any:
        """The share of time with k or more in the system."""
        self._require_exact_method()
        return plain(self.utilization ** np.ceil(np.maximum(floats("k", k), 0)))

    def arrival_pmf(self, k: ArrayLike) -> Any:
        """The share of arrivals who find exactly k others in the system."""
        return self.pmf(k)

    def transient_mean(self, t: ArrayLike) -> Any:
        """The mean number in the system at time t, when it is empty at time 0."""
        self._require_exact_method()
        times = floats("t", t)
        if (times < 0).any():
            raise ValueError("t must be 0 or more.")
        rates = self.parameters.arrival_rate, self.parameters.service_rate
        return plain(mean_in_system_at(*rates, times))

    @property
    def _spare_rate(self) -> float:
        # μ - λ is exact when the rates are close, where 1 - λ/μ would lose digits.
        self._require_steady_state()
        self._require_exact_method()
        return self.parameters.service_rate - self.parameters.arrival_rate

    def _require_exact_method(self) -> None:
        if self.parameters.kendall != "M/M/1":
            raise NotImplementedError(
                f"The library has no exact method for {self.parameters.kendall}. "
                "Measure it with qt.simulate(model, customers=..., seed=...)."
            )

    def _require_steady_state(self) -> None:
        if not self.parameters.settles:
            raise UnstableError(
                f"The load is {rounded(self.offered_load)}, so the queue has no steady state. "
                f"Raise the service rate above {rounded(self.parameters.arrival_rate)}, "
                f"or bring the arrival rate below {rounded(self.parameters.service_rate)}."
            )

    def _table(self) -> Table:
        try:
            rows = [(words, name, getattr(self, name)) for name, words in MEASURE_LABELS.items()]
        except (UnstableError, NotImplementedError) as reason:
            return Table((), [], title=str(self.parameters), note=str(reason))
        return Table(("measure", "attribute", "value"), rows, title=str(self.parameters))

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()
