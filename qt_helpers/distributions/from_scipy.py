"""Accept a frozen scipy.stats distribution wherever one of ours is."""

import math
from typing import Any

import numpy as np

from qt_helpers.distributions.base import Distribution, exact_mean
from qt_helpers.distributions.discrete import Discrete
from qt_helpers.distributions.phases import Exponential
from qt_helpers.validation import Floats

MAX_VALUES = 1_000_000


def as_distribution(name: str, law: Any) -> Distribution:
    if isinstance(law, Distribution):
        return law
    if not all(hasattr(law, method) for method in ("support", "rvs", "isf", "args")):
        raise ValueError(
            f"{name} must be a distribution, such as qt.Exponential(mean=2) or "
            f"scipy.stats.gamma(2, scale=3), not {law!r:.80}."
        )
    low, mean = law.support()[0], law.mean()
    if np.ndim(mean) or not low >= 0:
        raise ValueError(
            f"{name} must be one distribution, with valid parameters and no negative values; "
            f"this one starts at {low}."
        )
    exact_mean(f"The mean of {name}", float(mean))
    if hasattr(law, "pmf"):
        return _discrete(name, law)
    if law.dist.name == "expon" and low == 0:
        return Exponential(mean=float(mean))
    return SciPyDistribution(law)


def _discrete(name: str, law: Any) -> Discrete:
    low, high = law.support()
    if hasattr(law.dist, "xk"):  # made from a table of values
        return Discrete(law.dist.xk + (low - law.dist.xk.min()), law.dist.pk)
    count = 64
    while low + count <= high and law.pmf(low + count) + (law.cdf(low + count) < 0.5) > 1e-30:
        count *= 2
        if count > MAX_VALUES:
            raise ValueError(f"{name} has over {MAX_VALUES:,} likely values, which is the limit.")
    values = low + np.arange(count + 1)
    return Discrete(values, law.pmf(values))


class SciPyDistribution(Distribution):
    """A continuous distribution of scipy.stats. It is as accurate as SciPy's own methods."""

    _law: Any

    def __init__(self, law: Any) -> None:
        self._set(_law=law, _mean=exact_mean("mean", float(law.mean())))

    def scv(self) -> float:
        # SciPy reports some infinite moments as NaN.
        return float(
            np.nan_to_num(self._law.var(), nan=math.inf, posinf=math.inf) / self.mean() ** 2
        )

    def _moment(self, order: int) -> float:
        if order <= 2:
            return self.mean() if order == 1 else self.var() + self.mean() ** 2
        # Asked for a moment that does not exist, SciPy may integrate and return any number.
        shape = {3: "s", 4: "k"}.get(order, "k")
        return float(self._law.moment(order)) if np.isfinite(self._law.stats(shape)) else math.inf

    def _sf(self, t: Floats) -> Floats:
        return np.asarray(self._law.sf(t))

    def _cdf(self, t: Floats) -> Floats:
        return np.asarray(self._law.cdf(t))

    def _ppf(self, q: Floats) -> Floats:
        return np.asarray(self._law.ppf(q))

    def _isf(self, q: Floats) -> Floats:
        return np.asarray(self._law.isf(q))

    def _rvs(self, size: int, generator: np.random.Generator) -> Floats:
        return np.asarray(self._law.rvs(size=size, random_state=generator), dtype=float)

    def _key(self) -> tuple[object, ...]:
        return (self._law,)

    def __repr__(self) -> str:
        return f"scipy.stats.{self._law.dist.name} with mean {self.mean():.6g}"
