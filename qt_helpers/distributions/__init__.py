"""The laws of gaps and service times. They describe a model and solve nothing."""

from qt_helpers.distributions.base import Distribution
from qt_helpers.distributions.elementary import Deterministic, Exponential

__all__ = ["Deterministic", "Distribution", "Exponential"]
