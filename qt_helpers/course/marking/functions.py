"""Answers that are a Python function. It is called on the key's cases."""

import re
import reprlib
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from qt_helpers.course.marking.numbers import as_numbers, within
from qt_helpers.course.marking.verdict import CORRECT, NOT_ATTEMPTED, Verdict, incorrect, is_blank
from qt_helpers.validation import Floats, floats

_SHORT = reprlib.Repr()
_SHORT.maxlist = _SHORT.maxtuple = 12
_SHORT.maxother = 80


class FunctionKey:
    """Each case is a tuple of arguments. The results are numbers or arrays of numbers."""

    def __init__(
        self,
        answer: Callable[..., object],
        slips: Mapping[str, Any],
        cases: Sequence[Any],
        rtol: float | None,
    ) -> None:
        if len(cases) == 0:
            raise ValueError("cases must list the arguments on which to try the function.")
        if not all(callable(wrong) for wrong in slips.values()):
            raise ValueError("Each slip must be a function, as the answer is.")
        self._cases = [case if isinstance(case, tuple) else (case,) for case in cases]
        self._rtol = rtol or 1e-6
        self._right = self._results(answer)
        self._slips = {text: self._results(wrong) for text, wrong in slips.items()}

    def mark(self, answer: object) -> Verdict:
        if not callable(answer):
            return incorrect("The answer is a function. Pass its name, with no brackets after it.")
        results = []
        for case in self._cases:
            try:
                results.append(answer(*deepcopy(case)))
            except Exception as error:
                return incorrect(f"{_given(case)} raised {type(error).__name__}: {error}")
        if all(result is None for result in results):
            return Verdict("not attempted", "The function returns nothing yet.")
        if is_blank(results):
            return NOT_ATTEMPTED

        agreed = list(map(self._agrees, results, self._right))
        if all(agreed):
            return CORRECT
        for text, wrong in self._slips.items():
            if all(map(self._agrees, results, wrong)):
                return incorrect(text)
        first = agreed.index(False)
        result, advice = _plain(results[first]), "Work that case by hand and compare."
        if re.search(r"\b(nan|inf)\b", result):
            advice = "Look for a number that overflows, or for a division by zero."
        return incorrect(f"{_given(self._cases[first])} returned {result}. {advice}")

    def _results(self, function: Callable[..., object]) -> list[Floats]:
        return [floats("Each result", function(*deepcopy(case))) for case in self._cases]

    def _agrees(self, result: object, right: Floats) -> bool:
        given = as_numbers(result)
        if given is None or given.shape != right.shape:
            return False
        return bool(within(given, right, self._rtol).all())


def _given(case: tuple[object, ...]) -> str:
    return f"Given {', '.join(map(_plain, case))}, your function"


def _plain(value: object) -> str:
    """A value as a reader would type it. Long lists and long decimals are cut short."""
    with np.printoptions(legacy="1.25"):  # 0.5, and not np.float64(0.5)
        text = _SHORT.repr(value.tolist() if isinstance(value, np.ndarray) else value)
    return re.sub(r"\d+\.\d{8,}", lambda digits: f"{float(digits[0]):.8g}", text)
