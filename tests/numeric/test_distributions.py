import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import qt_helpers as qt
from qt_helpers.distributions import as_distribution
from qt_helpers.numeric.queues.quadrature import nodes

PAIRS = [
    (qt.Exponential(rate=4), stats.expon(scale=0.25)),
    (qt.Erlang(3, mean=6), stats.gamma(3, scale=2)),
    (qt.Uniform(2, 5), stats.uniform(2, 3)),
    (qt.LogNormal(mean=math.exp(0.5), scv=math.e - 1), stats.lognorm(1)),
    (qt.Pareto(5, mean=1.25), stats.pareto(5)),
    (qt.Discrete([2, 0, 1, 1], [0.25] * 4), stats.binom(2, 0.5)),
    (qt.Empirical([1, 3, 2]), stats.randint(1, 4)),
]
LAWS = [ours for ours, _ in PAIRS] + [qt.Hyperexponential.balanced(mean=2, scv=9)]


@pytest.mark.parametrize(("ours", "theirs"), PAIRS, ids=lambda law: type(law).__name__)
def test_ours_and_the_wrapped_scipy_one_agree_with_scipy(ours, theirs):
    times, shares = [-1, 0, 0.3, 1, 2.5, 40], [0.01, 0.5, 0.9, 1]
    for law in (ours, as_distribution("law", theirs)):
        assert (law.mean(), law.var(), law.moment(3)) == approx((*theirs.stats(), theirs.moment(3)))
        assert law.sf(times) == approx(theirs.sf(times))
        assert law.cdf(times) == approx(theirs.cdf(times))
        assert law.ppf(shares) == approx(theirs.ppf(shares))


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_samples_and_quadrature_follow_the_law(law, exactly):
    samples, point = law.rvs(40_000, 1), law.ppf(0.7)
    assert (samples <= point).mean() == approx(law.cdf(point), abs=0.008)  # 3.5 standard errors
    assert (law.rvs(50, 1) == samples[:50]).all()
    x, w = nodes(law)
    assert [w @ x**n for n in range(3)] == exactly([law.moment(n) for n in range(3)], rel=1e-12)
    assert pickle.loads(pickle.dumps(law)) == law


def test_the_balanced_fit(exactly):
    law = qt.Hyperexponential.balanced(mean=3, scv=1e6)
    assert (law.mean(), law.scv(), *law.means * law.probabilities) == exactly([3, 1e6, 1.5, 1.5])


def test_infinite_moments():
    assert qt.Pareto(2, mean=1).var() == qt.Pareto(2.5, mean=1).moment(3) == math.inf
    assert as_distribution("law", stats.pareto(1.5)).scv() == math.inf
    assert as_distribution("law", stats.lomax(2.5)).moment(3) == math.inf


def test_a_law_does_not_share_its_arrays():
    values = np.array([1.0, 2.0])
    law = qt.Empirical(values)
    values[0] = 9
    assert law.mean() == 1.5
    with pytest.raises(ValueError, match="read-only"):
        law.values[0] = 9


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: qt.Exponential(mean=1, rate=1), "exactly one"),
        (lambda: qt.Deterministic(-1), "value"),
        (lambda: qt.Erlang(1.5, mean=1), "stages"),
        (lambda: qt.Hyperexponential.balanced(mean=1, scv=0.5), "scv"),
        (lambda: qt.Uniform(3, 2), "high"),
        (lambda: qt.LogNormal(mean=1, scv=math.nan), "scv"),
        (lambda: qt.Pareto(1, mean=1), "shape"),
        (lambda: qt.Discrete([1, 2], [0.5, 0.6]), "probabilities"),
        (lambda: qt.Discrete([1, 2], [1]), "probabilities"),
        (lambda: qt.Empirical([]), "samples"),
        (lambda: qt.Empirical([0, 0]), "samples"),
        (lambda: qt.queue("M/G/1", arrival_rate=1, service=stats.norm(5)), "service.*negative"),
        (lambda: qt.queue("M/G/1", arrival_rate=1, service=stats.pareto(0.5)), "mean of service"),
        (lambda: qt.queue("M/G/1", arrival_rate=1, service=stats.gamma), "service must be"),
        (lambda: qt.queue("M/G/1", arrival_rate=1, service=0.5), "service must be"),
    ],
)
def test_bad_parameters_are_named(make, word):
    with pytest.raises(ValueError, match=word):
        make()
