"""The distribution of the jobs in a closed network, by convolution.

The joint law is that of independent birth-death stations, given that their total is the
population. Multiplying all the loads by one factor leaves that law alone. We choose the factor that
makes the population the mean total. Then every number in the convolutions is a probability, the
ones that matter are large, and nothing is subtracted. The usual recursion for several servers finds
an idle probability as 1 minus the rest, and that is what ruins it for large populations.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from qt_helpers.numeric.series import log_products, normalised
from qt_helpers.validation import Floats

MAX_ENTRIES = 20_000_000
MAX_PRODUCTS = 2e10


@dataclass(frozen=True)
class JobLaw:
    """Row i of `alone` is station i's law on its own, and of `marginals` its law in the network."""

    alone: Floats
    marginals: Floats
    chance_of_population: float


def job_law(loads: Floats, servers: Floats, population: int) -> JobLaw:
    """`loads` is each station's visit ratio over its service rate."""
    if loads.size * population > MAX_ENTRIES:
        raise ValueError(
            f"population times the number of stations must be at most {MAX_ENTRIES:,}."
        )
    counts = np.arange(population + 1)
    is_used = loads > 0
    if is_used.sum() == 1:
        certain = np.array([counts == population * used for used in is_used], dtype=float)
        return JobLaw(certain, certain, 1.0)

    slowest = np.max(loads / np.minimum(servers, population))
    busy = np.minimum(counts[1:], servers[is_used, None])
    log_ratios = np.log(loads[is_used, None] / busy / slowest)
    rough = np.cumsum(np.pad(log_ratios, [(0, 0), (1, 0)]), axis=1)

    def excess(tilt: float) -> float:
        return float(sum(normalised(row + tilt * counts) @ counts for row in rough)) - population

    tilt = scipy.optimize.brentq(excess, -50, 750, xtol=0.05 / population, maxiter=200)
    alone = np.array([counts == 0] * loads.size, dtype=float)
    alone[is_used] = [normalised(log_products(row + tilt)) for row in log_ratios]

    # The other stations' total, for each station, from the totals before it and after it.
    before, after = _running_totals(alone), _running_totals(alone[::-1])[::-1]
    others = np.array([_add(first, second) for first, second in zip(before, after, strict=True)])
    joint = alone * others[:, ::-1]
    return JobLaw(alone, joint / joint.sum(axis=1, keepdims=True), float(joint[0].sum()))


def _running_totals(laws: Floats) -> list[Floats]:
    totals = [(np.arange(laws.shape[1]) == 0).astype(float)]
    for law in laws[:-1]:
        totals.append(_add(totals[-1], law))
    return totals


def _add(first: Floats, second: Floats) -> Floats:
    """The law of the sum of two counts, up to the population."""
    spans = [np.flatnonzero(law > 1e-305)[[0, -1]] + [0, 1] for law in (first, second)]
    if math.prod(float(high - low) for low, high in spans) > MAX_PRODUCTS:
        raise ValueError("population is too large for a network with several equal bottlenecks.")
    (a, b), (c, d) = spans
    total = np.zeros(2 * first.size)
    total[a + c : b + d - 1] = np.convolve(first[a:b], second[c:d])
    return total[: first.size]
