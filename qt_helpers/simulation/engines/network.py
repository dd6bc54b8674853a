"""Jobs that go from station to station, and are served first come first served at each."""

from collections.abc import Iterator
from heapq import heappop, heappush, heappushpop, heapreplace
from typing import TypeAlias

# (time, job, station)
Arrival: TypeAlias = tuple[float, int, int]
# (job, station, arrival, service, start)
Visit: TypeAlias = tuple[int, int, float, float, float]


def follow_jobs(
    inside: list[Arrival],
    from_outside: Iterator[Arrival],
    free_at: list[list[float]],
    services: list[Iterator[float]],
    routes: list[Iterator[int]],
) -> Iterator[Visit]:
    """Yield each visit, in order of arrival.

    Nobody is overtaken at a station, so a visit's end is known when it begins. The only events
    are therefore arrivals. `inside` is a heap of those to come, one for each job in the network.
    free_at[i] is a heap of the times at which the servers of station i come free; it is empty
    where they are unlimited. A route that leads to no station leads out.
    """
    stations = len(free_at)
    newcomer = next(from_outside, None)
    if newcomer:
        heappush(inside, newcomer)
    event = heappop(inside) if inside else None
    while event:
        if event is newcomer and (newcomer := next(from_outside, None)):
            heappush(inside, newcomer)
        now, job, station = event
        service, start = next(services[station]), now
        if servers := free_at[station]:
            if servers[0] > now:
                start = servers[0]
            heapreplace(servers, start + service)
        yield job, station, now, service, start
        onward = next(routes[station])
        if onward < stations:
            event = heappushpop(inside, (start + service, job, onward))
        else:
            event = heappop(inside) if inside else None
