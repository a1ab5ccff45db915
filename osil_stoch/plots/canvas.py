"""What all pictures share: matplotlib, their colours, and names as plain text."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from osil_stoch.findings.extras import missing_extra
from osil_stoch.findings.finding import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, PALE_BLUE, ORANGE, GREY, PALE_GREY = "#3b6ea5", "#eaf1f9", "#e06c00", "#666666", "#f2f2f2"
Lettering = Callable[[str], str]
"""Gives a text as the picture can show it."""

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "osil-stoch",  # Equal pictures give equal bytes.
}
MONOSPACE = ["DejaVu Sans Mono", "monospace"]


def clipped(name: str, length: int = 24) -> str:
    """On one line. The middle goes, since long names tend to differ at their ends."""
    name = printable(name.strip())
    return name if len(name) <= length else f"{name[: length // 2]}…{name[length // 2 + 1 - length :]}"


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise missing_extra("matplotlib", "SVG and PNG pictures need matplotlib", "plots") from None


@contextmanager
def canvas(keeps_text: bool) -> Iterator[tuple[Figure, Lettering]]:
    """An empty figure. Unless a viewer will set the text, characters that the fonts lack are written as escapes."""
    require_matplotlib()
    from matplotlib import font_manager, rc_context
    from matplotlib.figure import Figure

    fonts = [font_manager.get_font(font_manager.findfont(name)) for name in ("DejaVu Sans", MONOSPACE[0])]

    def letter(character: str) -> str:
        is_known = keeps_text or all(font.get_char_index(ord(character)) for font in fonts)
        return character if is_known else ascii(character)[1:-1]

    with rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure(), lambda text: "".join(map(letter, text))


def rendered(figure: Figure, suffix: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=suffix[1:], dpi=120, metadata={"Date": None} if suffix == ".svg" else None)
    return file.getvalue()
