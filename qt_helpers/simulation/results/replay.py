"""The result of `qt.replay`."""

import math

from qt_helpers import validation
from qt_helpers.presentation.tables import counted
from qt_helpers.simulation.batches import MOST_CORRELATION, Window
from qt_helpers.simulation.engines.system import Rules
from qt_helpers.simulation.records import Records
from qt_helpers.simulation.results.priority import ClassRun
from qt_helpers.simulation.results.queue import QueueRun
from qt_helpers.validation import Floats


class ReplayRun(QueueRun):
    """A queue's measures, and the arrays `waits`, `starts` and `departures` close at hand."""

    def __init__(self, rules: Rules, records: Records, window: Window) -> None:
        super().__init__(rules, rules, records, window)
        self.waits: Floats = records.waits
        self.starts: Floats = records.starts
        self.departures: Floats = records.departures

    def of_class(self, level: int, /) -> QueueRun:
        """All the measures of a queue, for the customers with one priority."""
        level, classes = validation.whole("level", level), self.records.classes
        if classes is None or level not in classes:
            raise ValueError(f"level must be one of the priorities that were given, not {level}.")
        return ClassRun(level, self._rules, self.records, self._window)

    @property
    def _interval(self) -> str:
        return "value" if self._window.correlation > MOST_CORRELATION else super()._interval

    @property
    def _title(self) -> str:
        count = self._rules.servers
        servers = "unlimited servers" if count == math.inf else counted(int(count), "server")
        customers = counted(len(self.records), "replayed customer")
        return f"{customers} at {servers} ({self._rules.discipline})"
