"""What a queue is, with no solving. This is all that the simulator reads of a model."""

import math
import re
from dataclasses import dataclass

from qt_helpers import validation
from qt_helpers.distributions import Deterministic, Distribution, Exponential
from qt_helpers.tables import rounded

_LAWS = {"M": Exponential, "D": Deterministic}


@dataclass(frozen=True)
class QueueParameters:
    """One server and an unlimited waiting room, fed by independent gaps and service times."""

    kendall: str
    interarrival: Distribution
    service: Distribution

    @property
    def arrival_rate(self) -> float:
        return self.interarrival.rate

    @property
    def service_rate(self) -> float:
        return self.service.rate

    @property
    def settles(self) -> bool:
        """Whether long-run averages exist. With no randomness, even a full load settles."""
        if self.interarrival.var() == self.service.var() == 0:
            return self.arrival_rate <= self.service_rate
        return self.arrival_rate < self.service_rate

    def __str__(self) -> str:
        arrival, service = rounded(self.arrival_rate), rounded(self.service_rate)
        return f"{self.kendall} with arrival rate {arrival} and service rate {service}"


def queue_parameters(
    kendall: str,
    arrival_rate: float | None,
    interarrival: Distribution | None,
    service_rate: float | None,
    service: Distribution | None,
) -> QueueParameters:
    """Check the arguments of `qt.queue` against each other."""
    text = "".join(kendall.split()).upper().replace("∞", "INF") if isinstance(kendall, str) else ""
    match = re.fullmatch(r"([MD])/([MD])/1(?:/(?:INF)?){0,2}", text)
    if not match:
        raise ValueError(
            f"kendall must name a single-server queue with M or D for its arrivals and its "
            f"service, such as 'M/M/1' or 'D/D/1', not {kendall!r:.80}."
        )
    if arrival_rate is not None:
        arrival_rate = validation.non_negative("arrival_rate", arrival_rate)
    if service_rate is not None:
        service_rate = validation.positive("service_rate", service_rate)
    gaps = _law(match[1], "arrival_rate", arrival_rate, "interarrival", interarrival)
    work = _law(match[2], "service_rate", service_rate, "service", service)
    if not math.isfinite(work.mean()):
        raise ValueError(f"service must have a finite mean, not {work!r}.")
    return QueueParameters(f"{match[1]}/{match[2]}/1", gaps, work)


def _law(
    letter: str, rate_name: str, rate: float | None, law_name: str, law: Distribution | None
) -> Distribution:
    if (rate is None) == (law is None):
        raise ValueError(f"Give exactly one of {rate_name} and {law_name}.")
    kind = _LAWS[letter]
    if rate is not None:
        return Exponential(rate=rate) if letter == "M" else Deterministic.at_rate(rate)
    if not isinstance(law, kind):
        raise ValueError(f"{law_name} must be a qt.{kind.__name__} to match {letter}, not {law!r}.")
    return law
