"""JSON's entry in the table of formats."""

from __future__ import annotations

import re

from osil_stoch.findings.finding import Finding
from osil_stoch.formats.base import Format, Input, Output, Reading
from osil_stoch.formats.files import Target, put


def _read(given: Input) -> Reading | None:
    if not re.match(rb"\s*[{\[]", given.utf8):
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
