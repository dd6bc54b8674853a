"""Why an interval may not be trusted, and the warning for a run that is too short."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from qt_helpers.errors import ShortRunWarning

OVERLOADED = "The model is overloaded, so averages do not settle."
HEAVY_TAIL = (
    "The service time has an infinite variance, so averages settle slowly or never, and the "
    "intervals are too narrow."
)
VARYING = (
    "The arrival rate varies, so these are averages over this one run. For intervals, use "
    "qt.replicate."
)
STUCK = "The process can end in a state or class that it never leaves, so runs differ for good."
TOO_SHORT = (
    "The run is too short for its load, so the intervals are too narrow and may be off centre. "
    "Make it at least ten times as long."
)
SHORT_RECORD = "The values are exact for these customers, who are too few for honest intervals."
SHORT_WARM_UP = (
    "The runs are too short to forget how they started, and more of them will not help. "
    "Make each run longer, or raise warm_up."
)

_is_quiet = ContextVar("is_quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Read estimates without warnings, where the caveat is passed on in another way."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def warn_if_short(caveat: str) -> None:
    if caveat not in (TOO_SHORT, SHORT_WARM_UP) or _is_quiet.get():
        return
    # Point at the caller's own line. Python then shows the warning once for that line.
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("qt_helpers."):
        frame, level = frame.f_back, level + 1
    warnings.warn(caveat, ShortRunWarning, stacklevel=level)
