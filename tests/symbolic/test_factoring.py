import random

import pytest
import sympy as sp

from qt_helpers.symbolic.factoring import factor

lam, mu, x = sp.symbols("lambda mu x", positive=True)
K, hidden = sp.Symbol("K", integer=True), sp.Dummy()


@pytest.mark.parametrize("seed", range(4))
def test_factors_are_sympys_own_to_the_sign(seed):
    draw = random.Random(seed)
    parts = [lam, hidden, lam - mu, 1 - x, 2 * K + 4, x**2 - mu**2, K * x - hidden, sp.S(-3) / 2]

    def product():
        return sp.Mul(*(part ** draw.choice([-1, 1, 1, 2]) for part in draw.sample(parts, 2)))

    for _ in range(5):
        value = product() + product()
        assert factor(value) == sp.factor(value)


@pytest.mark.parametrize(
    "value",
    [
        sp.S(3) / 4,
        2 * x + 2,
        1 - x,
        sp.expand((lam - mu) ** 2 * (K * x + x - 1)),
        (x + 1) ** 2 - x**2 - 2 * x - 1,
        1 / (1 + 1 / (1 - 1 / x)),
        sp.pi * x + sp.pi,
        x * sp.exp(mu) - x,
    ],
    ids=str,
)
def test_special_shapes(value):
    assert factor(value) == sp.factor(value)


def test_what_is_too_large_to_multiply_out_is_kept():
    value = sp.Add(*sp.symbols("a:j")) ** 16 + 1
    assert factor(value) is value
