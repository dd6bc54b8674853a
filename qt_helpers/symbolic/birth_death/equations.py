"""The balance equations and the forward equations of a birth-death chain."""

import sympy as sp

from qt_helpers.symbolic.birth_death.model import Model
from qt_helpers.symbolic.birth_death.regions import Region
from qt_helpers.symbolic.printing import Formulas, Line, Span, formulas
from qt_helpers.symbolic.rates import k

p = sp.Function("p")
t = sp.Symbol("t", nonnegative=True)
FEW_STATES = 6


def cuts(model: Model) -> Formulas:
    lines = []
    for region in model.cases[0].regions:
        for state, span in _listed(region.start, region.end - 1):
            up, down = region.birth.subs(k, state), region.death.subs(k, state + 1)
            lines.append(_line(model, up * p(state), down * p(state + 1), span))
    return formulas(*lines)


def at_states(model: Model, *, in_time: bool) -> Formulas:
    def probability(state: sp.Expr) -> sp.Expr:
        return p(state, t) if in_time else p(state)

    regions, lines = model.cases[0].regions, []
    # A state has the region of the step below it and that of the step above it.
    places: list[tuple[Region | None, Region | None, sp.Expr, sp.Expr]]
    places = [(None, regions[0], regions[0].start, regions[0].start)]
    for region, following in zip(regions, [*regions[1:], None], strict=True):
        places.append((region, region, region.start + 1, region.end - 1))
        if region.end != sp.oo:
            places.append((region, following, region.end, region.end))
    for below, above, first, last in places if regions[0].start != regions[0].end else []:
        for state, span in _listed(first, last):
            leaving, entering = sp.S.Zero, sp.S.Zero
            if above:
                leaving += above.birth.subs(k, state)
                entering += above.death.subs(k, state + 1) * probability(state + 1)
            if below:
                leaving += below.death.subs(k, state)
                entering += below.birth.subs(k, state - 1) * probability(state - 1)
            out = leaving * probability(state)
            sides = (probability(state).diff(t), entering - out) if in_time else (out, entering)
            lines.append(_line(model, *sides, span))
    return formulas(*lines)


def _listed(first: sp.Expr, last: sp.Expr) -> list[tuple[sp.Expr, tuple[sp.Expr, sp.Expr] | None]]:
    """Each state if there are only a few, and otherwise the general state with its range."""
    count = last - first + 1
    if count.is_Integer and count <= FEW_STATES:
        return [(first + n, None) for n in range(count)]
    return [(k, (first, last))]


def _line(
    model: Model, left: sp.Expr, right: sp.Expr, span: tuple[sp.Expr, sp.Expr] | None
) -> Line:
    outward = model.symbols.outward
    return Line((outward(left), outward(right)), span and Span(span[0], k, span[1]), (left, right))
