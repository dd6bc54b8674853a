"""Whether S₁ and S₂ converge, from how the ratio of their terms behaves for large k.

For polynomial, rational and geometric rates that ratio is b^k k^d x (1 + s/k + ...). The first of
b, d and x that differs from 1, 0 and 1 decides. If none does, the terms behave like k^s (Gauss's
test). Other rates are left undecided.
"""

from dataclasses import dataclass

import sympy as sp

from qt_helpers.symbolic.birth_death.products import take_apart
from qt_helpers.symbolic.birth_death.regions import Region
from qt_helpers.symbolic.rates import k
from qt_helpers.symbolic.tidying import linear_solution


@dataclass(frozen=True)
class Verdict:
    """Conditions on the symbols. Each is True or False if it does not depend on them."""

    s1_is_finite: sp.Basic
    s2_is_infinite: sp.Basic
    is_ergodic: sp.Basic

    @property
    def classification(self) -> str | None:
        if self.is_ergodic is sp.true:
            return "ergodic"
        if self.s2_is_infinite is sp.false:
            return "transient"
        is_null = self.s2_is_infinite is sp.true and self.s1_is_finite is sp.false
        return "null recurrent" if is_null else None


def judge(region: Region) -> Verdict | None:
    """The verdict on a chain whose last, endless region this is. None if it is undecided."""
    # The terms of S₂ have the ratio μ_k / λ_k, so they add up to ∞ when λ_k / μ_k is small.
    first, second = _growth(region.ratio), _growth((region.birth / region.death).subs(k, k + 1))
    if first is None or second is None:
        return None
    finite, infinite = sp.Lt(*_sides(first[3] + 1)), sp.Le(*_sides(second[3] - 1))
    both = finite if (second[3] - first[3] <= 2) is sp.true else finite & infinite
    s1, s2 = _decided_by(first[:3], finite), _decided_by(second[:3], infinite)
    is_shared = _decided_by(first[:3], sp.true) == _decided_by(second[:3], sp.true)
    return Verdict(s1, s2, _decided_by(first[:3], both) if is_shared else s1 & s2)


def moment_is_infinite(region: Region, order: int) -> bool:
    """Whether the weights are sure to fall too slowly for this moment."""
    growth = _growth(region.ratio)
    return growth is not None and growth[:3] == (1, 0, 1) and (growth[3] + order >= -1) is sp.true


def _growth(ratio: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr] | None:
    """b, d, x and s, as above."""
    parts = take_apart(ratio)
    if parts.other != 1:
        return None
    bases = {k + shift: exponent for shift, exponent in parts.rising.items()} | parts.polynomial
    bases |= {top - k: exponent for top, exponent in parts.falling.items()}
    degree, limit, drift = sp.S.Zero, parts.constant, sp.S.Zero
    for base, exponent in bases.items():
        leading, following, *lower = sp.Poly(base, k).all_coeffs()
        if not leading.is_nonzero:
            return None
        degree += exponent * (len(lower) + 1)
        limit *= leading**exponent
        drift += exponent * following / leading
    return parts.growth, degree, limit, sp.expand(drift)


def _sides(difference: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """a - b as (a, b)."""
    right = -sp.Add(*(x for x in sp.Add.make_args(difference) if x.could_extract_minus_sign()))
    return difference + right, right


def _decided_by(values: tuple[sp.Expr, ...], on_a_tie: sp.Basic) -> sp.Basic:
    """The condition that b, d, x come before 1, 0, 1 in dictionary order."""
    if not values:
        return on_a_tie
    value, later = values[0], values[1:]
    if len(values) == 2 or isinstance(value, sp.exp):  # the degree, or a logarithm, against 0
        left, right = _sides(value if len(values) == 2 else value.args[0])
    else:
        left, right = sp.fraction(sp.factor(value))
    tie = linear_solution(left - right) or {}
    rest = _decided_by(tuple(x.subs(tie) for x in later), on_a_tie.subs(tie))
    if rest is sp.true:
        return left <= right
    return (left < right) | (sp.Eq(left, right) & rest)
