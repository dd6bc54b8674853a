"""A finished picture with its alt text."""

import base64
import io
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from qt_helpers.presentation.style import PAGE_PIXELS_PER_INCH, WIDTH_INCHES

PAGE_WIDTH = round(WIDTH_INCHES * PAGE_PIXELS_PER_INCH)


def alt_text(alt: object) -> str:
    if not isinstance(alt, str) or not alt.strip():
        raise ValueError("alt must be a sentence that says what the picture shows.")
    return " ".join(alt.split())


@dataclass(frozen=True, repr=False)
class Picture:
    """A PNG that Jupyter shows. Its text form is the alt text."""

    png: bytes
    alt: str

    @classmethod
    def of(cls, figure: Figure, alt: str) -> "Picture":
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", metadata={"Software": None})
        return cls(buffer.getvalue(), alt)

    def __repr__(self) -> str:
        return f"Figure: {self.alt}"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data = {"image/png": base64.b64encode(self.png).decode(), "text/plain": repr(self)}
        return data, {"image/png": {"width": PAGE_WIDTH, "alt": self.alt}}
