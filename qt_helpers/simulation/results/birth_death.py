"""The measures of a simulated birth-death process."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qt_helpers.parameters.birth_death import BirthDeathParameters
from qt_helpers.presentation.tables import Table, counted
from qt_helpers.simulation.batches import Window
from qt_helpers.simulation.estimate import Estimate, for_each
from qt_helpers.simulation.paths import SamplePath, step_at
from qt_helpers.simulation.records import Flags
from qt_helpers.simulation.results.base import CountingRun, states


class BirthDeathRun(CountingRun):
    """The path's steps take the place of customers. A lost birth is a step that changes nothing."""

    parameters: BirthDeathParameters

    def __init__(
        self, parameters: BirthDeathParameters, path: SamplePath, window: Window, steps: int
    ) -> None:
        self.parameters, self._path = parameters, path
        self._slices = window.remembering(path.counts[step_at(path.times, window.probes)])
        self._before = path.counts[:steps]
        self._changes = np.diff(path.counts[: steps + 1]).astype(np.int8)

    @property
    def path(self) -> SamplePath:
        return self._path

    @property
    def throughput(self) -> Estimate:
        """Steps down per unit time."""
        return self._window.per_time(self._window.totals(self._changes < 0))

    @property
    def prob_block(self) -> Estimate:
        return self._share_of_births(self._changes == 0)

    @property
    def mean_time_in_system(self) -> Estimate:
        """The time spent by all who were present, for each one who joined."""
        joined = self._window.totals(self._changes > 0)
        return self._window.ratio(self._occupancy.areas(lambda count: count), joined)

    def arrival_pmf(self, k: ArrayLike) -> Any:
        """The share of births, lost or not, that happen in state k."""
        return for_each(states(k), lambda k: self._share_of_births(self._before == k))

    def _share_of_births(self, flags: Flags) -> Estimate:
        is_birth, window = self._changes >= 0, self._window
        return window.ratio(window.totals(flags & is_birth), window.totals(is_birth))

    def _table(self) -> Table:
        names = ["throughput", "mean_in_system", "mean_time_in_system"]
        names += ["prob_block"] * (self.parameters.capacity < math.inf)
        steps = counted(self._changes.size, "simulated step")
        return self._measure_table(names, f"{self.parameters}: {steps}")
