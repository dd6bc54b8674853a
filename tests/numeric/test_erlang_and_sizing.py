import math
import random
from decimal import Decimal

import mpmath as mp
import numpy as np
import pytest
from pytest import approx

import qt_helpers as qt


def exact_b(load, servers):
    if servers < 3000:
        load, servers = mp.mpf(load), mp.mpf(servers)
        return load**servers * mp.exp(-load) / mp.gammainc(servers + 1, load)
    load, servers, term, total, j = Decimal(load), Decimal(servers), 1, 1, 0
    while term > total * Decimal("1e-25"):
        term *= (servers - j) / load
        total, j = total + term, j + 1
    return 1 / mp.mpf(str(total))


@pytest.mark.parametrize(
    ("load", "servers"),
    [
        *[(a, m) for a in (1e-9, 0.3, 7.9, 8.1, 143, 1e7) for m in (0.01, 0.5, 1, 2.7, 10, 144.5)],
        *[(950, 1000), (10, 150), (1e6, 1_001_000), (1e6, 10**6), (1e6, 990_000.5), (9.7e5, 10**6)],
    ],
)
def test_erlang_b_and_c(load, servers, exactly):
    lost = exact_b(load, servers)
    assert qt.erlang_b(load=load, servers=servers) == exactly(lost, rel=1e-12)
    if servers == int(servers) and servers > load:
        waits = servers * lost / (servers - load * (1 - lost))
        assert qt.erlang_c(load=load, servers=servers) == exactly(waits, rel=1e-12)


def test_edges_and_broadcasting():
    table = qt.erlang_b(load=[[0], [1], [2]], servers=[0, 1, 2, 10**9])
    assert table == approx(np.array([[1, 0, 0, 0], [1, 0.5, 0.2, 0], [1, 2 / 3, 0.4, 0]]))
    assert qt.erlang_c(load=[], servers=1).shape == (0,)
    with pytest.raises(qt.UnstableError, match="16 servers"):
        qt.erlang_c(load=15.9, servers=14)


def test_engset_has_two_congestions():
    given = {"load_per_source": 0.3, "servers": 3}
    assert qt.engset(**given, sources=[3, 10]) == approx([0, 0.2463075586446568])
    assert qt.engset(**given, sources=10, congestion="time") == approx(0.2869796279893711)


def test_worked_sizes():
    assert qt.servers_for_blocking(load=50, blocking=0.018) == 61
    assert qt.servers_for_blocking(load=100_000, blocking=0.001) == 100_293
    assert qt.servers_for_blocking(load=1, blocking=0.2) == 2
    assert qt.load_for_blocking(servers=300, blocking=0.4) == approx(497.530080441701)
    assert qt.capacity_for_blocking(arrival_rate=1, service_rate=1, blocking=0.1) == 9
    assert qt.capacity_for_blocking(arrival_rate=0, service_rate=1, blocking=0.1, servers=2) == 2


def test_each_size_is_the_least_that_meets_its_target(exactly):
    draw = random.Random(5)
    for _ in range(60):
        load, target = 10 ** draw.uniform(-2, 3), 10 ** draw.uniform(-9, -0.05)
        lines = qt.servers_for_blocking(load=load, blocking=target)
        enough, short = qt.erlang_b(load=load, servers=[lines, lines - 1])
        assert enough <= target < short
        most = qt.load_for_blocking(servers=lines, blocking=target)
        assert qt.erlang_b(load=most, servers=lines) == exactly(target)

        rates = {"arrival_rate": load * 3, "service_rate": 3}
        servers = math.ceil(load * (1 - target / 2)) + draw.choice([0, 0, 3])
        places = qt.capacity_for_blocking(**rates, blocking=target, servers=servers)
        assert qt.queue(f"M/M/{servers}/{places}", **rates).prob_block <= target
        if places > servers:
            assert qt.queue(f"M/M/{servers}/{places - 1}", **rates).prob_block > target

        rates["abandon_rate"], level = draw.choice([0, 0.2, 9]), draw.uniform(0.05, 0.999)
        staff = qt.servers_for_service_level(**rates, within=0.1, level=level)
        assert qt.queue(f"M/M/{staff}", **rates).service_level(0.1) >= level
        if staff > 1 and (staff - 1 > load or rates["abandon_rate"]):
            assert qt.queue(f"M/M/{staff - 1}", **rates).service_level(0.1) < level


def test_staffing_can_limit_abandonment_too():
    rates = {"arrival_rate": 100, "service_rate": 1, "abandon_rate": 2}
    staff = qt.servers_for_service_level(**rates, within=1, level=0.5, max_abandon=0.01)
    lost = [qt.queue(f"M/M/{m}", **rates).prob_abandon for m in (staff, staff - 1)]
    assert lost[0] <= 0.01 < lost[1]


RATES = {"arrival_rate": 2, "service_rate": 1}


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (qt.capacity_for_blocking, {**RATES, "blocking": 0.5}, "share 0.5 .* more than"),
        (qt.servers_for_blocking, {"load": 5, "blocking": 0}, "cannot be met"),
        (qt.servers_for_blocking, {"load": 5, "blocking": 2}, "blocking"),
        (qt.servers_for_blocking, {"load": 1e15, "blocking": 0.1}, "limit"),
        (qt.servers_for_service_level, {**RATES, "within": 1, "level": 1}, "cannot be met"),
        (qt.servers_for_service_level, {**RATES, "within": 1, "level": 80}, "level"),
        (qt.erlang_b, {"load": math.nan, "servers": 1}, "load"),
        (qt.erlang_b, {"load": "5", "servers": 1}, "load"),
        (qt.erlang_b, {"load": 1, "servers": 1e12}, "servers"),
        (qt.erlang_b, {"load": [1, 2], "servers": [1, 2, 3]}, "broadcast"),
        (qt.erlang_c, {"load": 1, "servers": 2.5}, "servers"),
        (qt.link_service_rate, {"bits_per_second": 1, "packet_bits": 0}, "packet_bits"),
    ],
)
def test_a_refusal_says_why(function, arguments, words):
    with pytest.raises(ValueError, match=words):
        function(**arguments)
