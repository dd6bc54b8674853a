"""Random numbers. Each purpose has its own stream, and each stream is drawn in blocks."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qt_helpers import validation
from qt_helpers.simulation.progress import BLOCK
from qt_helpers.validation import Floats


class Streams(NamedTuple):
    """Changing one part of a model leaves the numbers of the others as they were.

    The order is fixed for good, because every seeded result depends on it.
    """

    arrivals: np.random.Generator
    services: np.random.Generator
    patience: np.random.Generator
    # Classes, routes, the next state, and who is next in random order.
    choices: np.random.Generator


def streams(seed: int) -> Streams:
    return Streams(*map(np.random.default_rng, np.random.SeedSequence(seed).spawn(4)))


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
