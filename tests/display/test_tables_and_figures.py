import math

import pytest
import sympy as sp

import qt_helpers as qt
from qt_helpers.tables import rounded


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.1 + 0.2, "0.3"), (-0.0, "0"), (123456.7, "123,457"), (2000, "2000"), (math.inf, "∞")],
)
def test_rounding(value, text):
    assert rounded(value) == text


def test_a_tie_rounds_the_same_way_whatever_the_last_bit():
    assert rounded(math.nextafter(0.10625, 0)) == rounded(math.nextafter(0.10625, 1))


def test_table_text_stays_text():
    page = qt.table([{"<i>": "<script>$x$ \\(y\\)"}])._repr_html_()
    assert not any(live in page for live in ("<script>", "<i>", "$x$", "\\("))


def test_a_diagram_follows_its_rates():
    lam, mu = sp.symbols("lambda mu")
    constant = qt.draw.birth_death(birth=lam, death=mu)
    growing = qt.draw.birth_death(birth=lam, death=qt.symbolic.k * mu)
    assert constant.png != growing.png
    assert "k*mu" in growing.alt


def test_a_rate_that_matplotlib_cannot_typeset_is_written_plainly():
    assert qt.draw.birth_death(birth=sp.Symbol(r"\nonsense{"), death=1).png.startswith(b"\x89PNG")


def test_a_figure_needs_alt_text():
    with pytest.raises(ValueError, match="alt"), qt.draw.figure(""):
        pass
