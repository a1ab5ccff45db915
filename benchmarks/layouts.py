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
    """Indent the leaves by eight blanks, and all other elements by four."""
    containers_indented = re.sub(rb"\n(?=</?(?!(el|var|con|coef)\b))", b"\n    ", text)
    return re.sub(rb"\n<(?=(el|var|con|coef)\b)", b"\n        <", containers_indented)


def _reordered(text: bytes) -> bytes:
    """Swap the two attributes of every second element."""
    turn = count()

    def swapped(found: re.Match[bytes]) -> bytes:
        if next(turn) % 2 == 0:
            return found.group()
        name, first, second = found.groups()
        return b"<%s %s %s" % (name, second, first)

    return re.sub(rb'<(con|el) (\w+="[^"]*") (\w+="[^"]*")', swapped, text)


def _with_mult(text: bytes) -> bytes:
    """Merge every fiftieth pair of integers into one element, and give about one value in a hundred a mult."""
    turn = count()

    def merged(found: re.Match[bytes]) -> bytes:
        if next(turn) % 50 != 0:
            return found.group()
        first, second = map(int, found.groups())
        return b'<el mult="2" incr="%d">%d</el>' % (second - first, first)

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
