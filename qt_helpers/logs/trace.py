"""The times that a log holds, once it has been read."""

from dataclasses import dataclass
from datetime import datetime

from qt_helpers.validation import Floats


@dataclass(frozen=True, eq=False)
class Trace:
    """One entry for each customer, in order of arrival. All times are in `unit`."""

    name: str  # of the file; the user's text
    unit: str  # "s" for clock times and date-times; "" if plain numbers came with no unit
    arrivals: Floats  # counted from the first arrival; at least two, and not all equal
    services: Floats | None = None
    waits: Floats | None = None  # as measured, if the log has the start of service
    # The wall-clock time of the first arrival. With clock times alone, the date is 1 January 1970.
    origin: datetime | None = None
    # With plain numbers, the value of the first arrival.
    offset: float = 0.0

    @property
    def is_dated(self) -> bool:
        """Whether the origin's date is real. A part of an undated log may start on a later day."""
        return self.origin is not None and self.origin.year != 1970
