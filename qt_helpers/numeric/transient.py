"""How a queue moves towards its steady state."""

import numpy as np
from scipy import special

from qt_helpers.validation import Floats

MAX_EVENTS = 200_000


def mean_in_system_at(arrival_rate: float, service_rate: float, times: Floats) -> Floats:
    """The mean number in an M/M/1 queue that is empty at time 0, by uniformization.

    Events come as a Poisson process of rate λ + μ. Each is an arrival or a completion, and a
    completion in an empty system changes nothing. So the mean at time t is the mean after n
    events, averaged over a Poisson number n. Every term is positive, so nothing cancels.
    """
    total = arrival_rate + service_rate
    events = total * times
    most = float(events.max(initial=0))
    if most > MAX_EVENTS:
        raise ValueError(f"t must be at most {MAX_EVENTS / total:.4g}: {MAX_EVENTS:,} events.")
    steps = int(most + 10 * np.sqrt(most) + 40)
    up, down = arrival_rate / total, service_rate / total
    state, means = np.ones(1), np.zeros(steps + 1)
    for n in range(1, steps + 1):
        moved = np.append(down * state[0], up * state)
        moved[:-2] += down * state[1:]
        state = moved if moved[-1] > 1e-40 * up else moved[:-1]
        means[n] = state @ np.arange(state.size)
    counts = np.arange(steps + 1)
    log_factorials = special.gammaln(counts + 1)
    result = [np.exp(special.xlogy(counts, x) - x - log_factorials) @ means for x in events.flat]
    return np.reshape(result, times.shape)
