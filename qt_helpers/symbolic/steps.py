"""A derivation as a numbered list: each step is a reason and the formulas that follow from it."""

import html
from abc import ABC, abstractmethod
from collections.abc import Iterable

from qt_helpers.symbolic.printing import Formulas, as_html

Step = tuple[str, Formulas | None]


class Explained(ABC):
    """A result that shows its steps in Jupyter, and prints them as text elsewhere."""

    @abstractmethod
    def _steps(self) -> Iterable[Step]: ...

    def __repr__(self) -> str:
        steps = enumerate(self._steps(), 1)
        return "\n".join(
            f"{n}. {why}" + (f"\n{what!r}" if what else "") for n, (why, what) in steps
        )

    def _repr_html_(self) -> str:
        texts = (html.escape(why) + (as_html(what) if what else "") for why, what in self._steps())
        items = (f'<li style="margin-bottom: 0.4em">{text}</li>' for text in texts)
        return "<ol>\n" + "\n".join(items) + "\n</ol>"
