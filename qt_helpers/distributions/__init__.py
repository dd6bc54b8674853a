"""The laws of gaps and service times. They describe a model and solve nothing."""

from qt_helpers.distributions.base import Distribution
from qt_helpers.distributions.continuous import LogNormal, Pareto, Uniform
from qt_helpers.distributions.discrete import Deterministic, Discrete, Empirical
from qt_helpers.distributions.from_scipy import as_distribution
from qt_helpers.distributions.phases import Erlang, Exponential, Hyperexponential

__all__ = [
    "Deterministic",
    "Discrete",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Hyperexponential",
    "LogNormal",
    "Pareto",
    "Uniform",
    "as_distribution",
]
