"""Turn SymPy expressions into numbers, matching symbols by name."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import sympy as sp

from qt_helpers.symbolic import inert
from qt_helpers.validation import as_float

# Python reserves the word lambda, so readers spell it in many ways.
_SPELLINGS = {"lam": "lambda", "lamda": "lambda", "lambda_": "lambda", "lmbda": "lambda"}
_LETTERS = {"λ": "lambda", "μ": "mu", "ρ": "rho", "α": "alpha", "β": "beta", "θ": "theta"}
_NUMBERED = re.compile(r"([^\W\d_]+)_?\{?(\d+)\}?")


def name_of(symbol: object) -> str:
    """A symbol's name in its usual spelling. Its assumptions play no part.

    >>> [name_of(name) for name in ("lam", "μ₁", "mu1", "mu_{1}")]
    ['lambda', 'mu_1', 'mu_1', 'mu_1']
    """
    name = unicodedata.normalize("NFKC", str(getattr(symbol, "name", symbol))).lstrip("\\")
    stem, *number = match.groups() if (match := _NUMBERED.fullmatch(name)) else [name]
    return "_".join([(_SPELLINGS | _LETTERS).get(stem, stem), *number])


def names_in(expression: sp.Basic) -> set[str]:
    return {name_of(symbol) for symbol in expression.free_symbols}


def exact(name: str, value: object) -> sp.Expr:
    """A number as SymPy's exact equivalent. A float stands for the decimal that it prints as."""
    if isinstance(value, sp.Expr) and value.is_number:
        return value
    number = as_float(value)
    if not math.isfinite(number):
        raise ValueError(f"The value of {name} must be a finite number, not {value!r:.80}.")
    return sp.Rational(repr(number))


def value_at(expression: sp.Expr, point: Mapping[str, Any]) -> float:
    """The expression's value where each symbol has the value of its name. NaN if not real."""
    values = {symbol: point[name_of(symbol)] for symbol in expression.free_symbols}
    return as_float(inert.value_at(expression, values).doit().evalf(30, chop=1e-300))
