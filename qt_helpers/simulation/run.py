"""`qt.simulate`: draw gaps and service times, and follow the customers."""

from typing import Protocol

import numpy as np

from qt_helpers import validation
from qt_helpers.parameters.queue import QueueParameters
from qt_helpers.simulation.lindley import single_server_waits
from qt_helpers.simulation.records import Records
from qt_helpers.simulation.result import QueueRun

MAX_CUSTOMERS = 50_000_000


class Model(Protocol):
    @property
    def parameters(self) -> QueueParameters: ...


def simulate(
    model: Model, *, customers: int = 100_000, seed: int | None = None, confidence: float = 0.95
) -> QueueRun:
    """Follow `customers` arrivals through a model that starts empty.

    The result has the model's measure names. Each is an estimate with a `value` and an interval
    from `low` to `high`. The same seed gives the same result; without one, each run differs.
    """
    parameters = getattr(model, "parameters", None)
    if not isinstance(parameters, QueueParameters):
        raise ValueError(f"model must be made by qt.queue, not {model!r:.80}.")
    if parameters != QueueParameters(parameters.interarrival, parameters.service):
        raise NotImplementedError("The simulator runs G/G/1 queues, first come first served.")
    if parameters.arrival_rate == 0:
        raise ValueError("arrival_rate is 0, so no customer ever arrives to be simulated.")
    customers = validation.whole("customers", customers, least=1, most=MAX_CUSTOMERS)
    confidence = validation.fraction("confidence", confidence)
    seed = None if seed is None else validation.whole("seed", seed)

    # Separate streams: changing the service law leaves the arrivals as they were.
    arrival_stream, service_stream = np.random.default_rng(seed).spawn(2)
    gaps = parameters.interarrival.rvs(customers, arrival_stream)
    services = parameters.service.rvs(customers, service_stream)
    records = Records(np.cumsum(gaps), single_server_waits(gaps, services), services)
    return QueueRun(parameters, records, confidence)
