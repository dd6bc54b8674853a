"""Averages over a distribution, as weighted sums.

E[f(X)] is the integral of f(ppf(u)) over 0 < u < 1. That needs no density, and so it copes with
densities that are infinite or that jump. The panels shrink geometrically towards both ends, down
to a probability of 1e-300, which covers heavy tails and rare events alike.
"""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from qt_helpers.distributions import Discrete, Distribution, Exponential, Hyperexponential
from qt_helpers.distributions.from_scipy import SciPyDistribution
from qt_helpers.numeric.series import tail_sums
from qt_helpers.validation import Floats

_EDGES = np.concatenate([[0], 4.0 ** np.arange(-498, -2), np.arange(1, 9) / 16])


def gauss_points(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre points and weights, with a row for each panel."""
    points, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + points), half * weights


def nodes(law: Distribution, breaks: ArrayLike = ()) -> tuple[Floats, Floats]:
    """Rising times x and weights w such that E[f(X)] = Σ w f(x), for f smooth between `breaks`."""
    if isinstance(law, Discrete):
        return law.values, law.probabilities
    if isinstance(law, Hyperexponential):
        branches = [nodes(Exponential(mean=mean), breaks) for mean in law.means]
        parts = [(x, share * w) for (x, w), share in zip(branches, law.probabilities, strict=True)]
    else:
        parts = [
            _half(law, law._ppf, np.atleast_1d(law.cdf(breaks))),
            _half(law, law._isf, np.atleast_1d(law.sf(breaks))),
        ]
    x, w = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(x, kind="stable")
    return x[order], w[order]


def _half(
    law: Distribution, quantile: Callable[[Floats], Floats], shares: Floats
) -> tuple[Floats, Floats]:
    """The nodes on one side of the median, placed by their distance from that end."""
    # Some of SciPy's quantile functions search for each value, so they get fewer panels.
    least = 1e-40 if isinstance(law, SciPyDistribution) else 1e-300
    edges = np.concatenate([_EDGES, shares[shares < 0.5]])
    u, w = gauss_points(np.unique(edges[(edges == 0) | (edges > least)]), 16)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a far quantile may be out of reach
        x = quantile(u.ravel())
    is_reached = np.isfinite(x)
    return x[is_reached], w.ravel()[is_reached]


@lru_cache(maxsize=32)
def landmarks(law: Distribution) -> Floats:
    """Times between which the law's survival function is smooth and changes modestly."""
    x, w = nodes(law)
    if isinstance(law, Discrete):
        return x
    return np.unique(x[w > 1e-25][::4])


def mean_beyond(law: Distribution, times: Floats) -> Floats:
    """E[X; X > t] for each time: the part of the mean that longer values bring."""
    x, w = nodes(law, times)
    beyond = np.append(tail_sums(x * w), 0)[np.searchsorted(x, times, side="right")]
    # A very heavy tail holds some of its mean even beyond the last node.
    unreached = law.mean() - x @ w
    return np.asarray(beyond + (unreached if unreached > 1e-13 * law.mean() else 0))


def cell_integrals(law: Distribution, step: float, cells: int) -> tuple[Floats, Floats]:
    """Over each cell [jh, (j+1)h], the integrals of P[X > x] and of (x - jh) P[X > x]."""
    grid = step * np.arange(cells + 1)
    marks = landmarks(law)
    edges = np.union1d(grid, marks[marks < grid[-1]])
    x, w = gauss_points(edges, 3)
    pieces = w * law.sf(x)
    cell = np.searchsorted(grid, edges[:-1], side="right") - 1
    moments = (pieces * (x - grid[cell, None])).sum(axis=1)
    totals = [np.bincount(cell, x, cells).astype(float) for x in (pieces.sum(axis=1), moments)]
    return totals[0], totals[1]


def lattice_pmf(tail: Floats) -> Floats:
    """The probabilities of 0, 1, 2, ... given those of exceeding each."""
    return np.maximum(-np.diff(tail, prepend=1.0), 0)
