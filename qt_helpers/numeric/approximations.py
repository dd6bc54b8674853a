"""The mean wait under general arrivals, from means and squared coefficients of variation alone."""

import math

from qt_helpers import validation
from qt_helpers.numeric.queues import queue
from qt_helpers.parameters.queue import MAX_COUNT


def kingman_bound(
    *, arrival_rate: float, service_rate: float, interarrival_scv: float, service_scv: float
) -> float:
    """An upper bound on the mean wait in G/G/1: λ(σ_a² + σ_s²) / (2(1 - ρ))."""
    model = queue("M/M/1", arrival_rate=arrival_rate, service_rate=service_rate)
    load = model.utilization  # raises if the queue is overloaded
    spread = _scv("interarrival_scv", interarrival_scv) + load**2 * _scv("service_scv", service_scv)
    return spread / (2 * model.throughput * model.parameters.spare) if load else 0.0


def kingman_approximation(
    *, arrival_rate: float, service_rate: float, interarrival_scv: float, service_scv: float
) -> float:
    """About the mean wait in G/G/1. It is exact for Poisson arrivals, and best near full load.

    >>> kingman_approximation(arrival_rate=3, service_rate=4, interarrival_scv=1, service_scv=0)
    0.375
    """
    return allen_cunneen_approximation(
        arrival_rate=arrival_rate,
        service_rate=service_rate,
        servers=1,
        interarrival_scv=interarrival_scv,
        service_scv=service_scv,
    )


def allen_cunneen_approximation(
    *,
    arrival_rate: float,
    service_rate: float,
    servers: int,
    interarrival_scv: float,
    service_scv: float,
) -> float:
    """About the mean wait in G/G/m: that of M/M/m, times the average of the two c²."""
    servers = validation.whole("servers", servers, least=1, most=MAX_COUNT)
    spread = _scv("interarrival_scv", interarrival_scv) + _scv("service_scv", service_scv)
    wait = queue(f"M/M/{servers}", arrival_rate=arrival_rate, service_rate=service_rate).mean_wait
    return wait * spread / 2 if wait else 0.0


def _scv(name: str, value: float) -> float:
    return (
        math.inf if validation.as_float(value) == math.inf else validation.non_negative(name, value)
    )
