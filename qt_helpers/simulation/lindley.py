"""One server, first come first served."""

import numpy as np

from qt_helpers.validation import Floats


def single_server_waits(gaps: Floats, services: Floats, first_wait: float = 0.0) -> Floats:
    """Each customer's wait, where gaps[n] is the time between arrivals n - 1 and n.

    Lindley's recursion says: wait[n] = max(0, wait[n-1] + services[n-1] - gaps[n]).
    Without the max, that is a running sum. The max restarts the sum at each new low below zero,
    so the wait is the height of the sum above its lowest point so far.
    """
    walk = np.empty(gaps.size)
    walk[:1] = first_wait
    np.subtract(services[:-1], gaps[1:], out=walk[1:])
    np.cumsum(walk, out=walk)
    walk[:1] = 0  # the lowest point counts from zero
    walk -= np.fmin.accumulate(walk)
    walk[:1] = first_wait
    return walk
