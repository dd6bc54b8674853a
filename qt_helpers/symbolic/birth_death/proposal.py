"""Test a reader's own p_k against a birth-death chain."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import sympy as sp

from qt_helpers.symbolic.birth_death.model import Model
from qt_helpers.symbolic.birth_death.regions import Splitter
from qt_helpers.symbolic.printing import Span
from qt_helpers.symbolic.rates import k
from qt_helpers.symbolic.verification import (
    Verification,
    in_general,
    proposal,
    residual,
    total_check,
)


def check_proposal(
    model: Model,
    pmf: Any,
    where: Mapping[sp.Symbol, Any] | None,
    p0: sp.Expr | None,
    stability: sp.Basic,
) -> Verification:
    """`p0` is the true probability of the lowest state, or None if there is no steady state."""
    proposed, has_constant = proposal(model.symbols, pmf, where, extra={"k"})
    proposed = in_general(proposed, model.cases[0].condition)
    # Taken as two rates, the flows up and down have the marks of the proposal as well.
    flows = Splitter(model.birth * proposed, model.death * proposed)
    top = model.cases[0].regions[-1].end if len(model.cases) == 1 else model.capacity
    # A formula need hold only in the usual order of the thresholds, such as m ≤ K.
    usual, regions = flows.cases(model.lowest, top, [])[0]
    residuals = []
    for region in regions:
        state = region.start if region.end - region.start == 1 else k
        up, down = region.birth.subs(k, state), region.death.subs(k, state + 1)
        inside = usual & (state >= region.start) & (state < region.end)
        residuals.append(residual(up, down, Span(region.start, k, region.end - 1), inside))
    first = proposed.subs(k, model.lowest)
    add_up = None if has_constant else partial(total_check, first, p0, usual, stability)
    return Verification("flow up less flow down, across each cut", residuals, add_up, model.symbols)
