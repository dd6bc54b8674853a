"""M/G/1 that serves the shortest waiting job next, with no preemption."""

from functools import cached_property

import numpy as np

from qt_helpers.distributions import Discrete
from qt_helpers.numeric.queues.base import Queue
from qt_helpers.numeric.queues.quadrature import mean_beyond, nodes
from qt_helpers.validation import Floats


class ShortestJobQueue(Queue):
    """Each size of job is a priority class of its own. Equal jobs go in order of arrival."""

    @property
    def prob_wait(self) -> float:
        return self.offered_load

    @cached_property
    def mean_wait(self) -> float:
        sizes, weights = nodes(self.parameters.service)
        matters = weights > 1e-50
        return float(weights[matters] @ self._mean_wait_for_size(sizes[matters]))

    def _mean_wait_for_size(self, sizes: Floats) -> Floats:
        rate, service = self.parameters.arrival_rate, self.parameters.service
        if rate == 0:
            return np.zeros(sizes.shape)
        # The share of time left over by the shorter jobs, and by those no longer than this one.
        limits = np.stack([np.nextafter(sizes, -1), sizes])
        if not isinstance(service, Discrete):  # a continuous law has no ties
            limits = limits[1:]
        left = self.parameters.spare + rate * mean_beyond(service, limits.ravel())
        left = left.reshape(limits.shape)
        return np.asarray(rate * service.moment(2) / 2 / (left[0] * left[-1]))
