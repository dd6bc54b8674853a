"""Typeset SymPy results with the signs that a textbook would use.

SymPy prints ρ/(1 - ρ) as -ρ/(ρ - 1), and μ - λ as -λ + μ. Nothing here changes a value.
"""

import html
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from qt_helpers.symbolic.rates import expression

_TEX_SPECIALS = {c: "\\" + c for c in "{}$%&#_"} | {
    "\\": r"\backslash ",
    "^": r"\hat{\ }",
    "~": r"\sim ",
}


def _is_difference(term: sp.Expr) -> bool:
    return bool(term.is_Add) and any(x.could_extract_minus_sign() for x in term.args)


def _reads_backwards(difference: sp.Expr) -> bool:
    """Whether a difference is more usual the other way round, as ρ - 1 and λ - μ are."""
    if difference.is_integer:
        return False
    # In this order constants come last, and λ comes before μ.
    return bool(difference.as_ordered_terms(order="lex")[-1].could_extract_minus_sign())


def _turn_differences(product: sp.Expr, *, allow_minus: bool) -> sp.Expr:
    """Turn a product's differences the usual way round, if that leaves no minus in front."""
    coefficient, factors = product.as_coeff_mul()
    powers = [list(factor.as_base_exp()) for factor in factors]
    turnable = [p for p in powers if _is_difference(p[0]) and p[1].is_Integer]

    def turn(power: list[sp.Expr]) -> sp.Expr:
        power[0] = -power[0]
        return (-1) ** power[1]

    for power in turnable:
        if _reads_backwards(power[0]):
            coefficient *= turn(power)
    odd = [power for power in turnable if power[1].is_odd]
    if coefficient.is_negative and odd and not allow_minus:
        coefficient *= turn(max(odd, key=lambda power: power[1]))
    turned = [base**exponent for base, exponent in powers]
    parts = turned if coefficient == 1 else [coefficient, *turned]
    return sp.Mul(*parts, evaluate=False) if turnable else product


class _TextbookPrinter(LatexPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expr, order)
        if not expr.is_integer:
            terms = sorted(terms, key=lambda term: not term.is_number)
        return sorted(terms, key=lambda term: term.could_extract_minus_sign())

    def _print_Mul(self, expr: sp.Expr) -> str:
        return self._product(expr, allow_minus=False)

    def _product(self, expr: sp.Expr, *, allow_minus: bool) -> str:
        if not expr.is_Mul:  # SymPy prints 1/x through _print_Mul too
            return str(super()._print_Mul(expr))
        turned = _turn_differences(expr, allow_minus=allow_minus)
        return str(super()._print_Mul(turned) if turned.is_Mul else self._print(turned))

    def _print_Pow(self, expr: sp.Expr) -> str:
        if _is_difference(expr.base) and expr.exp.is_even and _reads_backwards(expr.base):
            expr = (-expr.base) ** expr.exp
        return str(super()._print_Pow(expr))

    def _print_Function(self, expr: sp.Expr, exp: str | None = None) -> str:
        """A sequence such as p(k) is written with a subscript."""
        if not isinstance(expr, AppliedUndef) or not all(x.is_integer for x in expr.args):
            return str(super()._print_Function(expr, exp))
        indices = ", ".join(map(self._print, expr.args))
        term = f"{{{self._print(sp.Symbol(expr.name))}}}_{{{indices}}}"
        return term if exp is None else f"{term}^{{{exp}}}"

    def _print_Piecewise(self, expr: sp.Expr) -> str:
        rows = []
        for value, condition in expr.args:
            when = r"\text{otherwise}" if condition is sp.true else r"\text{if } "
            when += "" if condition is sp.true else self._print(condition)
            rows.append(rf"\displaystyle {self._print(value)} & {when}")
        return r"\begin{cases}" + r" \\[6pt] ".join(rows) + r"\end{cases}"

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> str:
        power = expr.args[0]
        inner = self._product(power, allow_minus=True) if power.is_Mul else self._print(power)
        return str(self._do_exponent(f"e^{{{inner}}}", exp))


def latex(value: sp.Basic) -> str:
    """TeX for an expression, with textbook signs."""
    return str(_TextbookPrinter({"ln_notation": True}).doprint(value))


def _label(name: object) -> str:
    """TeX for a name: a symbol if it looks like one (N, p_k, rho), and plain words otherwise."""
    if isinstance(name, sp.Basic | sp.MatrixBase):
        return latex(name)
    text = str(name)
    if re.fullmatch(r"[A-Za-z]+(_[A-Za-z0-9]+)?", text):
        symbol = latex(sp.Symbol(text))
        if len(text.partition("_")[0]) == 1 or symbol.startswith("\\" + text.partition("_")[0]):
            return symbol
    pieces = re.split(f"([{re.escape(''.join(_TEX_SPECIALS))}])", text)
    return "".join(_TEX_SPECIALS.get(piece, rf"\text{{{piece}}}") for piece in pieces if piece)


@dataclass(frozen=True, repr=False)
class Formulas:
    """Lines of mathematics. Each line is a chain of equal sides, and the first may be a name."""

    lines: tuple[tuple[Any, ...], ...]

    def __repr__(self) -> str:
        return "\n".join(" = ".join(map(str, sides)) for sides in self.lines)

    def _repr_latex_(self) -> str:
        rows = []
        for first, *rest in self.lines:
            right = " = ".join(map(latex, rest))
            rows.append(f"{_label(first)} &= {right}" if rest else f"& {latex(first)}")
        return r"$\displaystyle \begin{aligned}" + r" \\[6pt] ".join(rows) + r"\end{aligned}$"


def show(*results: sp.Basic | Mapping[Any, Any]) -> Formulas:
    """Typeset expressions, or a dictionary of named ones, one to a line. Nothing is simplified.

    A name may have a list of expressions, which are shown as a chain of equalities.

    >>> rho = sp.Symbol("rho")
    >>> show({"N": rho / (1 - rho)})
    N = rho/(1 - rho)
    """
    lines: list[tuple[Any, ...]] = []
    for result in results:
        if isinstance(result, Mapping):
            for name, sides in result.items():
                chain = sides if isinstance(sides, list | tuple) else [sides]
                lines.append((name, *map(_side, chain)))
        else:
            lines.append(result.args if isinstance(result, sp.Eq) else (_side(result),))
    return Formulas(tuple(lines))


def _side(value: object) -> sp.Basic:
    is_sympy = isinstance(value, sp.Basic | sp.MatrixBase)
    return value if is_sympy else expression("Each result", value)


def as_html(value: sp.Basic | Formulas) -> str:
    """A block of HTML that both JupyterLab and the book typeset."""
    tex = (value if isinstance(value, Formulas) else show(value))._repr_latex_().strip("$")
    return rf'<div class="math" style="margin: 0.4em 0 0.8em 2em">\({html.escape(tex)}\)</div>'
