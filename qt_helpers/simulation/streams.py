"""Random numbers. Each purpose has its own stream, and each stream is drawn in blocks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qt_helpers import validation
from qt_helpers.simulation.progress import BLOCK
from qt_helpers.validation import Floats


@dataclass(frozen=True)
class Streams:
    """Changing one part of a model leaves the numbers of the others as they were.

    Each stream's number is fixed for good, because every seeded result depends on it. A stream is
    made on first use, since making all four would be much of the cost of a short run.
    """

    seed: int

    @cached_property
    def arrivals(self) -> np.random.Generator:
        return self._stream(0)

    @cached_property
    def services(self) -> np.random.Generator:
        return self._stream(1)

    @cached_property
    def patience(self) -> np.random.Generator:
        return self._stream(2)

    @cached_property
    def choices(self) -> np.random.Generator:
        """Classes, routes, the next state, and who is next in random order."""
        return self._stream(3)

    def _stream(self, number: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number,)))


def checked_seed(seed: object) -> int:
    """The caller's seed, or else a fresh one from the operating system."""
    if seed is None:
        return int(np.random.SeedSequence().generate_state(1, np.uint64)[0])
    return validation.whole("seed", seed)


def growing_blocks(draw: Callable[[int], NDArray[Any]]) -> Iterator[NDArray[Any]]:
    """Blocks without end. They start small, so that a short run wastes little."""
    size = 64
    while True:
        yield draw(size)
        size = min(2 * size, BLOCK)


def endless(draw: Callable[[int], NDArray[Any]]) -> Iterator[Any]:
    """One number at a time, for a loop that cannot know how many it will need."""
    return chain.from_iterable(block.tolist() for block in growing_blocks(draw))


def exponentials(mean: float, stream: np.random.Generator) -> Callable[[int], Floats]:
    return lambda size: stream.exponential(mean, size)


def choose(weights: Floats, stream: np.random.Generator, size: int) -> NDArray[np.intp]:
    """Indices, each drawn with a chance in proportion to its weight."""
    bounds = np.cumsum(weights)
    return np.searchsorted(bounds / bounds[-1], stream.random(size), side="right")
