"""Remember what a slow function gave, in SymPy's own cache, so that `clear_cache` forgets it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import sympy as sp

Function = TypeVar("Function", bound=Callable[..., Any])


def remembered(function: Function) -> Function:
    return cast(Function, sp.cacheit(function))
