"""JSON's entry in the table of formats."""

from __future__ import annotations

import re

from osil_stoch.findings.finding import Finding
from osil_stoch.formats.base import Format, Input, Output, Reading
from osil_stoch.formats.files import Target, put

_COMMENT = rb"(?://|#)[^\n]*+|/\*.*?\*/"
# JSON has no comments. An object after some is still taken for JSON, so that its reader can say so.
_OPENING = re.compile(rb"\s*+\[|(?:\s++|%s)*+\{" % _COMMENT, re.DOTALL)


def _read(given: Input) -> Reading | None:
    if not _OPENING.match(given.utf8):
        return None
    from osil_stoch.formats.json.reader import read_json

    return read_json(given.utf8)


def _write(output: Output, target: Target) -> list[Finding]:
    from osil_stoch.formats.json.writer import json_text

    document, origin = output.document()
    with origin.refusals():
        put(json_text(document), target)
    return []


JSON = Format(name="json", suffixes=(".json",), read=_read, write=_write)
