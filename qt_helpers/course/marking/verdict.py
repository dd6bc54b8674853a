"""The outcome of checking one answer."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

from qt_helpers.presentation.tables import as_html_text

Status = Literal["correct", "incorrect", "not attempted"]

# The sign and the word carry the meaning, so that nothing rests on colour alone.
_LOOKS = {
    "correct": ("✓ Correct.", "#009E73"),
    "incorrect": ("✗ Not yet.", "#D55E00"),
    "not attempted": ("○ Not attempted.", "#999999"),
}


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether an answer is right, and what to look at if not. It is true only when correct."""

    status: Status
    message: str = ""
    # For a worked solution: its result as HTML, which stays folded until the reader asks.
    _folded: str = field(default="", compare=False)

    def __bool__(self) -> bool:
        return self.status == "correct"

    def __repr__(self) -> str:
        return f"{_LOOKS[self.status][0]} {self.message}".strip()

    def _as_data(self) -> dict[str, str]:
        """What a page of the book needs to show this verdict."""
        heading, colour = _LOOKS[self.status]
        return {"heading": heading, "colour": colour, "message": self.message}

    def _repr_html_(self) -> str:
        heading, colour = _LOOKS[self.status]
        style = f"border-left: 4px solid {colour}; padding: 0.3em 0.8em"
        text = f"<strong>{heading}</strong> {as_html_text(self.message)}"
        box = f'<div class="qt-verdict" style="{style}">{text}</div>'
        if not self._folded:
            return box
        return f"<details><summary>Result of the solution</summary>{self._folded}{box}</details>"


CORRECT = Verdict("correct")
NOT_ATTEMPTED = Verdict("not attempted", "Put your answer in place of the three dots.")


def incorrect(message: str) -> Verdict:
    return Verdict("incorrect", message)


def is_blank(answer: object) -> bool:
    """Whether the answer is still the placeholder, or a list of nothing else."""
    if isinstance(answer, list | tuple) and answer:
        return all(is_blank(item) for item in answer)
    return answer is ... or answer is None


class Key(Protocol):
    """What an exercise knows about its right answer."""

    def mark(self, answer: object) -> Verdict: ...
