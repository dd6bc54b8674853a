"""First come, first served. Nobody is overtaken, so a customer's fate is known on arrival."""

import math
from collections.abc import Iterator
from heapq import heappop, heappush, heapreplace
from itertools import islice

import numpy as np

from qt_helpers.simulation.engines.system import Customers, Rules, idle_servers
from qt_helpers.simulation.lindley import single_server_waits
from qt_helpers.simulation.progress import Progress
from qt_helpers.simulation.records import Records, records_from_starts
from qt_helpers.validation import Floats


def one_server(customers: Customers, rules: Rules, progress: Progress) -> Records:
    """Lindley's recursion, on blocks that are small enough to stay in the processor's cache."""
    arrivals, services = customers.arrivals, customers.services
    waits = np.zeros(arrivals.size)
    for block in progress.blocks(arrivals.size):
        # Each block starts from the last customer of the block before.
        span = slice(max(block.start - 1, 0), block.stop)
        gaps = np.ediff1d(arrivals[span], to_begin=0.0)
        waits[span] = single_server_waits(gaps, services[span], waits[span.start])
    starts = arrivals + waits
    return Records(arrivals, services, starts, starts + services, waits)


def unlimited_servers(customers: Customers, rules: Rules, progress: Progress) -> Records:
    return records_from_starts(customers.arrivals, customers.services, customers.arrivals)


def many_servers(customers: Customers, rules: Rules, progress: Progress) -> Records:
    """Each customer takes the server that comes free first."""

    def starts() -> Iterator[float]:
        free_at = idle_servers(rules.servers, len(customers))
        for arrival, service in progress.rows(customers.arrivals, customers.services):
            start = free_at[0]
            if start < arrival:
                start = arrival
            heapreplace(free_at, start + service)
            yield start

    return records_from_starts(customers.arrivals, customers.services, np.fromiter(starts(), float))


def with_losses(customers: Customers, rules: Rules, progress: Progress) -> Records:
    """The same, but a customer may find no room, or give up before a server comes free."""
    arrivals, services, deadlines = customers.arrivals, customers.services, customers.deadlines

    def offers() -> Iterator[float]:
        """When each customer could start, or NaN if there is no room."""
        free_at = idle_servers(rules.servers, len(customers))
        leaving: list[float] = []  # a heap with the departure of everyone present
        capacity = rules.capacity
        for arrival, service, deadline in progress.rows(arrivals, services, deadlines):
            while leaving and leaving[0] <= arrival:
                heappop(leaving)
            if len(leaving) >= capacity:
                yield math.nan
                continue
            start = free_at[0]
            if start < arrival:
                start = arrival
            if start <= deadline:
                heapreplace(free_at, start + service)
                heappush(leaving, start + service)
            else:
                heappush(leaving, deadline)
            yield start

    return _records_from_offers(arrivals, services, deadlines, np.fromiter(offers(), float))


def finite_sources(
    rules: Rules,
    sources: int,
    idle_times: Iterator[float],
    demands: Iterator[tuple[float, float]],
    until: float,
    progress: Progress,
) -> Records:
    """The same again, but a source idles after each departure and then sends its next customer."""

    def offers() -> Iterator[tuple[float, float, float, float]]:
        calls = sorted(islice(idle_times, sources))  # a heap of the times at which sources call
        free_at, capacity = idle_servers(rules.servers, sources), rules.capacity
        leaving: list[float] = []
        for service, patience in demands:
            while leaving and (not calls or leaving[0] <= calls[0]):
                heappush(calls, heappop(leaving) + next(idle_times))
            arrival = heappop(calls)
            if arrival > until:
                return
            start, deadline = free_at[0], arrival + patience
            if start < arrival:
                start = arrival
            if len(leaving) >= capacity:
                heappush(calls, arrival + next(idle_times))
                start = math.nan
            elif start <= deadline:
                heapreplace(free_at, start + service)
                heappush(leaving, start + service)
            else:
                heappush(leaving, deadline)
            yield arrival, service, deadline, start

    return _records_from_offers(*progress.columns(offers(), width=4))


def _records_from_offers(
    arrivals: Floats, services: Floats, deadlines: Floats, offered: Floats
) -> Records:
    starts = np.where(offered <= deadlines, offered, math.nan)
    departures = np.where(offered <= deadlines, offered + services, deadlines)
    departures = np.where(np.isnan(offered), arrivals, departures)
    waits = np.minimum(offered, deadlines) - arrivals
    return Records(arrivals, services, starts, departures, waits)
