import math

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import qt_helpers as qt


def chain(birth, death, **options):
    def as_function(rate):
        return rate if callable(rate) else lambda k: rate

    return qt.BirthDeath(birth=as_function(birth), death=as_function(death), **options)


def test_a_geometric_tail_is_summed_exactly(exactly):
    model = chain(1 - 1e-9, 1)
    same = qt.queue("M/M/1", arrival_rate=1 - 1e-9, service_rate=1)
    for name in ("mean_in_system", "var_in_system", "throughput", "mean_time_in_system"):
        assert getattr(model, name) == exactly(getattr(same, name))
    for name in ("pmf", "arrival_pmf", "prob_at_least"):
        assert getattr(model, name)([3, 10**10]) == exactly(getattr(same, name)([3, 10**10]))


def test_discouraged_arrivals(exactly):
    model, busy = chain(lambda k: 3 / (k + 1), 2), 1 - math.exp(-1.5)
    assert model.pmf(np.arange(99)) == exactly(stats.poisson(1.5).pmf(np.arange(99)))
    assert model.mean_time_in_system == exactly(3 / (4 * busy))


@pytest.mark.parametrize(
    ("birth", "death", "mean"),
    [
        (lambda k: 3 if k < 300 else 1, 2, 299),
        (lambda k: 3 if k < 100_000 else 1, 2, 99_999),  # a very long rise
        (lambda k: 4 if 2000 <= k < 9000 else 1, 2, 9000),  # a peak beyond a deep valley
        (lambda k: 4 if 30_000 <= k < 90_000 else 1, 2, 90_000),  # and beyond the first reading
        (lambda k: 4 * 0.7**k, 1, 4.395157000860795),
        (lambda k: k + 2, lambda k: 3 * k, 1),
        (200_000, lambda k: k, 200_000),
        (lambda k: 1000 - k, lambda k: k, 500),
        (lambda k: 5 - k, lambda k: k, 2.5),  # the births stop before they turn negative
        (lambda k: 3 if k % 2 else 1 / 6, 1, 15 / 7),
        (lambda k: 2**k, lambda k: 2 ** (k + 1), 1 / 3),  # the rates soon overflow
    ],
)
def test_awkward_rates(birth, death, mean):
    assert chain(birth, death).mean_in_system == approx(mean, rel=1e-10)


def test_a_power_law_is_summed_only_as_far_as_that_is_accurate(exactly):
    model = chain(1, lambda k: (1 + 1 / k) ** 4)
    assert model.mean_in_system == exactly(special.zeta(3) / special.zeta(4) - 1)
    with pytest.raises(NotImplementedError, match="too slowly"):
        _ = model.var_in_system


def test_a_population_confined_between_two_bounds(exactly):
    birth, death = (lambda k: k * (9 - k)), (lambda k: 2 * k * (k - 4))
    model = chain(birth, death, lowest=4)
    weights = np.array([math.comb(5, j) / 2**j / (4 + j) for j in range(6)])
    assert model.pmf(np.arange(3, 11)) == exactly([0, *weights / weights.sum(), 0])


def test_states_with_no_way_back_are_left_for_good(exactly):
    model = chain(1, lambda k: 0 if k <= 3 else 2)
    assert model.pmf([2, 3, 4]) == exactly([0, 0.5, 0.25])


def test_a_capacity_blocks_births(exactly):
    model, same = chain(3, 2, capacity=6), qt.queue("M/M/1/6", arrival_rate=3, service_rate=2)
    for name in ("prob_block", "throughput", "mean_time_in_system"):
        assert getattr(model, name) == exactly(getattr(same, name))
    assert chain([1, 2].__getitem__, 1, capacity=2).pmf(2) == exactly(0.5)
    assert chain(3, 2, capacity=0).prob_block == 1


@pytest.mark.parametrize(
    ("birth", "death"),
    [
        (2, 1),
        (1, 1),
        (1, 0),
        (1, lambda k: 1 + 1 / k),  # the ratio is always below 1, and that is not enough
        (lambda k: 1 if k < 50_000 else 3, 2),
        (lambda k: 2**k, 1),
    ],
)
def test_no_steady_state(birth, death):
    with pytest.raises(qt.UnstableError, match="as far as the rates were examined"):
        _ = chain(birth, death).mean_in_system


@pytest.mark.parametrize("death", [lambda k: 0, lambda k: 1 + 1 / k, lambda k: 1 + 0.3 / k])
def test_samples_of_the_far_rates_are_enough_to_refuse_a_chain(death):
    states = set()
    with pytest.raises(qt.UnstableError):
        chain(lambda k: states.add(k) or 1, death).pmf(0)
    assert len(states) < 20_000


def test_weights_that_fall_like_one_over_k_only_for_a_while(exactly):
    model = chain(1, lambda k: 1 + 1 / k if k < 40_000 else 2)
    assert model.pmf(0) == exactly(1 / (math.fsum(1 / np.arange(1, 40_001)) + 1 / 40_000))


def test_a_slow_tail_is_refused_and_not_guessed():
    with pytest.raises(NotImplementedError, match=r"k\^-2, too slowly"):
        chain(1, lambda k: 1 + 2 / k).pmf(0)


@pytest.mark.parametrize(
    ("birth", "death", "words"),
    [
        (lambda k: 2.5 - k, 1, r"birth\(3\)"),
        (1, math.nan, r"death\(1\)"),
        (lambda k: 1 / k, 1, r"birth\(0\) raised ZeroDivisionError"),
        ("1", 1, "birth"),
        *[
            (1, lambda k, bad=bad: bad if k == 777 else 2, r"death\(777\)")
            for bad in ("2", None, -1, math.nan)
        ],
    ],
)
def test_a_bad_rate_is_named_with_its_state(birth, death, words):
    with pytest.raises(ValueError, match=words):
        _ = chain(birth, death).mean_in_system
