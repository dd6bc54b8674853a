"""Simulate a `qt.JacksonNetwork` or a `qt.ClosedNetwork`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile

import numpy as np

from qt_helpers.parameters.network import ClosedNetworkParameters, OpenNetworkParameters, Stations
from qt_helpers.parameters.queue import FULL_LOAD_TOLERANCE
from qt_helpers.simulation import caveats
from qt_helpers.simulation.arrivals import poisson_arrivals
from qt_helpers.simulation.batches import cut_window
from qt_helpers.simulation.engines.network import Arrival, Visit, follow_jobs
from qt_helpers.simulation.engines.system import idle_servers
from qt_helpers.simulation.experiments.base import Experiment
from qt_helpers.simulation.progress import Progress
from qt_helpers.simulation.records import Records, records_from_starts
from qt_helpers.simulation.request import MAX_VISITS
from qt_helpers.simulation.results.network import ClosedNetworkRun, OpenNetworkRun
from qt_helpers.simulation.streams import Streams, choose, endless, exponentials
from qt_helpers.validation import Floats


class OpenNetworkExperiment(Experiment[OpenNetworkParameters]):
    unit = "visits to stations"
    limit = MAX_VISITS

    @property
    def size(self) -> float:
        rate = self.parameters.external_rates.sum()
        return float(self.request.expected(rate) * abs(self.parameters.demands).sum() / rate)

    def follow(self, random: Streams, progress: Progress) -> OpenNetworkRun:
        given, request = self.parameters, self.request
        rates = given.external_rates
        times = poisson_arrivals(rates.sum(), random.arrivals, request.count, request.until)
        doors = choose(rates, random.choices, times.size)
        from_outside = Progress().rows(times, np.arange(times.size), doors)
        visits = _visits(given, given.exits, [], from_outside, times.size, random)
        # Solving for the demands adds rounding error of its own.
        spare = 1 - given.demands / (given.servers * given.service_rates)
        caveat = caveats.OVERLOADED if spare.min() <= 100 * FULL_LOAD_TOLERANCE else ""
        window = cut_window(times, request.end(times), request.batching, caveat=caveat)
        return OpenNetworkRun(given, _records(visits, progress), window, times)


class ClosedNetworkExperiment(Experiment[ClosedNetworkParameters]):
    unit = OpenNetworkExperiment.unit
    limit = MAX_VISITS

    @property
    def size(self) -> float:
        given = self.parameters
        all_busy = float(np.minimum(given.servers, given.population) @ given.service_rates)
        return self.request.expected(min(all_busy, given.population * given.service_rates.max()))

    def follow(self, random: Streams, progress: Progress) -> ClosedNetworkRun:
        given, request = self.parameters, self.request
        inside = [(0.0, job, 0) for job in range(given.population)]
        no_exits = np.zeros(given.service_rates.size)
        visits = _visits(given, no_exits, inside, iter(()), given.population, random)
        if request.until < math.inf:
            visits = takewhile(lambda visit: visit[2] <= request.until, visits)
        else:  # placing the jobs at the start does not count
            visits = islice(visits, given.population + int(request.count))
        records = _records(visits, progress)
        moves = records.arrivals[given.population :]
        window = cut_window(moves, request.end(moves), request.batching)
        return ClosedNetworkRun(given, records, window)


def _visits(
    given: Stations,
    exits: Floats,
    inside: list[Arrival],
    from_outside: Iterator[Arrival],
    jobs: int,
    random: Streams,
) -> Iterator[Visit]:
    """Every station has its own streams, so that a change at one leaves the others' alone."""
    count = exits.size
    free_at = [idle_servers(servers, jobs) if servers < jobs else [] for servers in given.servers]
    services = [
        endless(exponentials(1 / rate, stream))
        for rate, stream in zip(given.service_rates, random.services.spawn(count), strict=True)
    ]
    ways = np.column_stack([given.routing, exits])
    routes = [
        endless(partial(choose, weights, stream))
        for weights, stream in zip(ways, random.choices.spawn(count), strict=True)
    ]
    return follow_jobs(inside, from_outside, free_at, services, routes)


def _records(visits: Iterator[Visit], progress: Progress) -> Records:
    jobs, stations, arrivals, services, starts = progress.columns(visits, width=5)
    records = records_from_starts(arrivals, services, starts)
    return replace(records, jobs=jobs.astype(np.intp), stations=stations.astype(np.intp))
