"""The birth-death queues against 60-digit sums, and against each other."""

import math
import random
from decimal import Decimal

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, stats
from scipy.sparse.linalg import expm_multiply

import qt_helpers as qt

INF = math.inf


def make(lam, mu, m, places=INF, sources=INF, theta=0):
    kendall = f"M/M/{m}/{places}/{sources}"
    return qt.queue(kendall, arrival_rate=lam, service_rate=mu, abandon_rate=theta)


def brute_force(lam, mu, m, places=INF, sources=INF, theta=0):
    lam, mu, theta = map(Decimal, (lam, mu, theta))
    top = min(places, sources)

    def arrivals(k):
        return lam * (1 if sources == INF else sources - k)

    weights, total = [Decimal(1)], 1
    while (k := len(weights)) <= top and weights[-1] > total * Decimal("1e-330"):
        weights.append(weights[-1] * arrivals(k - 1) / (min(k, m) * mu + max(k - m, 0) * theta))
        total += weights[-1]
    p = [w / total for w in weights]
    flows = [arrivals(k) * x for k, x in enumerate(p)]
    admitted = flows[: min(places, len(p))]
    mean = sum(k * x for k, x in enumerate(p))
    waiting = sum(max(k - m, 0) * x for k, x in enumerate(p))
    measures = {
        "mean_in_system": mean,
        "var_in_system": sum((k - mean) ** 2 * x for k, x in enumerate(p)),
        "mean_in_queue": waiting,
        "mean_time_in_system": mean / sum(admitted),
        "mean_wait": waiting / sum(admitted),
        "prob_wait": sum(x for k, x in enumerate(admitted) if k >= m) / sum(admitted),
        "prob_abandon": theta * waiting / sum(admitted),
        "prob_block": sum(flows[len(admitted) :]) / sum(flows),
        "throughput": mu * sum(min(k, m) * x for k, x in enumerate(p)),
        "offered_load": sum(flows) / mu,
    }
    return measures, p, np.array(flows) / sum(flows)


CASES = [
    (0.5, 1, 1, 3),
    (1e-12, 1, 1, 10),
    (1 - 1e-9, 1, 1, 10),
    (1, 1, 1, 10),
    (1 + 1e-9, 1, 1, 2000),
    (1e9, 1, 3, 500),
    (0.5, 1, 1, 600),
    (0.3, 0.1, 3, 40),
    (1e-6, 1, 40),
    (3, 2, 2),
    (100, 1, 200),
    (475.3, 1, 500, 1000),
    (5, 2, INF),
    (3000, 1, INF),
    (0.1, 1, 1, INF, 10),
    (50, 1, 2, INF, 300),
    (0.3, 1, INF, INF, 12),
    (0.4, 1, 2, 6, 15),
    (0.4, 1, 2, 9, 4),
    (0.01, 1, 1000, 1000, 100_000),
    (12, 1, 10, INF, INF, 0.5),
    (30, 1, 2, INF, INF, 0.02),
    (0.5, 1, 1, INF, INF, 1e-12),
    (5, 1, 2, INF, INF, 1e9),
    (0.7, 1, 2, 7, 12, 0.3),
]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_against_brute_force(case, exactly):
    model, (measures, p, seen) = make(*case), brute_force(*case)
    for name, value in measures.items():
        assert getattr(model, name) == exactly(value), name
    states = np.arange(len(p))
    laws = {"pmf": p, "arrival_pmf": seen, "prob_at_least": np.cumsum(p[::-1])[::-1]}
    for name, law in laws.items():
        assert_allclose(getattr(model, name)(states), np.array(law, float), 1e-10, 1e-300)


@pytest.mark.parametrize("load", [1 - 1e-9, 1 + 1e-7, 1 - 6e-4, 1.3])
def test_a_million_places(load, exactly):
    model, size = make(load * 0.7, 0.7, 1, 10**6), 10**6
    r = mp.mpf(load * 0.7) / mp.mpf(0.7)
    empty = (1 - r) / (1 - r ** (size + 1))
    assert model.prob_block == exactly(empty * r**size)
    assert model.mean_in_system == exactly(
        r / (1 - r) - (size + 1) * r ** (size + 1) / (1 - r ** (size + 1))
    )


@pytest.mark.parametrize("spare", [1e-12, 1e-3, 0.03])
def test_a_million_servers(spare, exactly):
    m, mu = 10**6, 0.3
    lam = m * mu * (1 - spare)
    a = Decimal(lam) / Decimal(mu)
    term, inverse = Decimal(1), Decimal(1)
    for j in range(int(m * spare) + 12_000):
        term *= (m - j) / a
        inverse += term
    waits = m / (inverse * (m - a) + a)
    assert make(lam, mu, m).mean_wait == exactly(waits / (m - a) / Decimal(mu))


def phase_tails(case, seen, t):
    """P[wait > t], P[time > t] and P[served by t], from a tagged customer's own chain."""
    _, mu, m, places, _, theta = (*case, *(INF, INF, 0)[len(case) - 3 :])
    seen = seen[: min(places, m + 110, np.flatnonzero(seen > Decimal("1e-40"))[-1] + 1)]
    start = np.array([0, 0, sum(seen[:m]), *seen[m:]], dtype=float)  # gave up, done, in service
    rates = np.zeros((start.size, start.size))
    rates[2, 1] = mu
    for row in range(3, start.size):
        rates[row, [0, row - 1]] = theta, m * mu + (row - 3) * theta
    # Not linalg.expm: on a triangular matrix with nearly equal rates, it loses digits.
    now = expm_multiply((rates - np.diag(rates.sum(axis=1))).T * t, start / start.sum())
    return now[3:].sum(), now[2:].sum(), now[1:3].sum() * start.sum()


@pytest.mark.parametrize(
    "case",
    [
        (1, 1, 2),  # here the wait and the service have the same rate
        (1 + 1e-9, 1, 2),
        (2, 2, 3),
        (0.5, 1, 1),
        (7, 2, 3, 8),
        (2, 1, 1, 30),
        (0.4, 1, 2, 6, 15),
        (12, 1, 10, INF, INF, 0.5),
        (0.5, 1, 1, INF, INF, 1e-9),
        (2, 1, 1, INF, INF, 1),
        (3, 1, 2, INF, INF, 40),
        (0.7, 1, 2, 7, 12, 0.3),
    ],
    ids=str,
)
def test_delay_distributions(case, exactly):
    model, seen = make(*case), brute_force(*case)[2]
    for t in (0, 0.01, 0.7, 6):
        wait, time, served = phase_tails(case, seen, t)
        assert (model.wait.sf(t), model.time_in_system.sf(t)) == exactly([wait, time])
        assert model.wait.cdf(t) == approx(1 - wait, abs=1e-12)
        assert model.time_in_system.cdf(t) == approx(1 - time, abs=1e-12)
        assert model.service_level(t) == approx(served, abs=1e-12)
    for law, mean in (
        (model.wait, model.mean_wait),
        (model.time_in_system, model.mean_time_in_system),
    ):
        assert law.mean() == exactly(mean)
        assert integrate.quad(law.sf, 0, law.ppf(1 - 1e-12))[0] == approx(mean, rel=1e-7)
        assert law.sf(law.ppf(0.999)) == exactly(1 - 0.999, rel=1e-9)
        assert list(law.ppf([0, 1])) == [0, INF]
        assert list(law.sf([-1, 1e300, INF])) == [1, 0, 0]


def test_tiny_tails_of_a_wait(exactly):
    model, load = make(2, 1, 1, 200), mp.mpf(2)
    shares = [load**k * (load - 1) / (load**200 - 1) for k in range(200)]
    late = mp.fsum(x * mp.gammainc(k, 900, regularized=True) for k, x in enumerate(shares) if k)
    early = mp.fsum(x * mp.gammainc(k + 1, 0, 3, regularized=True) for k, x in enumerate(shares))
    assert (model.wait.sf(900), model.time_in_system.cdf(3)) == exactly([late, early])


def test_the_time_in_a_long_queue_with_several_servers(exactly):
    limited, unlimited = make(2.97, 1, 3, 20_000), make(2.97, 1, 3)
    times = [0.01, 1, 30, 900]
    assert limited.time_in_system.sf(times) == exactly(unlimited.time_in_system.sf(times))


def test_the_wait_with_a_million_places_and_with_many_servers():
    assert make(1, 1, 1, 10**6).wait.ppf(0.5) == approx(5e5, rel=1e-5)
    crowd = make(10_100, 1, 10_000, theta=0.1)
    assert crowd.wait.cdf(crowd.wait.ppf(0.9)) == approx(0.9)
    assert crowd.time_in_system.sf(0) == approx(1)


def random_cases(count):
    draw = random.Random(3)
    for _ in range(count):
        m, mu = draw.randint(1, 30), 10 ** draw.uniform(-3, 3)
        places = draw.choice([INF, m + draw.randint(0, 40)])
        sources = draw.choice([INF, draw.randint(1, 80)])
        theta = draw.choice([0, mu * 10 ** draw.uniform(-2, 2)])
        is_open = places == sources == INF and not theta
        load = draw.uniform(0.01, 0.9) if is_open else 10 ** draw.uniform(-2, 1)
        yield load * m * mu / (1 if sources == INF else sources), mu, m, places, sources, theta


def test_littles_law_flow_balance_and_a_change_of_time_unit(exactly):
    for lam, mu, m, places, sources, theta in random_cases(150):
        model = make(lam, mu, m, places, sources, theta)
        slow = make(lam / 60, mu / 60, m, places, sources, theta / 60)
        admitted = model.offered_load * mu * (1 - model.prob_block)
        assert model.mean_in_system == exactly(admitted * model.mean_time_in_system)
        assert model.mean_in_queue == exactly(admitted * model.mean_wait)
        assert admitted == exactly(model.throughput + theta * model.mean_in_queue)
        assert (slow.mean_in_system, slow.mean_wait / 60) == exactly(
            [model.mean_in_system, model.mean_wait]
        )
        assert slow.wait.sf(60 / mu) == exactly(model.wait.sf(1 / mu))


def test_more_traffic_hurts_and_more_servers_help():
    for lam, mu, m, places, sources, theta in random_cases(100):
        model = make(lam, mu, m, places, sources, theta)
        assert make(lam * 1.05, mu, m, places, sources, theta).mean_in_system > model.mean_in_system
        if theta <= mu:  # or else a waiting place empties faster than a server does
            assert (
                make(lam, mu, m + 1, max(places, m + 1), sources, theta).prob_block
                <= model.prob_block
            )
        if places > m:
            assert make(lam, mu, m + 1, places, sources, theta).mean_wait <= model.mean_wait


def test_models_reduce_to_their_special_cases(exactly):
    states = np.arange(12)
    assert make(3, 1, 5, theta=1).pmf(states) == exactly(stats.poisson(3).pmf(states))
    assert make(3, 1, 5, 5000).pmf(states) == exactly(make(3, 1, 5).pmf(states))
    assert make(1, 3, INF, INF, 11).pmf(states) == exactly(stats.binom(11, 0.25).pmf(states))
    assert make(3e-7, 1, 5, 9, 10**7).pmf(states) == exactly(make(3, 1, 5, 9).pmf(states), rel=1e-5)
    assert make(3, 1, 5, 5).prob_block == exactly(qt.erlang_b(load=3, servers=5))
    assert make(3, 1, 5).prob_wait == exactly(qt.erlang_c(load=3, servers=5))
    assert make(3, 1, 5, theta=1e14).prob_abandon == exactly(make(3, 1, 5, 5).prob_block)


@pytest.mark.parametrize("case", [(0, 2, 3), (0, 2, 1, 1), (0, 2, 2, 4, 9, 1), (1, 2, 3, 3, 1)])
def test_a_system_in_which_nobody_meets_anybody(case):
    model = make(*case)
    assert (model.mean_time_in_system, model.prob_wait, model.prob_block) == (0.5, 0, 0)
    assert model.time_in_system.sf(1) == approx(math.exp(-2))


def test_a_load_that_was_meant_to_be_one_is_unstable():
    with pytest.raises(qt.UnstableError, match="use 4 servers"):
        _ = make(0.3, 0.1, 3).mean_wait


@pytest.mark.parametrize("case", [(3, 2, 2), (9, 1, 3, 8), (0.4, 1, 2, 6, 15, 0.3), (40, 1, INF)])
def test_a_transient_starts_where_told_and_ends_in_the_steady_state(case):
    model = make(*case)
    first, last = model.transient(2, [0, 900])
    assert first[2] == 1
    assert last == approx(model.pmf(np.arange(last.size)), abs=1e-12)


def test_the_transient_of_infinitely_many_servers_is_poisson(exactly):
    shares = make(300, 1, INF).transient(0, 0.5)
    assert shares[:200] == exactly(stats.poisson(-300 * math.expm1(-0.5)).pmf(np.arange(200)))


@pytest.mark.parametrize(
    ("kendall", "options", "word"),
    [
        ("M/M/2.5", {}, "servers"),
        ("M/M/0", {}, "servers"),
        ("M/M//4", {}, "servers"),
        ("M/M/3/2", {}, "capacity"),
        ("M/M/inf/2", {}, "capacity"),
        ("M/M/1/1000000000000", {}, "capacity"),
        ("M/M/1//-3", {}, "population"),
        ("M/M/1/2/3/4", {}, "kendall"),
        ("M/G/1", {}, "service="),
        ("M/M/1", {"abandon_rate": -1}, "abandon_rate"),
        ("M/M/1", {"discipline": "nice"}, "discipline"),
    ],
)
def test_bad_input_is_named(kendall, options, word):
    with pytest.raises(ValueError, match=word):
        qt.queue(kendall, arrival_rate=1, service_rate=2, **options)


@pytest.mark.parametrize("case", [(1e12, 1, INF), (2, 1, 1, INF, INF, 1e-12)])
def test_too_many_states_are_refused(case):
    with pytest.raises(ValueError, match="limit"):
        _ = make(*case).mean_in_system
