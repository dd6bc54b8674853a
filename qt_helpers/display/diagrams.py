"""State diagrams, drawn from the same rates that the derivations use."""

from itertools import pairwise

import sympy as sp
from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import Circle, FancyArrowPatch

from qt_helpers.display.picture import Picture
from qt_helpers.display.style import BLUE, INK, VERMILION, course_style, new_figure
from qt_helpers.symbolic.printing import latex
from qt_helpers.symbolic.rates import k, rate

RADIUS = 0.27
GAP = None  # stands for the states that an ellipsis leaves out


def birth_death(*, birth: object, death: object, cut: bool = False) -> Picture:
    """The diagram of a chain on 0, 1, 2, ... with the given rates out of state `qt.symbolic.k`.

    With `cut`, a dashed line separates state k from state k + 1.
    """
    up, down = rate("birth", birth), rate("death", death)
    states = [*map(sp.Integer, range(3)), GAP, k - 1, k, k + 1, GAP]
    alt = (
        f"State diagram: states 0, 1, 2 and so on stand in a row. From state k, one arrow leads "
        f"up at rate {up} and one leads down at rate {down}."
    ) + (" A dashed cut separates k from k + 1." if cut else "")
    with course_style():
        figure, ax = new_figure(1, height=1.75)
        ax.set(xlim=(-0.4, len(states) - 0.7), ylim=(-0.85, 0.85), aspect="equal")
        ax.set_axis_off()
        for x, state in enumerate(states):
            _state(ax, x, state)
        for x, (left, right) in enumerate(pairwise(states)):
            _arrow(ax, x, x + 1, up.subs(k, right - 1 if left is GAP else left), BLUE)
            _arrow(ax, x + 1, x, down.subs(k, left + 1 if right is GAP else right), VERMILION)
        if cut:
            _cut(ax, states.index(k) + 0.5)
        return Picture.of(figure, alt)


def _label(ax: Axes, x: float, y: float, value: sp.Expr, size: float, align: str) -> None:
    text, is_maths = f"${latex(value)}$", True
    try:
        MathTextParser("path").parse(text)
    except ValueError:  # matplotlib knows only part of TeX
        text, is_maths = str(value), False
    ax.text(x, y, text, size=size, ha="center", va=align, math_fontfamily="cm", parse_math=is_maths)


def _state(ax: Axes, x: float, state: sp.Expr | None) -> None:
    if state is GAP:
        ax.text(x, 0, r"$\cdots$", size=14, ha="center", va="center")
    else:
        ax.add_patch(Circle((x, 0), RADIUS, facecolor="#f2f6fa", edgecolor=INK, linewidth=1.1))
        _label(ax, x, 0, state, 12, "center")


def _arrow(ax: Axes, start: float, end: float, value: sp.Expr, colour: str) -> None:
    """An arc from one state to its neighbour: above the row going up, below it going down."""
    side = 1 if end > start else -1
    rim = side * RADIUS * 0.71
    arc = FancyArrowPatch(
        (start + rim, rim),
        (end - rim, rim),
        arrowstyle="-|>",
        connectionstyle="arc3,rad=-0.45",
        mutation_scale=13,
        shrinkA=0,
        shrinkB=0,
        color=colour,
        linewidth=1.4,
    )
    ax.add_patch(arc)
    _label(ax, (start + end) / 2, side * 0.39, value, 13, "bottom" if side > 0 else "top")


def _cut(ax: Axes, x: float) -> None:
    # The line is broken where the rates are written.
    for low, high in [(-0.85, -0.62), (-0.37, 0.37), (0.62, 0.85)]:
        ax.plot([x, x], [low, high], color=INK, linestyle=(0, (3, 2)), linewidth=1.1)
    ax.text(x + 0.06, 0.83, "cut", va="top", style="italic")
