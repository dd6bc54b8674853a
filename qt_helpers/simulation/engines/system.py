"""What a queue's engine is given: the customers, and the rules by which they are served."""

import math
from dataclasses import dataclass

import numpy as np

from qt_helpers.simulation.records import Indices
from qt_helpers.validation import Floats


@dataclass(frozen=True)
class Rules:
    """The discipline orders the customers within a class."""

    servers: float = 1
    capacity: float = math.inf
    discipline: str = "FCFS"
    preemptive: bool = False


@dataclass(frozen=True, eq=False)
class Customers:
    """In order of arrival. `patience` is the longest that each will wait; class 0 is highest."""

    arrivals: Floats
    services: Floats
    patience: Floats | None = None
    classes: Indices | None = None

    def __len__(self) -> int:
        return self.arrivals.size

    @property
    def deadlines(self) -> Floats:
        """When each gives up, unless their service has started."""
        return self.arrivals + (math.inf if self.patience is None else self.patience)

    @property
    def levels(self) -> Indices:
        return np.zeros(len(self), np.intp) if self.classes is None else self.classes


def idle_servers(servers: float, customers: float) -> list[float]:
    """A heap of the times at which the servers come free. Spare servers are left out."""
    return [0.0] * int(min(servers, customers))
