"""One server that takes Poisson classes in order of priority."""

from collections.abc import Iterable
from dataclasses import dataclass

from qt_helpers import validation
from qt_helpers.distributions import Distribution, as_distribution
from qt_helpers.validation import Floats


@dataclass(frozen=True, eq=False)
class PriorityParameters:
    """The highest class comes first. A preempted service resumes where it stopped."""

    arrival_rates: Floats
    services: tuple[Distribution, ...]
    preemptive: bool

    def __str__(self) -> str:
        kind = "preemptive" if self.preemptive else "non-preemptive"
        return f"M/G/1 with {len(self.services)} {kind} priority classes"


def priority_parameters(
    arrival_rates: object, services: object, preemptive: object
) -> PriorityParameters:
    rates = validation.vector("arrival_rates", arrival_rates)
    laws = list(services) if isinstance(services, Iterable) else []
    if len(laws) != rates.size:
        raise ValueError(f"services must list {rates.size} distributions, one for each class.")
    checked = tuple(as_distribution("Each of services", law) for law in laws)
    if any(law.rate == 0 for law in checked):
        raise ValueError("Each of services must have a finite mean.")
    return PriorityParameters(rates, checked, validation.flag("preemptive", preemptive))
