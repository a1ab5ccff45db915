"""From bytes as they were saved to UTF-8 with plain line ends."""

from __future__ import annotations

import codecs
import re

from osil_stoch.findings.finding import quoted
from osil_stoch.findings.rules import Refusal, Rule

ENCODING = Rule(
    "S001",
    "The bytes do not fit the encoding",
    """A byte-order mark decides the encoding. Without one the XML declaration does, and without that it is UTF-8.
    A code page is never guessed, since a wrong guess would change names in silence.""",
    wrong='encoding="UTF-9"',
    right='encoding="UTF-8"',
)
DOCTYPE = Rule(
    "S003",
    "The file has a DOCTYPE",
    "A DOCTYPE can define entities and name other files. OSiL needs neither, so nothing is fetched or expanded.",
    wrong="<!DOCTYPE osil><osil ",
    right="<osil ",
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Where the zero bytes of a first ASCII character lie tells the wide encodings apart.
_WIDE = (
    (rb"[^\0]\0\0\0", "utf-32-le"),
    (rb"\0\0\0[^\0]", "utf-32-be"),
    (rb"[^\0]\0", "utf-16-le"),
    (rb"\0[^\0]", "utf-16-be"),
)
_DECLARATION = re.compile(rb"\s*<\?xml\s[^<>]*\?>")
_DECLARED = re.compile(rb"""encoding\s*=\s*["']([^"']*)["']""")
_PROLOG_PART = re.compile(rb"\s+|<!--.*?-->|<\?.*?\?>", re.DOTALL)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    for pattern, name in _WIDE:
        if re.match(pattern, data):
            return name
    declaration = _DECLARATION.match(data)
    declared = _DECLARED.search(declaration[0]) if declaration else None
    name = declared[1].decode("latin-1") if declared else "utf-8"
    # A declaration that could be read byte by byte is in no wide encoding, whatever it says.
    return "utf-8" if re.match(r"utf-?(8|16|32)", name, re.IGNORECASE) else name


def as_utf8(content: bytes | str) -> bytes:
    """The same text in UTF-8, without a byte-order mark, each line ending in a line feed."""
    data = content if isinstance(content, bytes) else content.encode(errors="surrogatepass")
    encoding = _encoding(data) if isinstance(content, bytes) else "utf-8-sig"
    try:
        if encoding != "utf-8" or not data.isascii():
            data = data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        before, bad = error.object[: error.start].decode(encoding, "replace"), error.object[error.start]
        message = f"the byte 0x{bad:02X} is not valid in {encoding.removesuffix('-sig').upper()}"
        remedy = 'save the file as UTF-8, or declare its encoding: <?xml version="1.0" encoding="ISO-8859-1"?>'
        raise Refusal(ENCODING(None, message, remedy, line=before.count("\n") + 1, value=f"0x{bad:02X}")) from None
    except (LookupError, ValueError):
        message, remedy = f"the encoding {quoted(encoding)} is unknown", 'save the file as UTF-8, with encoding="UTF-8"'
        raise Refusal(ENCODING(None, message, remedy, line=1, value=encoding)) from None
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def for_parser(text: bytes) -> bytes:
    """UTF-8 `text` as the XML parser may see it: with the same lines, no blanks before a declaration, no DOCTYPE."""
    position = 0
    while part := _PROLOG_PART.match(text, position):
        position = part.end()
    if text[position : position + 9].upper() == b"<!DOCTYPE":
        line = text.count(b"\n", 0, position) + 1
        raise Refusal(DOCTYPE(None, "the file has a DOCTYPE", "remove it, and write out its entities", line=line))
    declaration = _DECLARATION.match(text)
    if declaration and not text.startswith(b"<"):
        return b"\n" * declaration[0].count(b"\n") + text[declaration.end() :]
    return text
