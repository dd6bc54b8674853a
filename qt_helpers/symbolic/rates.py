"""The state variable, and the checks on rates that a reader types."""

from numbers import Real

import sympy as sp

# The state of a birth-death chain: the number in the system.
k = sp.Symbol("k", integer=True, nonnegative=True)


def expression(name: str, value: object) -> sp.Expr:
    """The value as a SymPy expression. Text is refused, since SymPy would run it as code."""
    if isinstance(value, bool) or not isinstance(value, sp.Expr | Real):
        raise ValueError(f"{name} must be a number or a SymPy expression, not {value!r:.80}.")
    result = sp.sympify(value, strict=True)
    if result.has(sp.nan, sp.zoo):
        raise ValueError(f"{name} must be a number or a SymPy expression, not {value!r:.80}.")
    # 0.1 means one tenth. As a binary fraction it would leave residues that never cancel.
    exact = {x: sp.Rational(str(x)) for x in result.atoms(sp.Float)}
    # A reader's own symbol k means the state, whatever its assumptions.
    return result.xreplace(exact | {s: k for s in result.free_symbols if s.name == "k"})


def rate(name: str, value: object) -> sp.Expr:
    result = expression(name, value)
    if result.is_negative or result.is_real is False or result.is_infinite:
        raise ValueError(f"{name} must be a finite rate, 0 or more, not {value!r:.80}.")
    return result
