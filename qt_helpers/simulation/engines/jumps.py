"""Markov chains and birth-death processes: stay in a state for a while, then jump."""

from bisect import bisect
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import accumulate

from qt_helpers.parameters.birth_death import BirthDeathParameters
from qt_helpers.parameters.chain import ChainParameters

REMEMBERED_STATES = 2**16


def chain_jumps(
    chain: ChainParameters, state: int, clocks: Iterator[float], uniforms: Iterator[float]
) -> Iterator[tuple[float, int]]:
    """Yield (time, new state) until the chain is stuck. `clocks` are exponential with mean 1."""
    matrix = chain.moves if chain.is_continuous else chain.matrix

    @lru_cache(REMEMBERED_STATES)
    def ways_out(state: int) -> tuple[list[int], list[float], float]:
        row = slice(matrix.indptr[state], matrix.indptr[state + 1])
        *bounds, total = list(accumulate(matrix.data[row].tolist())) or [0.0]
        return matrix.indices[row].tolist(), bounds, total

    now = 0.0
    for clock, uniform in zip(clocks, uniforms, strict=False):
        targets, bounds, total = ways_out(state)
        if not total:
            return
        now += clock / total if chain.is_continuous else 1
        state = targets[bisect(bounds, uniform * total)]
        yield now, state


def birth_death_jumps(
    process: BirthDeathParameters,
    state: int,
    births: float,
    clocks: Iterator[float],
    uniforms: Iterator[float],
) -> Iterator[tuple[float, int]]:
    """The same, for at most so many births. One that is lost leaves the state as it was."""
    rates = lru_cache(REMEMBERED_STATES)(partial(rates_at, process))
    now = 0.0
    for clock, uniform in zip(clocks, uniforms, strict=False):
        up, down = rates(state)
        if not births or not up + down:
            return
        now += clock / (up + down)
        if uniform * (up + down) < up:
            births -= 1
            if state < process.capacity:
                state += 1
        else:
            state -= 1
        yield now, state


def rates_at(process: BirthDeathParameters, k: int) -> tuple[float, float]:
    """The rates up and down from state k."""
    try:
        down = process.rate("death", k) if k > process.lowest else 0.0
        return process.birth_rate(k), down
    except OverflowError:
        raise ValueError(f"birth and death must give finite rates, but at {k} do not.") from None
