"""From a target to the resources that meet it."""

from qt_helpers import validation


def service_rate_for_delay(*, arrival_rate: float, delay: float) -> float:
    """The service rate at which an M/M/1 queue has a mean time in the system of `delay`.

    >>> round(service_rate_for_delay(arrival_rate=500, delay=0.030), 2)
    533.33
    """
    arrival_rate = validation.non_negative("arrival_rate", arrival_rate)
    return arrival_rate + 1 / validation.positive("delay", delay)
