"""Keys for the start notebook."""

from qt_helpers.course.marking.key import key
from qt_helpers.numeric.queues import queue

_DESK = queue("M/M/1", arrival_rate=9 / 60, service_rate=10 / 60)  # per minute

KEYS = {
    "start-help-desk-time": key(
        _DESK.mean_time_in_system,
        unit="minutes",
        slips={
            "W for T": _DESK.mean_wait,
            "That is a number of people. The question asks for a time.": _DESK.mean_in_system,
            "That is for 8 arrivals an hour. Make a new queue with the new rate.": (
                queue("M/M/1", arrival_rate=8 / 60, service_rate=10 / 60).mean_time_in_system
            ),
        },
    ),
}
