"""Give up on a SymPy call that takes too long. SymPy has no time limits of its own."""

import inspect
import sys
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

from sympy.polys.polyerrors import BasePolynomialError

Result = TypeVar("Result")

# Far above what any result in the course needs, so that a slow machine gives the same output.
SECONDS = 4.0


class _TimeIsUp(BaseException):
    """Not an Exception, so that no handler inside SymPy can swallow it."""


def attempt(work: Callable[[], Result], otherwise: Result) -> Result:
    """The result of `work`, or `otherwise` if it runs out of time or SymPy cannot do it.

    A profiling hook looks at the clock. Unlike a signal, that works on Windows and in threads.
    """
    deadline, before = time.process_time() + SECONDS, sys.getprofile()
    calls = 0

    def watch(frame: FrameType, event: str, _: object) -> None:
        nonlocal calls
        calls += 1
        # An exception raised while a generator is being closed would be lost.
        is_safe = (
            calls > 2000 and event == "call" and not frame.f_code.co_flags & inspect.CO_GENERATOR
        )
        if is_safe:
            calls = 0
            if time.process_time() > deadline:
                raise _TimeIsUp

    if before is not None:  # a profiler, or an outer attempt, already holds the hook
        return _or_else(work, otherwise)
    sys.setprofile(watch)
    try:
        return _or_else(work, otherwise)
    except _TimeIsUp:
        return otherwise
    finally:
        sys.setprofile(None)


def _or_else(work: Callable[[], Result], otherwise: Result) -> Result:
    try:
        return work()
    except (NotImplementedError, RecursionError, BasePolynomialError):
        return otherwise
