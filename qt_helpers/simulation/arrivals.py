"""The times at which customers come from outside."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qt_helpers import validation
from qt_helpers.simulation.streams import exponentials, growing_blocks
from qt_helpers.validation import Floats


def renewal_arrivals(draw_gaps: Callable[[int], Floats], count: float, until: float) -> Floats:
    """Add up independent gaps, until there are `count` arrivals or the time is `until`."""
    if count < math.inf:
        gaps = draw_gaps(int(count))
        return np.cumsum(gaps, out=gaps)
    blocks, now = [], 0.0
    for gaps in growing_blocks(draw_gaps):
        gaps[0] += now
        times = np.cumsum(gaps)
        blocks.append(times[times <= until])
        if (now := times[-1]) > until:
            break
    return np.concatenate(blocks)


def poisson_arrivals(
    rate: float, stream: np.random.Generator, count: float, until: float
) -> Floats:
    return renewal_arrivals(exponentials(1 / rate, stream), count, until)


def varying_arrivals(
    rate_at: Callable[[float], Any], peak_rate: float, stream: np.random.Generator, until: float
) -> Floats:
    """Thinning: let customers come at the peak rate, and keep each with chance rate / peak."""
    gap_stream, coin_stream = stream.spawn(2)
    candidates = poisson_arrivals(peak_rate, gap_stream, math.inf, until)

    def checked_rate(t: float) -> float:
        value = rate_at(t)
        rate = value if type(value) is float else validation.as_float(value)
        if not 0 <= rate <= peak_rate * (1 + validation.SUM_TOLERANCE):
            raise ValueError(
                f"arrival_rate({t:.6g}) must be a number from 0 to peak_rate, which is "
                f"{peak_rate:g}; not {value!r:.80}."
            )
        return rate

    rates = np.fromiter(map(checked_rate, map(float, candidates)), float)
    return candidates[coin_stream.random(candidates.size) * peak_rate < rates]
