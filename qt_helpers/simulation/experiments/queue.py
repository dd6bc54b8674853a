"""Simulate a model made by `qt.queue`."""

import math
from collections.abc import Callable
from itertools import islice, repeat
from typing import TypeAlias

import numpy as np

from qt_helpers.distributions import Discrete, Distribution, Exponential
from qt_helpers.parameters.queue import QueueParameters
from qt_helpers.simulation import caveats
from qt_helpers.simulation.arrivals import renewal_arrivals, varying_arrivals
from qt_helpers.simulation.batches import cut_window
from qt_helpers.simulation.engines import choice, general, in_order
from qt_helpers.simulation.engines.system import Customers, Rules
from qt_helpers.simulation.experiments.base import Experiment
from qt_helpers.simulation.progress import Progress
from qt_helpers.simulation.records import Records
from qt_helpers.simulation.results.queue import QueueRun
from qt_helpers.simulation.streams import Streams, endless, exponentials
from qt_helpers.simulation.ticks import Clock, common_clock
from qt_helpers.validation import Floats

Draw: TypeAlias = Callable[[int], Floats]
# Of gaps, of service times, and of patience if customers can give up.
Draws: TypeAlias = tuple[Draw, Draw, Draw | None]


class QueueExperiment(Experiment[QueueParameters]):
    options = ("customers", "arrival_rate")

    def check(self) -> None:
        given = self.parameters
        if self.request.arrival_rate is None:
            if given.arrival_rate == 0:
                raise ValueError("arrival_rate is 0, so no customer ever arrives to be simulated.")
        elif not isinstance(given.interarrival, Exponential) or given.population < math.inf:
            raise ValueError(
                "A varying arrival_rate needs a queue with Poisson arrivals (M) from an infinite "
                f"population, not {given.kendall}."
            )

    @property
    def size(self) -> float:
        given = self.parameters
        rate = self.request.peak_rate or given.arrival_rate
        if given.population == math.inf:
            return self.request.expected(rate)
        rate *= given.population
        if given.capacity >= given.population:  # then no source calls again before it has left
            leaving = given.servers * given.service_rate + given.population * given.abandon_rate
            rate = min(rate, leaving)
        return self.request.expected(rate)

    @property
    def effort(self) -> float:
        if self.parameters.population < math.inf:
            return super().effort if self.parameters.discipline == "FCFS" else choice.effort(None)
        is_impatient = self.parameters.abandon_rate > 0
        engine = choice.fast_engine(self._rules, is_impatient=is_impatient, has_classes=False)
        return choice.effort(engine)

    def follow(self, random: Streams, progress: Progress) -> QueueRun:
        given, request, clock = self.parameters, self.request, self._clock()

        def in_ticks(law: Distribution, stream: np.random.Generator) -> Draw:
            return lambda size: clock.whole(law.rvs(size, stream))

        gaps = in_ticks(given.interarrival, random.arrivals)
        services = in_ticks(given.service, random.services)
        patience = None
        if given.abandon_rate:
            patience = exponentials(clock.scale / given.abandon_rate, random.patience)
        # An arrival at the very end counts, whichever way the product was rounded.
        until = request.until * clock.scale * (1 + 1e-15 * (clock.ticks is not None))
        source = self._from_outside if given.population == math.inf else self._from_sources
        records = source((gaps, services, patience), until, random, progress)._in_units(clock.scale)

        is_random = given.abandon_rate > 0 or given.interarrival.scv() + given.service.scv() > 0
        end = request.end(records.arrivals)
        window = cut_window(
            records.arrivals, end, request.batching, caveat=self._caveat, is_random=is_random
        )
        return QueueRun(given, self._rules, records, window)

    def _from_outside(
        self, draws: Draws, until: float, random: Streams, progress: Progress
    ) -> Records:
        gaps, services, patience = draws
        if rate_at := self.request.arrival_rate:
            arrivals = varying_arrivals(rate_at, self.request.peak_rate, random.arrivals, until)
        else:
            arrivals = renewal_arrivals(gaps, self.request.count, until)
        count = arrivals.size
        customers = Customers(arrivals, services(count), patience(count) if patience else None)
        return choice.serve(customers, self._rules, random, progress)

    def _from_sources(
        self, draws: Draws, until: float, random: Streams, progress: Progress
    ) -> Records:
        gaps, services, patience = draws
        limits = endless(patience) if patience else repeat(math.inf)
        count = None if self.request.count == math.inf else int(self.request.count)
        demands = islice(zip(endless(services), limits, strict=False), count)
        sources = int(self.parameters.population)
        if self._rules.discipline == "FCFS":
            return in_order.finite_sources(
                self._rules, sources, endless(gaps), demands, until, progress
            )
        station = general.empty_station(self._rules, endless(random.choices.random))
        return general.finite_sources(station, sources, endless(gaps), demands, until, progress)

    @property
    def _rules(self) -> Rules:
        return Rules(self.parameters.servers, self.parameters.capacity, self.parameters.discipline)

    def _clock(self) -> Clock:
        gaps, services = self.parameters.interarrival, self.parameters.service
        if isinstance(gaps, Discrete) and isinstance(services, Discrete):
            return common_clock(gaps.values, services.values)
        return Clock()

    @property
    def _caveat(self) -> str:
        given = self.parameters
        if self.request.arrival_rate:
            return caveats.VARYING
        if not given.settles:
            return caveats.OVERLOADED
        is_unbounded = given.most_in_system == math.inf and not given.abandon_rate
        can_pile_up = is_unbounded and given.servers < math.inf
        return caveats.HEAVY_TAIL if can_pile_up and given.service.scv() == math.inf else ""
