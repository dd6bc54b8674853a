"""Sample paths, and the time that they spend in each state."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qt_helpers.simulation.records import Indices
from qt_helpers.validation import Floats, floats

# About so many steps of a path fit in the processor's cache.
_AT_ONCE = 2**13


@dataclass(frozen=True, eq=False)
class SamplePath:
    """N(t): the system holds counts[i] customers from times[i] until times[i + 1]."""

    times: Floats
    counts: NDArray[np.int64]

    def at(self, t: ArrayLike) -> Any:
        """The number in the system at time t: a whole number, or an array of them."""
        found = self.counts[step_at(self.times, t)]
        return found if found.ndim else int(found)


@dataclass(frozen=True, eq=False)
class StatePath:
    """A chain is in the state names[indices[i]] from times[i] until times[i + 1]."""

    times: Floats
    indices: NDArray[np.int64]
    names: Sequence[Hashable]

    @property
    def states(self) -> list[Hashable]:
        return [self.names[index] for index in self.indices.tolist()]

    def at(self, t: ArrayLike) -> Any:
        """The state at time t, or a list with the state at each of several times."""
        found = self.indices[step_at(self.times, t)]
        return [self.names[i] for i in found.flat] if found.ndim else self.names[found]


def step_at(times: Floats, t: ArrayLike) -> Any:
    t = floats("t", t)
    if ((t < 0) | (t > times[-1])).any():
        raise ValueError(
            f"t must lie from 0 to {times[-1]:.4g}, where the run ends. "
            "To see further, simulate more customers or set until=."
        )
    return np.searchsorted(times, t, side="right") - 1


def ascending(times: Floats) -> Floats:
    return times if (times[:-1] <= times[1:]).all() else np.sort(times)


def entries_and_exits(begins: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Each in ascending order. A stay of no length, or with a NaN, leaves no mark on a path."""
    stays = ends > begins
    if not stays.all():
        begins, ends = begins[stays], ends[stays]
    return ascending(begins), ascending(ends)


def count_path(entries: Floats, exits: Floats, end: float) -> SamplePath:
    """The path from 0 to `end` that steps up at each entry and down at each exit. Both ascend."""
    entries, exits = (x[: np.searchsorted(x, end, side="right")] for x in (entries, exits))
    is_closed = end in (0, *entries[-1:], *exits[-1:])
    times = np.concatenate([np.zeros(1), exits, entries, [] if is_closed else [end]])
    # The bits of a float that is not negative sort as its value does. Shifting out the sign leaves
    # room to mark the entries, so that one plain sort also says which way each step goes. An exit
    # that ties with an entry comes first, and so has left when the newcomer looks.
    steps = slice(1, 1 + exits.size + entries.size)
    keys = times[steps].view(np.uint64)
    keys <<= 1
    keys[exits.size :] |= 1
    keys.sort(kind="stable")  # which merges the two ascending runs in one pass
    counts = np.zeros(times.size, np.int64)
    counts[steps] = 2 * (keys.astype(np.int8) & 1) - 1
    keys >>= 1
    return SamplePath(times, np.cumsum(counts, out=counts))


def _time_spent(
    times: Floats, states: NDArray[np.int64], edges: Floats, steps: Indices
) -> tuple[Indices, Indices, Floats]:
    """Each slice and state that was seen, and for how long. Edge i falls in the step steps[i]."""
    first, last = steps[0], steps[-1]
    bounds = np.concatenate([edges[:1], times[first + 1 : last + 1], edges[-1:]])
    held = states[first : last + 1]
    lowest = held.min()
    cells, width = held - lowest, held.max() - lowest + 1
    if (inner := steps[1:-1] - first).size:  # an edge between two slices splits a step in two
        bounds, cells = (
            np.insert(bounds, inner + 1, edges[1:-1]),
            np.insert(cells, inner, cells[inner]),
        )
        cells += np.repeat(width * np.arange(inner.size + 1), np.diff(steps) + 1)
    spent = np.bincount(cells, bounds[1:] - bounds[:-1])
    seen = spent.nonzero()[0]
    return seen // width, seen % width + lowest, spent[seen].astype(float)


class Occupancy:
    """How long a path spent in each state, in each slice of time between the given edges."""

    def __init__(self, times: Floats, states: NDArray[np.int64], edges: Floats) -> None:
        self._slice_count = edges.size - 1
        steps = np.searchsorted(times, edges, side="right") - 1
        # The slices of a short run are taken many at a time, in a table of slices by states.
        group = max(self._slice_count * _AT_ONCE // times.size, 1)
        if group > 1:
            group = max(min(group, 16 * _AT_ONCE // (int(np.ptp(states)) + 1)), 1)
        found = []
        for low in range(0, self._slice_count, group):
            part = slice(low, low + group + 1)
            slices, seen, spent = _time_spent(times, states, edges[part], steps[part])
            found.append((low + slices, seen, spent))
        slices, seen_states, spent_times = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(seen_states, kind="stable")
        self._states: Indices = seen_states[order]
        self._slices, self._spent = slices[order], spent_times[order]

    def areas(self, height: Callable[[Indices], NDArray[Any]]) -> Floats:
        """The integral of height(state) over each slice."""
        return self._by_slice(self._slices, height(self._states) * self._spent)

    def time_in(self, state: int) -> Floats:
        """The time spent in one state during each slice."""
        rows = slice(*np.searchsorted(self._states, [state, state + 1]))
        return self._by_slice(self._slices[rows], self._spent[rows])

    def _by_slice(self, slices: Indices, amounts: Floats) -> Floats:
        return np.bincount(slices, amounts, self._slice_count).astype(float)
