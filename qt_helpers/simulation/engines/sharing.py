"""Processor sharing: the servers are split equally among all who are present."""

import math
from heapq import heappop, heappush

from qt_helpers.simulation.engines.station import Station
from qt_helpers.simulation.engines.system import Rules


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
