"""Work in blocks, so that a long run can report its progress at no cost to the inner loops."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qt_helpers import validation
from qt_helpers.validation import Floats

BLOCK = 2**14
# Five to ten seconds. A bar that went by the clock would make a notebook's stored output depend on
# the machine, so it goes by the amount of work.
LONG_RUN = 5_000_000


@dataclass(frozen=True)
class Progress:
    advance: Callable[[int], object] = lambda _: None

    def blocks(self, count: int) -> Iterator[slice]:
        for first in range(0, count, BLOCK):
            last = min(first + BLOCK, count)
            yield slice(first, last)
            self.advance(last - first)

    def rows(self, *columns: NDArray[Any]) -> Iterator[Any]:
        """Like zip, but it gives Python's own numbers, on which a loop runs much faster."""
        return chain.from_iterable(
            zip(*(column[block].tolist() for column in columns), strict=True)
            for block in self.blocks(columns[0].size)
        )

    def columns(self, rows: Iterator[tuple[float, ...]], width: int) -> list[Floats]:
        """Run a loop that yields rows to its end, and return an array for each column."""
        blocks: list[Floats] = []
        pack = struct.Struct(f"{width}d").pack  # quicker than any way that NumPy has to read rows
        while not blocks or len(blocks[-1]) == BLOCK:
            numbers = np.frombuffer(b"".join(starmap(pack, islice(rows, BLOCK))))
            blocks.append(numbers.reshape(-1, width))
            self.advance(len(blocks[-1]))
        return [np.concatenate([block[:, i] for block in blocks]) for i in range(width)]


@contextmanager
def progress_bar(total: float, effort: float, wanted: object) -> Iterator[Progress]:
    """A bar for `total` items that cost `effort` each. It goes when the work ends or is stopped."""
    if not (total * effort > LONG_RUN if wanted is None else validation.flag("progress", wanted)):
        yield Progress()
        return
    from tqdm.auto import tqdm

    with tqdm(total=round(total), desc="Simulating", unit="", unit_scale=True, leave=False) as bar:
        yield Progress(bar.update)
