"""Write one instance as other programs would spell it.

usage: python benchmarks/layouts.py LAYOUT FILE OUT
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from itertools import count
from pathlib import Path


def _indented(text: bytes) -> bytes:
    return re.sub(
        rb"\n<(?=(el|var|con|coef)\b)", b"\n        <", re.sub(rb"\n(?=</?(?!(el|var|con|coef)\b))", b"\n    ", text)
    )


def _reordered(text: bytes) -> bytes:
    """Every second element has its two attributes the other way round."""
    turn = count()
    return re.sub(
        rb'<(con|el) (\w+="[^"]*") (\w+="[^"]*")',
        lambda found: b"<%s %s %s" % found.group(1, 3, 2) if next(turn) % 2 else found.group(),
        text,
    )


def _with_mult(text: bytes) -> bytes:
    """Every fiftieth pair of whole numbers is one element, and about one value in a hundred has a mult."""
    turn = count()

    def merged(found: re.Match[bytes]) -> bytes:
        first, second = map(int, found.groups())
        return found.group() if next(turn) % 50 else b'<el mult="2" incr="%d">%d</el>' % (second - first, first)

    text = re.sub(rb"<el>(\d+)</el>\n<el>(\d+)</el>", merged, text)
    return re.sub(rb"<el>(\d\.\d*00?1)</el>", rb'<el mult="1">\1</el>', text)


LAYOUTS: dict[str, Callable[[bytes], bytes]] = {
    "indented": _indented,
    "CRLF": lambda text: text.replace(b"\n", b"\r\n"),
    "one-line": lambda text: text.replace(b"\n", b""),
    "reordered": _reordered,
    "mult-incr": _with_mult,
}

if __name__ == "__main__":
    if len(sys.argv) != 4 or sys.argv[1] not in LAYOUTS:
        sys.exit(f"{__doc__}\nLAYOUT is one of {', '.join(LAYOUTS)}")
    Path(sys.argv[3]).write_bytes(LAYOUTS[sys.argv[1]](Path(sys.argv[2]).read_bytes()))
