"""The keys of the course's exercises: one module for each chapter, each with a dictionary KEYS.

Ids never change, since readers' saved notebooks hold them. Keys are computed, not typed in, and
where they can they take a different route from the chapter's worked solution.
"""

import pkgutil
from functools import cache
from importlib import import_module

from qt_helpers.course.marking.verdict import Key


@cache
def course_keys() -> dict[str, Key]:
    keys: dict[str, Key] = {}
    for module in pkgutil.iter_modules(__path__):
        chapter = import_module(f"{__name__}.{module.name}").KEYS
        if repeated := keys.keys() & chapter.keys():
            raise ValueError(f"Two chapters use the exercise id {min(repeated)!r}.")
        keys |= chapter
    return keys
