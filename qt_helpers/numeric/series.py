"""Long products and sums that keep their digits."""

import math

import numpy as np
import scipy

from qt_helpers.validation import Floats

# A weight this far below the largest, as a natural logarithm, is zero in floating point.
NEGLIGIBLE = 800.0


def log_products(log_ratios: Floats, *, from_peak: bool = True) -> Floats:
    """log w_k, where w_(k+1) / w_k is ratio k. The largest weight is 1, or else the first is.

    A plain running sum rounds at every step, and over a million equal terms those errors add up
    to 1e-8. So each term is split into a coarse part, which adds exactly, and a tiny remainder.
    """
    coarse = np.round(log_ratios * 2.0**16) / 2.0**16
    sums = np.zeros((2, log_ratios.size + 1))
    np.cumsum(coarse, out=sums[0, 1:])
    np.cumsum(log_ratios - coarse, out=sums[1, 1:])
    if from_peak:
        sums -= sums[:, [np.argmax(sums[0] + sums[1])]]
    return np.asarray(sums[0] + sums[1])


def log_ratio(top: Floats, bottom: Floats) -> Floats:
    """log(top / bottom) for positive numbers, accurate near 1 and free of overflow."""
    result = np.log(top) - np.log(bottom)
    near = np.abs(result) < 0.5
    result[near] = np.log1p((top[near] - bottom[near]) / bottom[near])
    return result


def normalised(log_weights: Floats) -> Floats:
    logs = log_weights - log_weights.max()
    weights = np.exp(logs, out=np.zeros(logs.size), where=logs > -NEGLIGIBLE)  # underflow is slow
    return np.asarray(weights / weights.sum())


def log_sum(logs: Floats) -> float:
    """As scipy.special.logsumexp, whose checks would cost more than the sum inside a search."""
    top = float(logs.max())
    return top + math.log(np.exp(logs - top).sum())


def tail_sums(values: Floats) -> Floats:
    """Entry k is the sum from k on. Adding from the far end keeps small tails accurate."""
    return np.cumsum(values[::-1])[::-1]


# scipy.signal.lfilter would do for these two, but importing it loads all of scipy.stats.
def fading_sums(values: Floats, loss: float) -> Floats:
    """y[n] = values[n] + (1 - loss) y[n - 1]. Each pass doubles how far back the sums reach."""
    sums, reach = values.copy(), 1
    while reach < sums.size and loss < 1 and (kept := math.exp(reach * math.log1p(-loss))):
        sums[reach:] += kept * sums[:-reach]
        reach *= 2
    return sums


def renewal_sums(values: Floats, feedback: Floats) -> Floats:
    """y[n] = values[n] + feedback[0] y[n - 1] + feedback[1] y[n - 2] + ..., with no subtraction.

    It goes a block at a time. Within one, `echo` is what a single 1 among the values grows into.
    """
    echo = np.ones(min(values.size, 64))
    for n in range(1, echo.size):
        echo[n] = feedback[:n] @ echo[n - 1 :: -1]
    sums = values.copy()
    for low in range(0, sums.size, echo.size):
        block = sums[low : low + echo.size]
        if low:
            block += np.convolve(feedback[: low + block.size - 1], sums[:low], "valid")
        block[:] = np.convolve(block, echo)[: block.size]
    return sums


def poisson_weights(mean: float) -> tuple[int, Floats]:
    """The Poisson probabilities that are not zero in floating point, and the count of the first.

    They are built outwards from the mode by their ratios and then scaled to add up to 1. The
    usual exp(k ln x - x - ln k!) would lose a digit for each digit of the mean.
    """
    mode, reach = int(mean), int(39 * math.sqrt(mean)) + 1
    first = max(mode - reach, 0)
    below = np.cumprod(np.arange(mode, first, -1) / mean)[::-1]
    above = np.cumprod(mean / np.arange(mode + 1, mode + reach + 300))
    weights = np.concatenate([below, [1.0], above[above > 0]])
    return first, weights / weights.sum()


def one_less_exprel(y: Floats) -> Floats:
    """1 - (1 - exp(-y)) / y, by its series where the difference would cancel."""
    small = np.clip(y, -0.1, 0.1)
    series = small * np.polyval(1 / scipy.special.factorial(np.arange(12, 1, -1)), -small)
    return np.where(y == small, series, 1 - scipy.special.exprel(-y))
