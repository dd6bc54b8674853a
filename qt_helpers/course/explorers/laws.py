"""A family of distributions for the explorers that have a control for c²."""

from qt_helpers.distributions import Deterministic, Distribution, Erlang, Hyperexponential


def law_with(scv: float, mean: float) -> Distribution:
    """The c² is exact if it is 0, one over a whole number, or above 1."""
    if scv == 0:
        return Deterministic(mean)
    if scv <= 1:
        return Erlang(round(1 / scv), mean=mean)
    return Hyperexponential.balanced(mean=mean, scv=scv)
