import math
import random

import pytest

import qt_helpers as qt

SERVICES = [qt.Exponential(mean=1), qt.Deterministic(1), qt.Erlang(2, mean=3)]
EXPONENTIAL = qt.Exponential(mean=1)


def test_worked_examples(exactly):
    given = {"arrival_rates": [0.2, 0.3, 0.1], "services": SERVICES}
    assert qt.PriorityMG1(**given).mean_wait == exactly([1.28125, 2.5625, 10.25])
    assert qt.PriorityMG1(**given, preemptive=True).mean_time_in_system == exactly(
        [1.25, 2.125, 16.25]
    )


def test_the_conservation_law_and_littles_law(exactly):
    draw = random.Random(1)
    for _ in range(50):
        rates = [draw.uniform(0, 0.19) for _ in SERVICES]
        model = qt.PriorityMG1(arrival_rates=rates, services=SERVICES)
        residual = sum(rate * law.moment(2) / 2 for rate, law in zip(rates, SERVICES, strict=True))
        load = model.utilization.sum()
        assert model.utilization @ model.mean_wait == exactly(load * residual / (1 - load))
        assert model.mean_in_system == exactly(model.throughput * model.mean_time_in_system)
        # With one exponential service law, no order of service changes the total number present.
        equal = qt.PriorityMG1(arrival_rates=rates, services=[EXPONENTIAL] * 3, preemptive=True)
        assert equal.mean_in_system.sum() == exactly(sum(rates) / (1 - sum(rates)))


def test_upper_classes_stay_finite_when_lower_ones_are_overloaded(exactly):
    model = qt.PriorityMG1(arrival_rates=[0.5, 7, 1], services=SERVICES)
    # The server is always busy: half the time with class 1, and half with class 2.
    assert model.utilization == exactly([0.5, 0.5, 0])
    assert model.mean_wait == exactly([(0.5 * 1 + 0.5 * 0.5) / 0.5, math.inf, math.inf])
    with pytest.raises(qt.UnstableError, match="highest class"):
        _ = qt.PriorityMG1(arrival_rates=[1, 1, 1], services=SERVICES).mean_wait


def test_a_heavy_tail_hurts_only_those_who_wait_for_it():
    given = {"services": [EXPONENTIAL, qt.Pareto(1.5, mean=1)]}
    assert qt.PriorityMG1(arrival_rates=[0.5, 0.1], **given).mean_wait[0] == math.inf
    assert qt.PriorityMG1(arrival_rates=[0.5, 0.1], **given, preemptive=True).mean_wait[0] == 1
    assert qt.PriorityMG1(arrival_rates=[0.5, 0], **given).mean_in_queue.tolist() == [0.5, 0]


@pytest.mark.parametrize(
    "bad",
    [
        {"arrival_rates": [1, -1, 1]},
        {"services": SERVICES[:2]},
        {"services": [1, 2, 3]},
        {"preemptive": "no"},
    ],
)
def test_bad_input_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        qt.PriorityMG1(**{"arrival_rates": [0.1] * 3, "services": SERVICES} | bad)
