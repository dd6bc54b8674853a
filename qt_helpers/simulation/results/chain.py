"""The measures of a simulated Markov chain."""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from qt_helpers.parameters.chain import ChainParameters
from qt_helpers.presentation.tables import Table, counted
from qt_helpers.simulation import caveats
from qt_helpers.simulation.batches import Window
from qt_helpers.simulation.estimate import Estimate, Estimates
from qt_helpers.simulation.paths import Occupancy, StatePath, step_at
from qt_helpers.simulation.results.base import Run

SHOWN_STATES = 20


class ChainRun(Run):
    parameters: ChainParameters

    def __init__(
        self, parameters: ChainParameters, path: StatePath, window: Window, steps: int
    ) -> None:
        self.parameters, self.path, self._steps = parameters, path, steps
        self._slices = window

    def share_in(self, state: Hashable) -> Estimate:
        """The share of time in one state."""
        time = self._occupancy.time_in(self.parameters.index(state))
        return self._long_run.per_time(time)

    def stationary(self) -> Estimates:
        """The share of time in each state, in the order of the chain's `states`."""
        return Estimates(map(self.share_in, self.parameters.states))

    @property
    def time_to_absorption(self) -> float:
        """When the path first entered a closed class. It is inf if the run ended before that."""
        classes, is_closed = self.parameters.classes
        inside = np.flatnonzero(is_closed[classes[self.path.indices]])
        return float(self.path.times[inside[0]]) if inside.size else math.inf

    @property
    def final_state(self) -> Hashable:
        return self.path.names[int(self.path.indices[-1])]

    @cached_property
    def _window(self) -> Window:
        probed = self.path.indices[step_at(self.path.times, self._slices.probes)]
        return self._slices.remembering(probed)

    @cached_property
    def _long_run(self) -> Window:
        """The window, with a caveat unless it lies within the only closed class."""
        is_typical = (
            self.parameters.classes[1].sum() == 1 and self.time_to_absorption <= self.measured[0]
        )
        return self._window if is_typical else replace(self._window, caveat=caveats.STUCK)

    @cached_property
    def _occupancy(self) -> Occupancy:
        return Occupancy(self.path.times, self.path.indices, self._window.times)

    def _table(self) -> Table:
        states = self.parameters.states
        rows = [(str(state), self.share_in(state)) for state in states[:SHOWN_STATES]]
        header = ("state", f"share of time, {self._interval}")
        title = f"{self.parameters}: {counted(self._steps, 'simulated step')}"
        more = [("...", "")] * (len(states) > SHOWN_STATES)
        return Table(header, [*rows, *more], title=title)
