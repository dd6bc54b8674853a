"""Chapters 9 to 12: many servers, losses, finite populations and impatience."""

import math

from qt_helpers.course.practice.dice import Dice
from qt_helpers.course.practice.posing import (
    Draft,
    between,
    clearly_fewest,
    clearly_rounded_up,
    fewest,
    fewest_stable,
    settled,
)
from qt_helpers.numeric.birth_death import BirthDeath
from qt_helpers.numeric.erlang import engset, erlang_b, erlang_c
from qt_helpers.numeric.queues import queue


def mean_wait(dice: Dice) -> Draft:
    servers, rate, service = dice.whole(2, 4), dice.whole(6, 60), dice.whole(3, 15)
    between(0.5, rate * service / 60 / servers, 0.9)
    bank = queue(f"M/M/{servers}", arrival_rate=rate / 60, service_rate=1 / service)
    apart = queue("M/M/1", arrival_rate=rate / 60 / servers, service_rate=1 / service)
    return Draft(
        f"A bank has {servers} clerks and one queue. Customers arrive as a Poisson process at "
        f"{rate} an hour. Service times are exponential with a mean of {service} minutes, and "
        "nobody gives up. In the steady state, what is the mean wait over all customers, in "
        "minutes?",
        bank.mean_wait,
        "minutes",
        {
            "T for W": bank.mean_time_in_system,
            "That is the mean over those who wait. Some find a clerk free.": (
                bank.mean_wait / bank.prob_wait
            ),
            "That gives each clerk a separate queue. Here they share one.": apart.mean_wait,
        },
    )


def staffing(dice: Dice) -> Draft:
    rate, service = dice.whole(40, 240, 10), dice.decimal(2, 6, 0.5)
    percent, within = dice.pick(80, 85, 90, 95), dice.pick(15, 20, 30, 45, 60)
    load, may_be_late = between(3, rate * service / 60, 14), 1 - percent / 100

    def late(agents: int) -> float:
        centre = queue(f"M/M/{agents}", arrival_rate=rate / 60, service_rate=1 / service)
        return float(centre.wait.sf(within / 60))

    stable = fewest_stable(load)
    return Draft(
        f"Calls reach a call centre as a Poisson process at {rate} an hour. Their lengths are "
        f"exponential with a mean of {service} minutes. They are answered in order of arrival, "
        f"and nobody gives up. In the steady state, {percent}% must be answered within {within} "
        "seconds. What is the smallest number of agents that will do?",
        clearly_fewest(late, may_be_late, stable),
        "agents",
        {
            "That only keeps the queue stable. Work out its service level.": stable,
            "That is more than enough. A caller who waits briefly is still answered in time.": (
                fewest(lambda m: erlang_c(load=load, servers=m), may_be_late, stable)
            ),
        },
    )


def share_lost(dice: Dice) -> Draft:
    chargers, rate, stay = dice.whole(3, 8), dice.whole(2, 16), dice.whole(16, 70, 2)
    load = rate * stay / 60
    between(0.4, load / chargers, 0.95)
    return Draft(
        f"A car park has {chargers} chargers. Cars arrive as a Poisson process at {rate} an hour "
        f"and hold a charger for {stay} minutes on average. A driver who finds them all taken "
        "leaves and does not return. In the steady state, what share of the drivers is lost? "
        "Give a fraction.",
        erlang_b(load=load, servers=chargers),
        "",
        {
            "That is Erlang C, for customers who wait. These ones leave.": (
                erlang_c(load=load, servers=chargers)
            ),
            "That leaves out the factorials. With k cars there, they leave k times as fast.": (
                load**chargers / sum(load**k for k in range(chargers + 1))
            ),
        },
    )


def lines(dice: Dice) -> Draft:
    rate, length = dice.whole(30, 240, 5), dice.decimal(2, 6, 0.5)
    percent = dice.pick(0.5, 1, 2, 3, 5)
    load, target = between(2, rate * length / 60, 12), percent / 100
    needed = clearly_fewest(lambda m: erlang_b(load=load, servers=m), target)
    return Draft(
        f"Calls reach a group of lines as a Poisson process at {rate} an hour, and last {length} "
        "minutes on average. A call that finds every line busy is lost and does not return. In "
        f"the steady state, at most {percent}% may be lost. What is the smallest number of lines "
        "that will do?",
        needed,
        "lines",
        {
            "That loses too many calls. Take the recursion further.": needed - 1,
            "That only covers the offered load. Calls come at random, so it loses far more.": (
                math.ceil(settled(load))
            ),
        },
    )


def repair_delay(dice: Dice) -> Draft:
    machines, running, repair = dice.whole(3, 6), dice.whole(10, 60, 2), dice.decimal(2, 9, 0.5)
    between(0.4, machines * repair / running, 1.5)
    shop = queue(f"M/M/1//{machines}", arrival_rate=1 / running, service_rate=1 / repair)
    return Draft(
        f"One technician looks after {machines} machines. Each runs for {running} hours on "
        f"average before it fails, and a repair takes {repair} hours on average. Both times are "
        "exponential. In the steady state, what is the mean delay from a failure to the end of "
        "its repair, in hours?",
        shop.mean_time_in_system,
        "hours",
        {
            "W for T": shop.mean_wait,
            "That is a whole cycle. It includes the time that the machine runs.": (
                shop.mean_time_in_system + running
            ),
            "That uses the failure rate of all the machines. Only running ones can fail.": (
                shop.mean_in_system * running / machines
            ),
        },
    )


def calls_lost(dice: Dice) -> Draft:
    people, shared = dice.whole(5, 12), dice.whole(2, 4)
    idle, length = dice.whole(15, 60, 5), dice.whole(3, 12)
    each = between(0.08, length / idle, 0.5)
    return Draft(
        f"An office of {people} people shares {shared} outside lines. Each person tries a call "
        f"after {idle} idle minutes on average, and a call lasts {length} minutes on average. "
        "Both times are exponential. A call that finds every line busy is lost, and its caller "
        "is idle again. In the steady state, what share of the calls is lost? Give a fraction.",
        engset(load_per_source=each, servers=shared, sources=people),
        "",
        {
            "That is the time congestion. A caller sees the system with one source fewer.": (
                engset(load_per_source=each, servers=shared, sources=people, congestion="time")
            ),
            "That is Erlang B, for an endless crowd. Here people on a call make no new ones.": (
                erlang_b(load=people * each, servers=shared)
            ),
        },
    )


def discouraged_delay(dice: Dice) -> Draft:
    rate, service = dice.whole(10, 60), dice.decimal(2, 8, 0.5)
    between(0.6, rate * service / 60, 3)
    # The states above 60 have a chance below 1e-50, and scanning them would be slow.
    stall = BirthDeath(
        birth=lambda k: rate / 60 / (k + 1), death=lambda k: 1 / service, capacity=60
    )
    return Draft(
        f"People come to a food stall as a Poisson process at {rate} an hour. One who finds k "
        "customers there joins with chance 1/(k + 1). There is one server, whose service times "
        f"are exponential with a mean of {service} minutes. In the steady state, what is the "
        "mean delay (wait plus service) of those who join, in minutes?",
        stall.mean_time_in_system,
        "minutes",
        {
            "offered for admitted": 60 * stall.mean_in_system / rate,
            "W for T": stall.mean_time_in_system - service,
        },
    )


def square_root_staffing(dice: Dice) -> Draft:
    load, spare, new_load = dice.whole(10, 30), dice.whole(3, 9), dice.whole(35, 90, 5)
    grade = between(0.5, spare / math.sqrt(load), 2)
    return Draft(
        f"A call centre has {load + spare} agents for an offered load of {load} erlangs. The "
        f"offered load will grow to {new_load} erlangs, and the share of callers who wait should "
        "stay about the same. How many agents does square-root staffing call for? Round up.",
        clearly_rounded_up(new_load + grade * math.sqrt(new_load)),
        "agents",
        {
            "That keeps the utilization the same. A larger pool can run at a higher one.": (
                math.ceil((load + spare) * new_load / load)
            ),
            "That keeps the same number of spare agents. They must grow with the load.": (
                new_load + spare
            ),
        },
    )
