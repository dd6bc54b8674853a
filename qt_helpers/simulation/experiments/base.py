"""What the experiments share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from qt_helpers.presentation.tables import rounded
from qt_helpers.simulation.progress import Progress
from qt_helpers.simulation.request import MAX_RECORDS, Request
from qt_helpers.simulation.results.base import Run
from qt_helpers.simulation.streams import Streams

Parameters = TypeVar("Parameters")


@dataclass(frozen=True)
class Experiment(ABC, Generic[Parameters]):
    """A model and a request, checked against each other. It can be sent to another process."""

    parameters: Parameters
    request: Request

    options: ClassVar[tuple[str, ...]] = ("customers",)
    unit: ClassVar[str] = "customers"
    limit: ClassVar[int] = MAX_RECORDS

    def __post_init__(self) -> None:
        for name in self.request.given:
            if name not in self.options:
                raise ValueError(
                    f"{name} does not apply to this model ({self.parameters}). "
                    f"It takes {', '.join(self.options)} and until."
                )
        self.check()
        if not self.size <= self.limit:
            raise ValueError(
                f"The run could take {rounded(self.size)} {self.unit}, and the limit is "
                f"{self.limit:,}. Lower {self.options[0]} or until."
            )

    def run(self, seed: int, progress: Progress | None = None) -> Run:
        result = self.follow(Streams(seed), progress or Progress())
        result.seed = seed
        return result

    def check(self) -> None:
        """Raise ValueError if the model cannot be run as asked."""

    @property
    @abstractmethod
    def size(self) -> float:
        """About how many records the run will make."""

    @property
    def effort(self) -> float:
        """The rough cost of one record, where a customer of the general engine costs 1."""
        return 0.5

    @abstractmethod
    def follow(self, random: Streams, progress: Progress) -> Run: ...
