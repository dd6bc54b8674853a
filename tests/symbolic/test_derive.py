import pytest
import sympy as sp

import qt_helpers as qt
from qt_helpers.symbolic import derive, k

lam, mu = sp.symbols("lambda mu", positive=True)


def test_constant_rates_give_the_geometric_law():
    result = derive(birth=lam, death=mu)
    assert sp.simplify(result.pmf - (1 - lam / mu) * (lam / mu) ** k) == 0
    assert sp.simplify(result.mean_in_system - lam / (mu - lam)) == 0
    assert result.stability == (lam < mu)
    assert result.classification is None


def test_floats_are_read_as_decimals():
    assert derive(birth=0.1, death=0.3).p0 == sp.Rational(2, 3)


@pytest.mark.parametrize(("birth", "kind"), [(1, "null recurrent"), (2, "transient")])
def test_a_chain_with_no_steady_state_says_so(birth, kind):
    result = derive(birth=birth, death=1)
    assert result.classification == kind
    with pytest.raises(qt.UnstableError, match=kind):
        _ = result.mean_in_system


@pytest.mark.parametrize("bad", ["lam", -1, float("nan"), sp.oo, None, sp.I])
def test_a_bad_rate_is_named(bad):
    with pytest.raises(ValueError, match="birth"):
        derive(birth=bad, death=1)
