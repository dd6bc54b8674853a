import decimal

import mpmath
import pytest


@pytest.fixture(autouse=True)
def sixty_digits():
    """Long sums use Decimal, which is much faster than mpmath but has no special functions."""
    with mpmath.workdps(60), decimal.localcontext(prec=60):
        yield
