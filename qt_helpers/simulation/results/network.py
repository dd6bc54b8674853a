"""The measures of a simulated network."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qt_helpers import validation
from qt_helpers.parameters.network import ClosedNetworkParameters, OpenNetworkParameters, Stations
from qt_helpers.presentation.tables import Table, counted
from qt_helpers.simulation.batches import Window
from qt_helpers.simulation.caveats import quietly
from qt_helpers.simulation.engines.system import Rules
from qt_helpers.simulation.estimate import Estimate, Estimates
from qt_helpers.simulation.paths import Occupancy, SamplePath
from qt_helpers.simulation.records import Records
from qt_helpers.simulation.results.base import Run, of_each_part, states
from qt_helpers.simulation.results.queue import QueueRun
from qt_helpers.simulation.results.times import MeasuredTimes
from qt_helpers.validation import Floats

_COLUMNS = ("throughputs", "utilizations", "mean_in_station", "mean_time_in_station")


class NetworkRun(Run):
    """`visits` has a record of each visit. One counts if it begins in the measured time."""

    parameters: Stations

    throughputs = of_each_part("throughput")
    utilizations = of_each_part("utilization")
    mean_in_station = of_each_part("mean_in_system")
    mean_in_queue = of_each_part("mean_in_queue")
    mean_time_in_station = of_each_part("mean_time_in_system")

    def __init__(self, parameters: Stations, visits: Records, window: Window) -> None:
        self.parameters, self.visits, self._slices = parameters, visits, window

    @property
    def bottleneck(self) -> int:
        """The station whose servers were busiest."""
        with quietly():
            return int(np.argmax(self.utilizations.value))

    def station(self, station: int) -> QueueRun:
        """All the measures of a queue, for the visits to one station."""
        return self._parts[validation.whole("station", station, most=len(self._parts) - 1)]

    def pmf(self, state: ArrayLike) -> Any:
        """The share of time with state[i] jobs at each station i. Rows of states work too."""
        counts = states(state, "state")
        if counts.shape[-1:] != (len(self._parts),):
            raise ValueError(f"state must list {len(self._parts)} numbers, one for each station.")
        if counts.ndim > 1:
            return Estimates(map(self.pmf, counts))
        # Follow the number of stations that differ from the state. It is in the state at 0.
        paths = [part.path for part in self._parts]
        differs = [
            (path.counts != k).astype(np.int8) for path, k in zip(paths, counts, strict=True)
        ]
        changes = np.concatenate([np.diff(flags, prepend=np.int8(0)) for flags in differs])
        times = np.concatenate([path.times for path in paths])
        order = np.argsort(times, kind="stable")
        misses = np.cumsum(changes[order], dtype=np.int64)
        return self._window.per_time(Occupancy(times[order], misses, self._window.times).time_in(0))

    @cached_property
    def _parts(self) -> list[QueueRun]:
        assert self.visits.stations is not None
        stations, servers = self.visits.stations, self.parameters.servers
        order = np.argsort(stations.astype(np.int16), kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(stations, minlength=servers.size))[:-1])
        parts = []
        for station, members in enumerate(groups):
            records = self.visits._select(members)
            edges = np.searchsorted(records.arrivals, self._window.times, side="right")
            label, rules = f"station {station} of the network", Rules(servers[station])
            parts.append(QueueRun(label, rules, records, replace(self._window, edges=edges)))
        return parts


class OpenNetworkRun(NetworkRun):
    """`records` has each job's whole stay. Its waits and services are sums over its visits."""

    def __init__(
        self, parameters: OpenNetworkParameters, visits: Records, window: Window, entries: Floats
    ) -> None:
        assert visits.jobs is not None
        services, waits = (
            np.bincount(visits.jobs, times).astype(float)
            for times in (visits.services, visits.waits)
        )
        starts, departures = np.full(entries.size, np.inf), np.zeros(entries.size)
        np.minimum.at(starts, visits.jobs, visits.starts)
        np.maximum.at(departures, visits.jobs, visits.departures)
        self.records = Records(entries, services, starts, departures, waits)
        self._whole = QueueRun(parameters, Rules(), self.records, window)
        # A slow station anywhere shows in the number of jobs inside, and disturbs all the others.
        super().__init__(parameters, visits, self._whole._window)

    @property
    def arrival_rates(self) -> Estimates:
        return Estimates(part._window.per_time(part._window.sizes) for part in self._parts)

    @property
    def throughput(self) -> Estimate:
        return self._whole.throughput

    @property
    def mean_in_system(self) -> Estimate:
        return self._whole.mean_in_system

    @property
    def mean_time_in_system(self) -> Estimate:
        return self.time_in_system.mean()

    @property
    def time_in_system(self) -> MeasuredTimes:
        """The distribution of the time from entering the network to leaving it."""
        return self._whole.time_in_system

    @property
    def path(self) -> SamplePath:
        """The number of jobs in the whole network."""
        return self._whole.path

    def _table(self) -> Table:
        title = f"{self.parameters}: {counted(len(self.records), 'simulated job')}"
        table = self._part_table("station", 0, _COLUMNS, title)
        whole = ("all", self.throughput, "", self.mean_in_system, self.mean_time_in_system)
        return replace(table, rows=[*table.rows, whole])


class ClosedNetworkRun(NetworkRun):
    """Jobs never leave, so `records` is the same as `visits`."""

    parameters: ClosedNetworkParameters

    @property
    def records(self) -> Records:
        return self.visits

    @property
    def visit_ratios(self) -> Estimates:
        """Visits to each station for one visit to the first station that jobs still came to."""
        visits = [part._window.sizes for part in self._parts]
        unit = next((sizes for sizes in visits if sizes.any()), visits[0])
        return Estimates(self._window.ratio(sizes, unit) for sizes in visits)

    def station_pmf(self, station: int) -> Any:
        """The shares of time with 0, 1, ... up to all the jobs at a station."""
        return self.station(station).pmf(np.arange(self.parameters.population + 1))

    def _table(self) -> Table:
        moves = counted(len(self.visits) - self.parameters.population, "simulated move")
        return self._part_table("station", 0, _COLUMNS, f"{self.parameters}: {moves}")
