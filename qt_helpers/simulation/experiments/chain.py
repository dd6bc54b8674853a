"""Simulate a `qt.DTMC`, a `qt.CTMC` or a `qt.BirthDeath`."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice, takewhile

import numpy as np

from qt_helpers import validation
from qt_helpers.parameters.birth_death import BirthDeathParameters
from qt_helpers.parameters.chain import ChainParameters
from qt_helpers.simulation import caveats
from qt_helpers.simulation.batches import cut_window
from qt_helpers.simulation.engines.jumps import birth_death_jumps, chain_jumps, rates_at
from qt_helpers.simulation.experiments.base import Experiment
from qt_helpers.simulation.paths import SamplePath, StatePath
from qt_helpers.simulation.progress import Progress
from qt_helpers.simulation.request import MAX_RECORDS, Request
from qt_helpers.simulation.results.birth_death import BirthDeathRun
from qt_helpers.simulation.results.chain import ChainRun
from qt_helpers.simulation.streams import Streams, choose, endless
from qt_helpers.validation import Floats


class ChainExperiment(Experiment[ChainParameters]):
    options = ("steps", "start")
    unit = "steps"

    def check(self) -> None:
        _ = self._start

    @property
    def size(self) -> float:
        given = self.parameters
        return self.request.expected(given.moves.sum(axis=1).max() if given.is_continuous else 1)

    def follow(self, random: Streams, progress: Progress) -> ChainRun:
        given, request = self.parameters, self.request
        start = int(choose(self._start, random.choices, 1)[0])
        jumps = chain_jumps(given, start, *_chances(random))
        path, steps = _path(start, jumps, request.count, request, progress)
        window = cut_window(steps, path.times[-1], request.batching)
        return ChainRun(given, StatePath(path.times, path.counts, given.states), window, steps.size)

    @cached_property
    def _start(self) -> Floats:
        given, start = self.parameters, self.request.start
        try:
            return given.start_vector(given.states[0] if start is None else start)
        except ValueError as error:
            raise ValueError(f"start cannot be used. {error}") from None


class BirthDeathExperiment(Experiment[BirthDeathParameters]):
    options = ("steps", "customers", "start")
    unit = "steps"

    def check(self) -> None:
        self._start()

    @property
    def size(self) -> float:
        if "customers" in self.request.given:  # each is born and dies
            return 2 * self.request.count
        # Rates far from the start are not known yet, so `_path` watches the limit too.
        return self.request.expected(sum(rates_at(self.parameters, self._start())))

    def follow(self, random: Streams, progress: Progress) -> BirthDeathRun:
        given, request, start = self.parameters, self.request, self._start()
        by_births = "customers" in request.given
        births, count = (request.count, math.inf) if by_births else (math.inf, request.count)
        jumps = birth_death_jumps(given, start, births, *_chances(random))
        path, steps = _path(start, jumps, count, request, progress)
        is_stuck = not any(rates_at(given, int(path.counts[-1])))
        caveat = caveats.STUCK if is_stuck else ""
        window = cut_window(steps, path.times[-1], request.batching, caveat=caveat)
        return BirthDeathRun(given, path, window, steps.size)

    def _start(self) -> int:
        given, start = self.parameters, self.request.start
        if start is None:
            return given.lowest
        return validation.whole(
            "start", start, least=given.lowest, most=min(given.capacity, 10**15)
        )


def _chances(random: Streams) -> tuple[Iterator[float], Iterator[float]]:
    return endless(random.arrivals.standard_exponential), endless(random.choices.random)


def _path(
    start: int,
    jumps: Iterator[tuple[float, int]],
    count: float,
    request: Request,
    progress: Progress,
) -> tuple[SamplePath, Floats]:
    """The path to the end of the run, and the times of its steps."""
    if (until := request.until) < math.inf:
        jumps = takewhile(lambda jump: jump[0] <= until, jumps)
    jumps = islice(jumps, int(min(count, MAX_RECORDS + 1)))
    times, states = progress.columns(chain([(0.0, start)], jumps), width=2)
    steps = times[1:]
    if steps.size > MAX_RECORDS:
        raise ValueError(
            f"The run passed the limit of {MAX_RECORDS:,} steps at time {times[-1]:.4g}. "
            "Lower until, or give steps."
        )
    if times[-1] < until < math.inf:
        times, states = np.append(times, until), np.append(states, states[-1])
    return SamplePath(times, states.astype(np.int64)), steps
