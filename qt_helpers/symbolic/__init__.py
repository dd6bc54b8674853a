"""The symbolic route: from the rates of a model to its formulas, with SymPy."""

from qt_helpers.symbolic.derivation import derive
from qt_helpers.symbolic.printing import show
from qt_helpers.symbolic.rates import k

__all__ = ["derive", "k", "show"]
