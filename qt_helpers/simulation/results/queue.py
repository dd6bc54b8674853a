"""The measures of a simulated queue."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qt_helpers import validation
from qt_helpers.parameters.queue import QueueParameters, measure_labels
from qt_helpers.presentation.tables import MEASURE_LABELS, Table, counted
from qt_helpers.simulation.batches import Window
from qt_helpers.simulation.caveats import VARYING
from qt_helpers.simulation.engines.system import Rules
from qt_helpers.simulation.estimate import Estimate, for_each
from qt_helpers.simulation.paths import SamplePath, ascending, count_path, entries_and_exits
from qt_helpers.simulation.records import Flags, Indices, Records
from qt_helpers.simulation.results.base import CountingRun, states
from qt_helpers.simulation.results.times import MeasuredTimes
from qt_helpers.validation import Floats


class QueueRun(CountingRun):
    """The result of `qt.simulate` for a queue, and for one class or one station of a larger model.

    The first customers are a warm-up and are left out of every estimate. Averages over customers
    count all the others, each followed to their departure. Averages over time run from the
    arrival of the last warm-up customer to the end of the arrivals.
    """

    def __init__(self, parameters: object, rules: Rules, records: Records, window: Window) -> None:
        self.parameters = parameters
        self.records = records
        self._rules, self._slices = rules, window

    @cached_property
    def path(self) -> SamplePath:
        """The number in the system, from time 0 to the end of the run."""
        return count_path(*self._steps, end=self._slices.times[-1])

    @property
    def mean_in_queue(self) -> Estimate:
        return self._window.per_time(self._occupancy.areas(lambda n: n) - self._busy_time)

    @property
    def utilization(self) -> Estimate:
        return self._window.per_time(self._busy_time / self._rules.servers)

    @property
    def throughput(self) -> Estimate:
        completions = ascending(self.records.departures[self.records.served])
        return self._window.per_time(self._window.events(completions))

    @property
    def offered_load(self) -> Estimate:
        return self._window.per_time(self._window.totals(self.records.services))

    @property
    def mean_wait(self) -> Estimate:
        return self.wait.mean()

    @property
    def mean_time_in_system(self) -> Estimate:
        return self.time_in_system.mean()

    @property
    def prob_wait(self) -> Estimate:
        """The share of admitted customers who find no free server."""
        if self._rules.discipline == "PS":
            return self.wait._average(self.found >= self._rules.servers)
        return self.wait._average((self.records.waits > 0) | self.records.abandoned)

    @property
    def prob_block(self) -> Estimate:
        return self._share_of_arrivals(self.records.blocked)

    @property
    def prob_abandon(self) -> Estimate:
        return self.wait._average(self.records.abandoned)

    @property
    def wait(self) -> MeasuredTimes:
        return MeasuredTimes(self.records.waits, self._window)

    @property
    def time_in_system(self) -> MeasuredTimes:
        return MeasuredTimes(self.records.times_in_system, self._window)

    @cached_property
    def found(self) -> Indices:
        """How many others each customer found in the system."""
        stays = self.records.departures > self.records.arrivals
        found: Indices = np.cumsum(stays, dtype=np.intp)
        found -= stays
        found -= np.searchsorted(self._steps[1], self.records.arrivals, side="right")
        return found

    def arrival_pmf(self, k: ArrayLike) -> Any:
        """The share of arrivals, admitted or not, who find exactly k others in the system."""
        return for_each(states(k), lambda k: self._share_of_arrivals(self.found == k))

    def service_level(self, within: ArrayLike) -> Any:
        """The share of all arrivals, lost ones included, whose service starts within a time."""
        # Interruptions add to a wait, but do not delay the start.
        delays = np.minimum(self.records.waits, self.records.starts - self.records.arrivals)
        limits = validation.non_negative_array("within", within)
        return for_each(limits, lambda limit: self._share_of_arrivals(delays <= limit))

    def mean_time_for_size(self, size: ArrayLike, *, rtol: float = 0.05) -> Any:
        """The mean time in the system of a job of that size, from the jobs within `rtol` of it."""
        records, rtol = self.records, validation.non_negative("rtol", rtol)

        def of_size(size: float) -> Estimate:
            is_near = abs(records.services - size) <= rtol * size
            times = np.where(is_near, records.waits + size * records.served, math.nan)
            return MeasuredTimes(times, self._window).mean()

        return for_each(validation.non_negative_array("size", size), of_size)

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        return entries_and_exits(self.records.arrivals, self.records.departures)

    @cached_property
    def _window(self) -> Window:
        probes = self._slices.probes
        entered, left = (np.searchsorted(times, probes, side="right") for times in self._steps)
        return self._slices.remembering(entered - left)

    @property
    def _busy_time(self) -> Floats:
        """The time worked by all the servers in each slice."""
        return self._occupancy.areas(lambda count: np.minimum(count, self._rules.servers))

    def _share_of_arrivals(self, flags: Flags) -> Estimate:
        return self._window.ratio(self._window.totals(flags), self._window.sizes)

    def _table(self) -> Table:
        if isinstance(self.parameters, QueueParameters):
            names = list(measure_labels(self.parameters))
        else:
            losses = {"prob_block": self.records.blocked, "prob_abandon": self.records.abandoned}
            names = [name for name in MEASURE_LABELS if name not in losses or losses[name].any()]
        return self._measure_table(names, self._title)

    @property
    def _title(self) -> str:
        model = self.parameters
        if isinstance(model, QueueParameters) and self._window.caveat == VARYING:
            model = f"{model.kendall} with a varying arrival rate"
        return f"{counted(len(self.records), 'simulated customer')} of {model}"
