"""Move a distribution forward in time, with sums of positive terms only.

Uniformization turns a continuous-time chain into a discrete one that steps at the events of a
Poisson process. That costs a step for each event. When there would be too many, as in a stiff
chain, the transition matrix of a short time is squared again and again.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qt_helpers.numeric.series import poisson_weights
from qt_helpers.validation import Floats

MAX_RESULTS = 10**8
# Costs are counted in multiplications of a sparse product. The limit is a few minutes' work.
MAX_COST = 2e11


def evolve_in_time(moves: sparse.csr_array, start: NDArray[Any], times: Floats) -> Floats:
    """The distribution at each time, where `moves` holds the rates. `start` may be a matrix."""
    leaving = moves.sum(axis=1)
    clock = float(leaving.max()) or 1.0
    step = sparse.csr_array(moves / clock + sparse.diags_array((clock - leaving) / clock))
    with np.errstate(over="ignore"):
        events = np.minimum(clock * times, 1e300)
    most = float(events.max(initial=0))
    if _is_squaring_cheaper(step, start, times, most + 40 * math.sqrt(most) + 300, 20):
        dense = step.toarray()
        results = [start @ _poisson_power(dense, float(mean)) for mean in events.flat]
    else:
        results = _mix_steps(step, start, [poisson_weights(float(mean)) for mean in events.flat])
    return np.minimum(np.reshape(results, times.shape + start.shape), 1)


def evolve_in_steps(step: sparse.csr_array, start: NDArray[Any], counts: Floats) -> Floats:
    """The distribution after each number of steps. `start` may be a matrix."""
    step = sparse.csr_array(sparse.diags_array(1 / step.sum(axis=1)) @ step)
    if _is_squaring_cheaper(step, start, counts, float(counts.max(initial=0)), 0):
        dense = step.toarray()
        results = [_after_steps(start, dense, int(count)) for count in counts.flat]
    else:
        results = _mix_steps(step, start, [(int(count), np.ones(1)) for count in counts.flat])
    return np.minimum(np.reshape(results, counts.shape + start.shape), 1)


def _is_squaring_cheaper(
    step: sparse.csr_array, start: NDArray[Any], times: Floats, steps: float, set_up: int
) -> bool:
    size = step.shape[0]
    if times.size * start.size > MAX_RESULTS:
        raise ValueError(f"t asks for more than the limit of {MAX_RESULTS:,} probabilities.")
    stepping = steps * (step.nnz * (start.size // size) + start.size + 5000)
    squaring = times.size * (math.log2(steps + 1) + set_up) * (size**3 / 20 + 5 * size**2 + 10_000)
    if min(stepping, squaring) > MAX_COST:
        raise ValueError(
            f"t is too far ahead for a chain of {size:,} states: it needs {steps:.3g} steps. "
            "Choose an earlier time, or use the steady state."
        )
    # A few steps are always taken one by one, which keeps even the tiniest probabilities.
    return squaring < stepping > 2e7


def _mix_steps(
    step: sparse.csr_array, start: NDArray[Any], mixes: list[tuple[int, Floats]]
) -> list[Floats]:
    """For each mix (first, weights), the weighted sum of the distributions from step `first` on."""
    forward, now = sparse.csr_array(step.T), start.T.astype(float)
    totals = [np.zeros(now.shape) for _ in mixes]
    end = max((first + weights.size for first, weights in mixes), default=0)
    block = max(min(512, 2**22 // now.size), 1)
    for low in range(0, end, block):
        stored = np.empty((min(block, end - low), *now.shape))
        for n in range(len(stored)):
            stored[n], now = now, forward @ now
        now /= now.sum(axis=0)  # or rounding errors in the rows of `step` would compound
        for total, (first, weights) in zip(totals, mixes, strict=True):
            begin, stop = max(first, low), min(first + weights.size, low + len(stored))
            if begin < stop:
                part = weights[begin - first : stop - first]
                total += np.tensordot(part, stored[begin - low : stop - low], 1)
    return [total.T for total in totals]


def _squared(matrix: Floats) -> Floats:
    square = matrix @ matrix
    square[square < 1e-305] = 0  # subnormal numbers are very slow
    return np.asarray(square / square.sum(axis=1, keepdims=True))


def _after_steps(start: NDArray[Any], step: Floats, count: int) -> Floats:
    now = start.astype(float)
    while count:
        count, is_odd = divmod(count, 2)
        now = now @ step if is_odd else now
        step = _squared(step) if count else step
    return now


def _poisson_power(step: Floats, mean: float) -> Floats:
    """The transition matrix of a time in which `mean` events are expected."""
    # Enough halvings that even a path through every state needs few steps in each piece.
    halvings = math.ceil(math.log2(4 * max(mean, len(step))))
    piece = math.ldexp(mean, -halvings)
    matrix = term = np.eye(len(step))
    for n in range(1, 15):
        term = term @ step * (piece / n)
        matrix = matrix + term
    for _ in range(halvings):
        matrix = _squared(matrix)
    return matrix
