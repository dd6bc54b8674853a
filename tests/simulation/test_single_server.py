import math

import numpy as np
import pytest
from pytest import approx

import qt_helpers as qt

pytestmark = pytest.mark.filterwarnings("ignore::qt_helpers.errors.ShortRunWarning")
MODEL = qt.queue("M/M/1", arrival_rate=3, service_rate=5)


def test_waits_match_a_plain_loop():
    records = qt.simulate(MODEL, customers=2000, seed=1).records
    free_at, starts = 0, []
    for arrival, service in zip(records.arrivals, records.services, strict=True):
        starts.append(max(arrival, free_at))
        free_at = starts[-1] + service
    assert records.starts == approx(starts, rel=1e-12)


def test_the_path_counts_those_who_have_come_and_not_gone():
    run = qt.simulate(MODEL, customers=500, seed=1)
    times = np.linspace(0, run.records.arrivals[-1], 300)[:, None]
    present = (run.records.arrivals <= times) & (run.records.departures > times)
    assert (run.path.at(times[:, 0]) == present.sum(axis=1)).all()
    assert run.path.at([1, 2]).dtype == np.int64 and type(run.path.at(1)) is int
    with pytest.raises(ValueError, match="more customers"):
        run.path.at(1e9)


def test_intervals_cover_the_truth_about_as_often_as_they_claim():
    runs = [qt.simulate(MODEL, customers=20_000, seed=seed) for seed in range(300)]
    for measure in (lambda x: x.mean_wait, lambda x: x.mean_in_system, lambda x: x.wait.ppf(0.9)):
        covered = np.mean([e.low <= measure(MODEL) <= e.high for e in map(measure, runs)])
        assert 0.91 <= covered <= 0.99  # 95%, give or take three standard errors


@pytest.mark.parametrize("arrival_rate", [1.5, 3])
def test_with_no_randomness_nobody_waits(arrival_rate):
    run = qt.simulate(qt.queue("D/D/1", arrival_rate=arrival_rate, service_rate=3), customers=999)
    assert (run.mean_wait.value, run.arrival_pmf(0).value) == (0, 1)
    assert run.mean_in_system.value == approx(arrival_rate / 3)


def test_a_seed_fixes_the_run_and_the_streams_are_separate():
    first, again, other = (qt.simulate(MODEL, customers=100, seed=seed) for seed in (7, 7, 8))
    assert first.mean_wait == again.mean_wait != other.mean_wait
    fixed = qt.simulate(qt.queue("M/D/1", arrival_rate=3, service_rate=5), customers=100, seed=7)
    assert (fixed.records.arrivals == first.records.arrivals).all()


def test_an_overloaded_model_runs_with_a_note():
    run = qt.simulate(qt.queue("M/M/1", arrival_rate=2, service_rate=1), customers=1000, seed=1)
    assert "do not settle" in repr(run)


def test_one_customer_gives_no_interval():
    run = qt.simulate(MODEL, customers=1, seed=1)
    assert run.mean_time_in_system.high == math.inf
    assert "1 simulated customer of" in repr(run)
