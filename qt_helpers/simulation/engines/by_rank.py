"""Priorities, shortest job first and last come first served, with no losses.

These differ only in who is next, so each customer is given a rank and the lowest rank goes first.
"""

import math
from heapq import heappop, heappush, heapreplace
from itertools import chain
from typing import Any

import numpy as np

from qt_helpers.simulation.engines.system import Customers, Rules, idle_servers
from qt_helpers.simulation.progress import Progress
from qt_helpers.simulation.records import Indices, Records, records_from_starts


def by_rank(customers: Customers, rules: Rules, progress: Progress) -> Records:
    count, (order, ranks) = len(customers), _ranking(customers, rules.discipline)
    ranked_starts = np.empty(count)
    # A memoryview reads and writes an array one number at a time faster than NumPy does.
    service_of: Any = customers.services[order].data
    start_of: Any = ranked_starts.data

    free_at = idle_servers(rules.servers, count)
    waiting: list[int] = []  # a heap of ranks
    closing_time = [(math.inf, -1)]  # by then, all who still wait are served
    for arrival, rank in chain(progress.rows(customers.arrivals, ranks), closing_time):
        while waiting and free_at[0] <= arrival:
            chosen = heappop(waiting)
            start_of[chosen] = start = free_at[0]
            heapreplace(free_at, start + service_of[chosen])
        if free_at[0] > arrival:
            heappush(waiting, rank)
        elif rank >= 0:
            start_of[rank] = arrival
            heapreplace(free_at, arrival + service_of[rank])
    return records_from_starts(customers.arrivals, customers.services, ranked_starts[ranks])


def by_rank_with_preemption(customers: Customers, rules: Rules, progress: Progress) -> Records:
    """One server, who breaks off for a higher class and later resumes."""
    count, (order, ranks) = len(customers), _ranking(customers, rules.discipline)
    times = np.zeros((5, count))
    times[0], times[1], times[2] = customers.services[order], customers.arrivals[order], math.inf
    views: list[Any] = [row.data for row in times]
    work_left, waiting_since, start_of, departure_of, wait_of = views
    level_of: Any = customers.levels[order].data

    waiting: list[int] = []  # a heap of ranks
    serving, finish = -1, math.inf  # the server is idle

    def serve(rank: int, now: float) -> tuple[int, float]:
        if now < start_of[rank]:
            start_of[rank] = now
        wait_of[rank] += now - waiting_since[rank]
        return rank, now + work_left[rank]

    for arrival, rank in chain(progress.rows(customers.arrivals, ranks), [(math.inf, -1)]):
        while finish <= arrival and serving >= 0:
            departure_of[serving] = finish
            serving, finish = serve(heappop(waiting), finish) if waiting else (-1, math.inf)
        if rank < 0:
            break
        if serving < 0:
            serving, finish = serve(rank, arrival)
        elif level_of[rank] < level_of[serving]:
            work_left[serving], waiting_since[serving] = finish - arrival, arrival
            heappush(waiting, serving)
            serving, finish = serve(rank, arrival)
        else:
            heappush(waiting, rank)
    starts, departures, waits = (row[ranks] for row in times[2:])
    return Records(customers.arrivals, customers.services, starts, departures, waits)


def _ranking(customers: Customers, discipline: str) -> tuple[Indices, Indices]:
    """The customer of each rank, and the rank of each customer."""
    order, ranks = _order_of_rank(customers, discipline), np.empty(len(customers), np.intp)
    ranks[order] = np.arange(order.size)
    return order, ranks


def _order_of_rank(customers: Customers, discipline: str) -> Indices:
    """The customers in the order in which they would be served if all were waiting at once."""
    if discipline == "SJF":
        order = np.argsort(customers.services, kind="stable")
    else:
        order = np.arange(len(customers))[:: -1 if discipline == "LCFS" else 1]
    if customers.classes is None:
        return order
    # NumPy sorts small integers much faster than large ones.
    classes = customers.classes.astype(np.min_scalar_type(customers.classes.max()))
    return order[np.argsort(classes[order], kind="stable")]
