"""The measures of a simulated system with priority classes."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from qt_helpers import validation
from qt_helpers.presentation.tables import Table, counted
from qt_helpers.simulation.batches import Window
from qt_helpers.simulation.engines.system import Rules
from qt_helpers.simulation.paths import Occupancy, SamplePath, count_path, entries_and_exits
from qt_helpers.simulation.records import Records
from qt_helpers.simulation.results.base import Run, of_each_part
from qt_helpers.simulation.results.queue import QueueRun
from qt_helpers.validation import Floats


class ClassRun(QueueRun):
    """What the customers of one class saw. Counts are of that class alone."""

    def __init__(self, level: int, rules: Rules, everyone: Records, window: Window) -> None:
        assert everyone.classes is not None
        members = np.flatnonzero(everyone.classes == level)
        self._everyone, self._level, self._classes = everyone, level, everyone.classes
        label = f"priority class {level} (counting from 0)"
        super().__init__(label, rules, everyone._select(members), window.among(members))

    @cached_property
    def _busy_time(self) -> Floats:
        if not self._rules.preemptive:
            return self._served_time(self.records.starts, self.records.departures)
        # The classes down to this one take the servers as if no others existed.
        arrivals, departures = self._everyone.arrivals, self._everyone.departures
        with_us, above_us = (
            self._served_time(arrivals[chosen], departures[chosen])
            for chosen in (self._classes <= self._level, self._classes < self._level)
        )
        return with_us - above_us

    def _served_time(self, begins: Floats, ends: Floats) -> Floats:
        path = count_path(*entries_and_exits(begins, ends), end=self._window.times[-1])
        occupancy = Occupancy(path.times, path.counts, self._window.times)
        return occupancy.areas(lambda count: np.minimum(count, self._rules.servers))


class PriorityRun(Run):
    """Each measure has an estimate for each class, the highest first."""

    mean_wait = of_each_part("mean_wait")
    mean_time_in_system = of_each_part("mean_time_in_system")
    mean_in_queue = of_each_part("mean_in_queue")
    mean_in_system = of_each_part("mean_in_system")
    utilization = of_each_part("utilization")
    throughput = of_each_part("throughput")
    offered_load = of_each_part("offered_load")

    def __init__(
        self, parameters: object, rules: Rules, records: Records, window: Window, caveats: list[str]
    ) -> None:
        self.parameters, self.records, self._slices = parameters, records, window
        self._parts = [
            ClassRun(level, rules, records, replace(window, caveat=caveat))
            for level, caveat in enumerate(caveats)
        ]

    def of_class(self, level: int, /) -> QueueRun:
        """All the measures of a queue, for one class. The highest is 0."""
        return self._parts[validation.whole("level", level, most=len(self._parts) - 1)]

    @cached_property
    def path(self) -> SamplePath:
        """The number of all classes in the system."""
        stays = entries_and_exits(self.records.arrivals, self.records.departures)
        return count_path(*stays, end=self._window.times[-1])

    def _table(self) -> Table:
        names = ("utilization", "mean_wait", "mean_time_in_system", "mean_in_system")
        title = f"{counted(len(self.records), 'simulated customer')} of {self.parameters}"
        return self._part_table("class", 1, names, title)
