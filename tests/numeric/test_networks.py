import itertools
import math
from decimal import Decimal
from fractions import Fraction
from operator import mul

import numpy as np
import pytest

import qt_helpers as qt

INF = math.inf
LOOP = [[0, 1], [1, 0]]
STAR = [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]


def test_three_stations_with_feedback(exactly):
    routing = [[0, 1, 0], [0.3, 0, 0.7], [0, 0.2, 0]]
    model = qt.JacksonNetwork(external_rates=[1, 0, 0], service_rates=[2, 3, 2], routing=routing)
    assert model.arrival_rates == exactly([43 / 28, 25 / 14, 5 / 4])
    assert (model.mean_time_in_system, model.throughput) == exactly([6.444947209653091, 1])
    assert model.bottleneck == 0
    assert model.pmf([0, 0, 2]) == exactly(13 / 56 * 17 / 42 * 3 / 8 * (5 / 8) ** 2)


def test_the_product_form_solves_the_whole_chain():
    model = qt.JacksonNetwork(
        external_rates=[0.5, 1],
        service_rates=[1.5, 4],
        routing=[[0.2, 0.4], [0.25, 0]],
        servers=[2, 1],
    )
    states = list(itertools.product(range(40), repeat=2))
    rates = {}
    for a, b in states:
        first, second = 1.5 * min(a, 2), 4 * min(b, 1)
        steps = {(1, 0): 0.5, (0, 1): 1, (-1, 0): 0.4 * first, (-1, 1): 0.4 * first}
        steps |= {(0, -1): 0.75 * second, (1, -1): 0.25 * second}
        for (x, y), rate in steps.items():
            if 0 <= a + x < 40 and 0 <= b + y < 40:
                rates[(a, b), (a + x, b + y)] = rate
    assert model.pmf(states) == pytest.approx(qt.CTMC(rates, states=states).stationary(), abs=1e-13)


def test_a_station_at_nearly_full_load(exactly):
    rate = 0.7 * (1 - 1e-9)
    model = qt.JacksonNetwork(external_rates=[rate], service_rates=[1], routing=[[0.3]])
    load = Fraction(rate) / (1 - Fraction(0.3))
    assert model.mean_in_system == exactly(load / (1 - load))


def test_unused_and_delay_stations(exactly):
    model = qt.JacksonNetwork(
        external_rates=[3, 0], service_rates=[2, 1], routing=[[0, 0], [0, 1]], servers=[INF, 1]
    )
    assert model.mean_in_station == exactly([1.5, 0])
    assert model.mean_time_in_station == exactly([0.5, 1])


def test_an_overloaded_station_is_named():
    model = qt.JacksonNetwork(
        external_rates=[1, 0], service_rates=[2, 1.1], routing=[[0, 1], [0.3, 0]]
    )
    assert model.bottleneck == 1
    with pytest.raises(qt.UnstableError, match=r"station 1 .* is 1\.299"):
        _ = model.mean_time_in_system


def exact_marginals(jobs, loads, servers):
    factors = []
    for load, count in zip(loads, servers, strict=True):
        ratios = (load / min(n, count) for n in range(1, jobs + 1))
        factors.append(list(itertools.accumulate(ratios, mul, initial=Decimal(1))))
    marginals = []
    for i, own in enumerate(factors):
        first, second = factors[:i] + factors[i + 1 :]
        joint = [own[n] * sum(map(mul, first, second[jobs - n :: -1])) for n in range(jobs + 1)]
        marginals.append([x / total for total in [sum(joint)] for x in joint])
    return marginals


@pytest.mark.parametrize(
    ("jobs", "rates", "servers"),
    [
        (1, [1, 2, 5], [1, 1, 1]),
        (150, [1, 2, 5], [16, 4, 2]),
        (300, [1e-3, 50, 1e4], [INF, 1, 3]),
        (300, [2, 1, 1], [1, 1, 1]),
        (200, [1e-9, 1e9, 1], [150, 1, INF]),
        (60, [1, 2, 3], [INF, INF, INF]),
    ],
)
def test_closed_networks_against_high_precision(jobs, rates, servers, exactly):
    model = qt.ClosedNetwork(population=jobs, service_rates=rates, routing=STAR, servers=servers)
    loads = [
        Decimal(visits) / Decimal(rate) for visits, rate in zip([1, 0.5, 0.5], rates, strict=True)
    ]
    marginals = exact_marginals(jobs, loads, servers)
    for station, expected in enumerate(marginals):
        assert model.station_pmf(station) == pytest.approx(
            np.array(expected, float), rel=1e-10, abs=1e-280
        )
    assert model.mean_in_station == exactly(
        [sum(map(mul, row, range(jobs + 1))) for row in marginals]
    )
    assert model.throughputs == exactly(model.throughputs @ np.array(STAR))
    assert model.visit_ratios == exactly([1, 0.5, 0.5])
    lower, upper = model.throughput_bounds()
    assert (lower <= model.throughputs * (1 + 1e-12)).all()
    assert (model.throughputs <= upper * (1 + 1e-12)).all()


@pytest.mark.parametrize("servers", [[INF, 1, 1], [3, 1, 2]])
def test_mean_value_analysis_agrees_at_every_population(servers, exactly):
    given = {"service_rates": [0.2, 2, 3], "routing": STAR, "servers": servers}
    table = qt.ClosedNetwork(population=40, **given).mean_value_analysis()
    for jobs in (1, 7, 40):
        model = qt.ClosedNetwork(population=jobs, **given)
        for name in ("throughputs", "mean_in_station", "mean_time_in_station"):
            assert getattr(table, name)[jobs - 1] == exactly(getattr(model, name))


@pytest.mark.parametrize("jobs", [20, 10**6])
def test_a_closed_loop_is_machine_repair(jobs, exactly):
    model = qt.ClosedNetwork(
        population=jobs, service_rates=[0.1, jobs / 20], routing=LOOP, servers=[INF, 2]
    )
    same = qt.queue(f"M/M/2//{jobs}", arrival_rate=0.1, service_rate=jobs / 20)
    assert model.mean_in_station[1] == exactly(same.mean_in_system)
    assert model.pmf([[jobs - 3, 3], [1, 1]]) == exactly([same.pmf(3), 0])


def test_a_station_that_jobs_leave_for_good_is_empty():
    model = qt.ClosedNetwork(population=4, service_rates=[1, 2], routing=[[0, 1], [0, 1]])
    assert (model.mean_in_station.tolist(), model.throughputs.tolist()) == ([0, 4], [0, 2])


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"routing": LOOP}, "routing has no exit.*leave"),
        ({"routing": [[0, 0.5], [0, 1]]}, "no exit from station 1"),
        ({"routing": [[0.7, 0.7], [0.3, 0]]}, "Row 0 of routing.*transposed"),
        ({"routing": [[0, -1], [0, 0]]}, "routing"),
        ({"routing": [0, 1]}, "routing"),
        ({"servers": [1.5, 1]}, "servers"),
        ({"service_rates": [1, 0]}, "service_rates"),
        ({"service_rates": [1] * 5000}, "limit"),
        ({"external_rates": [1]}, "external_rates"),
    ],
)
def test_a_bad_open_network_is_named(bad, words):
    good = {"external_rates": [1, 0], "service_rates": [2, 2], "routing": [[0, 1], [0, 0]]}
    with pytest.raises(ValueError, match=words):
        qt.JacksonNetwork(**good | bad)


@pytest.mark.parametrize(
    "bad",
    [
        {"population": 2.5},
        {"population": 10**9},
        {"routing": [[0, 1], [0.5, 0]]},
        {"routing": np.eye(2)},
    ],
)
def test_a_bad_closed_network_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        qt.ClosedNetwork(**{"population": 3, "service_rates": [1, 1], "routing": LOOP} | bad)
