"""`derive`: the steady state of a birth-death chain, one step at a time."""

from dataclasses import dataclass, field

import sympy as sp

from qt_helpers.errors import UnstableError
from qt_helpers.symbolic.printing import Formulas, as_html, show
from qt_helpers.symbolic.rates import k, rate


@dataclass(frozen=True, repr=False)
class Derivation:
    """The results of `derive`. In Jupyter it shows the steps that led to them."""

    stability: sp.Basic
    classification: str | None
    _steps: tuple[tuple[str, Formulas], ...]
    _results: dict[str, sp.Expr] = field(default_factory=dict)

    @property
    def pmf(self) -> sp.Expr:
        """p_k, as an expression in `qt.symbolic.k`. It holds where `stability` does."""
        return self._result("pmf")

    @property
    def p0(self) -> sp.Expr:
        """The probability of an empty system."""
        return self._result("p0")

    @property
    def mean_in_system(self) -> sp.Expr:
        """N, the mean of the distribution."""
        return self._result("mean")

    def _result(self, name: str) -> sp.Expr:
        if not self._results:
            raise UnstableError(
                f"The chain is {self.classification}, so it has no steady state. "
                "The birth rate must be below the death rate."
            )
        return self._results[name]

    def __repr__(self) -> str:
        return "\n".join(f"{n}. {why}\n{step!r}" for n, (why, step) in enumerate(self._steps, 1))

    def _repr_html_(self) -> str:
        items = "\n".join(f"<li>{why}{as_html(step)}</li>" for why, step in self._steps)
        return f"<ol>\n{items}\n</ol>"


def derive(*, birth: object, death: object) -> Derivation:
    """Solve the balance equations of a chain on 0, 1, 2, ... whose rates are constant.

    >>> derive(birth=3, death=4).mean_in_system
    3
    """
    up, down = rate("birth", birth), rate("death", death)
    if up.has(k) or down.has(k):
        raise NotImplementedError("derive handles only rates that do not depend on the state k.")
    if down.is_zero:
        raise ValueError("death must be above 0, or nobody would ever leave.")

    i = sp.Dummy("i", integer=True, nonnegative=True)
    p_0, p_k, p_next = sp.symbols("p_0 p_k p_{k+1}")
    cut = sp.Eq(up * p_k, down * p_next, evaluate=False)
    ratio = sp.solve(cut, p_next)[0] / p_k
    weight = sp.product(ratio, (i, 0, k - 1))
    # The weights are the powers of `ratio`, so they have a finite sum just when it is below 1.
    stability = sp.Lt(up, down)
    steps = [
        ("In the steady state, flow up across each cut equals flow down.", show(cut)),
        ("So each probability is a fixed multiple of the last.", show({p_k: p_0 * weight})),
        ("These have a finite sum only under this condition.", show(stability)),
    ]
    if stability is sp.false:
        classification = "null recurrent" if (ratio - 1).is_zero else "transient"
        return Derivation(stability, classification, tuple(steps))

    p0 = sp.factor(1 / _series(sp.Integer(1), ratio))
    mean = sp.factor(p0 * _series(k, ratio))
    total = sp.Sum(weight, (k, 0, sp.oo))
    steps += [
        ("The probabilities add up to 1.", show({p_0: [1 / total, p0]})),
        ("That gives the distribution and its mean.", show({p_k: p0 * weight, "N": mean})),
    ]
    results = {"pmf": p0 * weight, "p0": p0, "mean": mean}
    return Derivation(stability, "ergodic" if stability is sp.true else None, tuple(steps), results)


def _series(factor: sp.Expr, ratio: sp.Expr) -> sp.Expr:
    """The sum of factor * ratio**k over all states, where it converges."""
    x = sp.Dummy("x", positive=True)
    (where_it_converges, _), _ = sp.summation(factor * x**k, (k, 0, sp.oo)).args
    return where_it_converges.subs(x, ratio)
