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

BLUE = "#3b6ea5"
PALE_BLUE = "#eaf1f9"
ORANGE = "#e06c00"
GREY = "#666666"
PALE_GREY = "#f2f2f2"

MONOSPACE = ["DejaVu Sans Mono", "monospace"]
_FONT = "DejaVu Sans"  # Both fonts come with matplotlib, so a picture is the same on every machine.

Lettering = Callable[[str], str]
"""A function that returns a text as the picture can show it."""

_SETTINGS: dict[Any, Any] = {
    # Names come from files, so a $ or a backslash in one must not be read as TeX.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "font.family": _FONT,
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "osil-stoch",  # Equal pictures give equal bytes.
}


def clipped(name: str, length: int = 24) -> str:
    """Return a name on one line, in at most `length` characters.

    The middle is cut out, since long names tend to differ at their ends.
    """
    name = printable(name.strip())
    if len(name) <= length:
        return name
    head_length = length // 2
    tail_length = length - head_length - 1
    return f"{name[:head_length]}…{name[-tail_length:]}"


def require_matplotlib() -> None:
    """Raise `MissingExtraError` unless matplotlib can be imported."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise missing_extra("matplotlib", "SVG and PNG pictures need matplotlib", "plots") from None


@contextmanager
def canvas(keeps_text: bool) -> Iterator[tuple[Figure, Lettering]]:
    """Yield an empty figure and its lettering, with our settings of matplotlib in force.

    SVG `keeps_text` for a viewer to set in its own fonts. In any other picture, a character that our fonts lack is
    written as an escape, where matplotlib would draw an empty box.
    """
    require_matplotlib()
    from matplotlib import font_manager, rc_context
    from matplotlib.figure import Figure

    fonts = [font_manager.get_font(font_manager.findfont(name)) for name in (_FONT, MONOSPACE[0])]

    def letter(character: str) -> str:
        is_known = keeps_text or all(font.get_char_index(ord(character)) for font in fonts)
        return character if is_known else ascii(character)[1:-1]

    def lettering(text: str) -> str:
        return "".join(map(letter, text))

    with rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure(), lettering


def rendered(figure: Figure, suffix: str) -> bytes:
    """Return the contents of a figure's file, without a date, so that equal pictures give equal bytes."""
    file = io.BytesIO()
    metadata = {"Date": None} if suffix == ".svg" else None
    figure.savefig(file, format=suffix.removeprefix("."), dpi=120, metadata=metadata)
    return file.getvalue()
