"""Priorities, shortest job first and last come first served, with no losses or interruptions.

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
    count, order = len(customers), _order_of_rank(customers, rules.discipline)
    ranks = np.empty(count, np.intp)
    ranks[order] = np.arange(count)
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
