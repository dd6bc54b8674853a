"""Processor sharing: the servers are split equally among all who are present."""

import math
from heapq import heappop, heappush
from itertools import chain
from typing import Any

import numpy as np

from qt_helpers.simulation.engines.station import Station
from qt_helpers.simulation.engines.system import Customers, Rules
from qt_helpers.simulation.progress import Progress
from qt_helpers.simulation.records import Records


class SharingStation(Station):
    """All who are present advance at the same speed, so one meter of work serves for all.

    A customer who arrives when the meter reads x, and who needs s, leaves when it reads x + s.
    A second meter adds up the time lost to sharing, which is what counts as waiting.
    """

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self.now = self.work = self.lost = 0.0
        self.slowdown = 1.0
        # A heap of (the work meter at the finish, customer, the lost-time meter on arrival).
        self.finishes: list[tuple[float, int, float]] = []

    def admit(self, customer: int, now: float, deadline: float, level: int) -> None:
        self.run_meters(now)
        if not self.present:
            self.work = self.lost = 0.0  # small readings keep more digits
        self.starts[customer] = now
        heappush(self.finishes, (self.work + self.services[customer], customer, self.lost))
        self.share_out()

    def step(self) -> bool:
        self.run_meters(self.next_event)
        self.work, customer, lost_before = heappop(self.finishes)
        self.departures[customer] = self.now
        self.waits[customer] = self.lost - lost_before
        self.share_out()
        return True

    def run_meters(self, now: float) -> None:
        elapsed, self.now = now - self.now, now
        self.work += elapsed / self.slowdown
        self.lost += elapsed - elapsed / self.slowdown

    def share_out(self) -> None:
        self.present = len(self.finishes)
        self.slowdown = max(self.present / self.rules.servers, 1.0)
        work_left = max(self.finishes[0][0] - self.work, 0.0) if self.present else math.inf
        self.next_event = self.now + work_left * self.slowdown


def shared_equally(customers: Customers, rules: Rules, progress: Progress) -> Records:
    """The same meters in one loop, for customers whose times of arrival are known beforehand."""
    arrivals, servers, capacity = customers.arrivals, rules.servers, rules.capacity
    departures, waits = arrivals.copy(), np.full(arrivals.size, math.nan)
    departure_of: Any = departures.data
    wait_of: Any = waits.data
    finishes: list[tuple[float, int, float]] = []
    now = work = lost = 0.0
    rows = chain(progress.rows(arrivals, customers.services), [(math.inf, 0.0)])
    for customer, (arrival, service) in enumerate(rows):
        slowdown = 1.0
        while present := len(finishes):
            slowdown = present / servers if present > servers else 1.0
            work_left = finishes[0][0] - work
            finish = now + work_left * slowdown if work_left > 0 else now
            if finish > arrival:
                break
            elapsed, now = finish - now, finish
            lost += elapsed - elapsed / slowdown
            work, done, lost_before = heappop(finishes)
            departure_of[done], wait_of[done] = now, lost - lost_before
        if present >= capacity:
            continue
        if present:
            elapsed = arrival - now
            work += elapsed / slowdown
            lost += elapsed - elapsed / slowdown
        else:
            work = lost = 0.0
        now = arrival
        heappush(finishes, (work + service, customer, lost))
    starts = np.where(np.isnan(waits), math.nan, arrivals)
    return Records(arrivals, customers.services, starts, departures, waits)
