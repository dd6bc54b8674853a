"""Simulate a `qt.PriorityMG1`."""

import math

import numpy as np

from qt_helpers.parameters.priority import PriorityParameters
from qt_helpers.parameters.queue import FULL_LOAD_TOLERANCE
from qt_helpers.simulation import caveats
from qt_helpers.simulation.arrivals import poisson_arrivals
from qt_helpers.simulation.batches import cut_window
from qt_helpers.simulation.engines import choice
from qt_helpers.simulation.engines.system import Customers, Rules
from qt_helpers.simulation.experiments.base import Experiment
from qt_helpers.simulation.progress import Progress
from qt_helpers.simulation.results.priority import PriorityRun
from qt_helpers.simulation.streams import Streams, choose


class PriorityExperiment(Experiment[PriorityParameters]):
    def check(self) -> None:
        if not self.parameters.arrival_rates.any():
            raise ValueError("arrival_rates are all 0, so no customer ever arrives.")

    @property
    def size(self) -> float:
        return self.request.expected(self.parameters.arrival_rates.sum())

    @property
    def effort(self) -> float:
        return choice.effort(choice.fast_engine(self._rules, is_impatient=False, has_classes=True))

    def follow(self, random: Streams, progress: Progress) -> PriorityRun:
        given, request = self.parameters, self.request
        rates = given.arrival_rates
        arrivals = poisson_arrivals(rates.sum(), random.arrivals, request.count, request.until)
        classes = choose(rates, random.choices, arrivals.size)
        services = np.empty(arrivals.size)
        for level, stream in enumerate(random.services.spawn(rates.size)):
            members = np.flatnonzero(classes == level)
            services[members] = given.services[level].rvs(members.size, stream)
        customers = Customers(arrivals, services, classes=classes)
        records = choice.serve(customers, self._rules, random, progress)
        window = cut_window(arrivals, request.end(arrivals), request.batching)
        return PriorityRun(given, self._rules, records, window, self._caveats())

    @property
    def _rules(self) -> Rules:
        return Rules(preemptive=self.parameters.preemptive)

    def _caveats(self) -> list[str]:
        """One for each class."""
        given = self.parameters
        loads = np.cumsum(given.arrival_rates * [law.mean() for law in given.services])
        is_heavy = (given.arrival_rates > 0) & [law.scv() == math.inf for law in given.services]
        # Without preemption, a long service of any class holds up all the classes.
        is_held_up = np.cumsum(is_heavy) if given.preemptive else [is_heavy.any()] * loads.size
        return [
            caveats.OVERLOADED
            if load >= 1 - FULL_LOAD_TOLERANCE
            else caveats.HEAVY_TAIL * bool(held)
            for load, held in zip(loads, is_held_up, strict=True)
        ]
