"""Queueing models, solved three ways that share no solving code.

`queue` computes, `symbolic.derive` derives, and `simulate` measures. Names are imported on first
use, so that a numeric calculation never loads SymPy, matplotlib or ipywidgets.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qt_helpers import symbolic as symbolic
    from qt_helpers.course import explorers as explorers
    from qt_helpers.course.agreement import cross_check as cross_check
    from qt_helpers.course.exercise import Exercise as Exercise
    from qt_helpers.course.exercise import check as check
    from qt_helpers.display import draw as draw
    from qt_helpers.display.controls import Choice as Choice
    from qt_helpers.display.controls import Slider as Slider
    from qt_helpers.display.explorer import Explorer as Explorer
    from qt_helpers.distributions import Deterministic as Deterministic
    from qt_helpers.distributions import Exponential as Exponential
    from qt_helpers.errors import CrossCheckError as CrossCheckError
    from qt_helpers.errors import UnstableError as UnstableError
    from qt_helpers.numeric.queues import queue as queue
    from qt_helpers.numeric.sizing import service_rate_for_delay as service_rate_for_delay
    from qt_helpers.simulation.run import simulate as simulate
    from qt_helpers.tables import table as table

__all__ = [
    "Choice",
    "CrossCheckError",
    "Deterministic",
    "Exercise",
    "Explorer",
    "Exponential",
    "Slider",
    "UnstableError",
    "check",
    "cross_check",
    "draw",
    "explorers",
    "queue",
    "service_rate_for_delay",
    "simulate",
    "symbolic",
    "table",
]

_MODULES = {"symbolic": "symbolic", "draw": "display.draw", "explorers": "course.explorers"}
_MEMBERS = {
    "course.agreement": ["cross_check"],
    "course.exercise": ["Exercise", "check"],
    "display.controls": ["Choice", "Slider"],
    "display.explorer": ["Explorer"],
    "distributions": ["Deterministic", "Exponential"],
    "errors": ["CrossCheckError", "UnstableError"],
    "numeric.queues": ["queue"],
    "numeric.sizing": ["service_rate_for_delay"],
    "simulation.run": ["simulate"],
    "tables": ["table"],
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        homes = _MODULES | {member: home for home, names in _MEMBERS.items() for member in names}
        if name not in homes:
            raise AttributeError(f"module 'qt_helpers' has no attribute {name!r}")
        try:
            module = import_module(f"qt_helpers.{homes[name]}")
        except ModuleNotFoundError as error:
            from qt_helpers.errors import missing_extra

            raise missing_extra(f"qt.{name}", error.name, extra="lab") from error
        globals()[name] = module if name in _MODULES else getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
