"""Networks of stations with exponential service and random routing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qt_helpers import validation
from qt_helpers.distributions.base import exact_mean
from qt_helpers.parameters.graphs import communicating_classes, reachable
from qt_helpers.parameters.queue import MAX_COUNT
from qt_helpers.presentation.tables import counted
from qt_helpers.validation import SUM_TOLERANCE, Floats, frozen

MAX_STATIONS = 2_000
MAX_POPULATION = 1_000_000
# A row that misses 1 by less than this is rounding error, not a way out.
LEAST_EXIT = 1e-14


@dataclass(frozen=True, eq=False)
class Stations:
    """routing[i, j] is the chance of going to station j after service at station i."""

    service_rates: Floats
    routing: Floats
    servers: Floats

    @property
    def exits(self) -> Floats:
        """The chance of leaving the network after each station."""
        exits = np.array([math.fsum([1, *-row]) for row in self.routing])
        return np.where(exits < LEAST_EXIT, 0, exits)


@dataclass(frozen=True, eq=False)
class OpenNetworkParameters(Stations):
    external_rates: Floats

    @cached_property
    def demands(self) -> Floats:
        """Visits asked of each station per unit time: enough to size a run, or to see overload."""
        used = reachable(self.routing, self.external_rates > 0)
        demands = np.zeros(used.size)
        onward = self.routing[used][:, used]
        demands[used] = np.linalg.solve(np.eye(used.sum()) - onward.T, self.external_rates[used])
        return demands

    def __str__(self) -> str:
        return f"Open network of {counted(self.service_rates.size, 'station')}"


@dataclass(frozen=True, eq=False)
class ClosedNetworkParameters(Stations):
    population: int

    def __str__(self) -> str:
        stations = counted(self.service_rates.size, "station")
        return f"Closed network of {stations} and {counted(self.population, 'job')}"


def open_network_parameters(
    external_rates: object, service_rates: object, routing: object, servers: object
) -> OpenNetworkParameters:
    rates, links, counts = _stations(service_rates, routing, servers)
    external = validation.vector("external_rates", external_rates, length=rates.size)
    if not external.any():
        raise ValueError("external_rates are all 0. With no arrivals, use qt.ClosedNetwork.")
    parameters = OpenNetworkParameters(rates, links, counts, external)
    trapped = reachable(links, external > 0) & ~reachable(links.T, parameters.exits > 0)
    if trapped.any():
        raise ValueError(
            f"routing has no exit from station {np.argmax(trapped)} (counting from 0), so jobs "
            "that reach it can never leave. A row's shortfall from 1 is the chance of leaving."
        )
    return parameters


def closed_network_parameters(
    population: object, service_rates: object, routing: object, servers: object
) -> ClosedNetworkParameters:
    jobs = validation.whole("population", population, least=1, most=MAX_POPULATION)
    rates, links, counts = _stations(service_rates, routing, servers)
    totals = links.sum(axis=1)
    if (short := np.flatnonzero(totals < 1 - SUM_TOLERANCE)).size:
        raise ValueError(
            f"In a closed network each row of routing must add up to 1, but row {short[0]} "
            f"(counting from 0) adds up to {totals[short[0]]:.10g}.{_transposed(links)}"
        )
    if communicating_classes(links)[1].sum() > 1:
        raise ValueError(
            "routing splits the stations into groups that never exchange jobs, so the result "
            "depends on where the jobs start. Make a network of each group."
        )
    return ClosedNetworkParameters(rates, links, counts, jobs)


def _stations(service_rates: object, routing: object, servers: object) -> tuple[Floats, ...]:
    rates = validation.vector("service_rates", service_rates)
    if rates.size > MAX_STATIONS:
        raise ValueError(f"service_rates lists over {MAX_STATIONS:,} stations, which is the limit.")
    for rate in rates.tolist():
        exact_mean("Each of service_rates", rate)
    links = validation.non_negative_array("routing", routing)
    if links.shape != (rates.size, rates.size):
        raise ValueError(
            f"routing must have {rates.size} rows of {rates.size}, one for each station."
        )
    totals = links.sum(axis=1)
    if (over := np.flatnonzero(totals > 1 + SUM_TOLERANCE)).size:
        raise ValueError(
            f"Row {over[0]} of routing (counting from 0) adds up to {totals[over[0]]:.10g}, but "
            f"its entries are probabilities and may add up to 1 at most.{_transposed(links)}"
        )
    counts = np.ones(rates.size) if servers is None else validation.floats("servers", servers)
    is_valid = (
        (counts == np.floor(counts)) & (counts >= 1) & ((counts <= MAX_COUNT) | np.isinf(counts))
    )
    if counts.shape != rates.shape or not is_valid.all():
        raise ValueError(
            f"servers must list {rates.size} whole numbers from 1 to {MAX_COUNT:,}, or inf for a "
            f"delay station; not {servers!r:.80}."
        )
    return rates, frozen(links / np.maximum(totals, 1)[:, None]), frozen(counts)


def _transposed(links: Floats) -> str:
    columns = links.sum(axis=0)
    fits = (columns <= 1 + SUM_TOLERANCE).all() and np.isclose(columns, 1).any()
    return " Its columns would do: is it transposed?" if fits else ""
