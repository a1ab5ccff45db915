"""Tells the formats apart, and reads a document from any."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from osil_schema import Osil
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Fault, Refusal
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import FilePath, Source, Target, content_of, name_of
from osil_stoch.formats.osil_2017 import MARKS
from osil_stoch.formats.smps.companions import files_behind, looks_like_mps
from osil_stoch.formats.xml.decoding import as_utf8
from osil_stoch.formats.xml.reader import Dialect, read_xml
from osil_stoch.formats.xml.structure import structure_faults

SUFFIXES = {".osil": "osil", ".xml": "osil", ".json": "json", ".mps": "mps", ".cor": "smps", ".core": "smps"}


def format_of(target: Target, given: str | None) -> str:
    """The format to write: the one `given`, or else the one that a path's suffix names. An open file gets OSiL."""
    known = list(dict.fromkeys(SUFFIXES.values()))
    if given is not None and given not in known:
        raise UsageError(f"there is no format {given!r}; use one of {', '.join(known)}")
    suffix = PurePath((name_of(target) or "").lower().removesuffix(".gz")).suffix
    found = given or SUFFIXES.get(suffix, "osil" if hasattr(target, "write") else None)
    if found is None:
        raise UsageError(
            f"the name {name_of(target)} says no format; end it in one of {', '.join(SUFFIXES)}, or give the format"
        )
    return found


# The readers of the rarer formats are loaded only when they are needed.


def _read_smps(files: Sequence[tuple[str | None, bytes | str]]) -> tuple[Origin, list[Fault]]:
    from osil_stoch.formats.smps.reader import read_smps

    return read_smps(files)


def _read_json(text: bytes) -> tuple[Origin, list[Fault]]:
    from osil_stoch.formats.json.reader import read_json

    return read_json(text)


def _translate_2017(*arguments: Any) -> Any:
    from osil_stoch.formats.osil_2017.translation import translate

    return translate(*arguments)


def _named(source: Source) -> tuple[str | None, bytes | str]:
    """One file of several, so that damage to it is put down to it."""
    try:
        return name_of(source), content_of(source)
    except Refusal as refusal:
        raise Refusal(*(replace(fault, file=name_of(source)) for fault in refusal.faults)) from None


def _read(source: Source, core: FilePath | None, time: FilePath | None) -> tuple[Origin, list[Fault]]:
    if isinstance(source, str | os.PathLike) and (files := files_behind(Path(source), core, time)):
        return _read_smps(list(map(_named, files)))
    content = content_of(source)
    if core and time:
        return _read_smps([_named(core), _named(time), (name_of(source), content)])
    if core or time:
        raise UsageError("a stoch file that is no path needs both its core and its time file")
    if looks_like_mps(content):
        return _read_smps([(name_of(source), content)])
    text = as_utf8(content)
    return _read_json(text) if re.match(rb"\s*[{\[]", text) else read_xml(text, dialect=Dialect(MARKS, _translate_2017))


def read_any(
    source: Source | Osil, core: FilePath | None = None, time: FilePath | None = None
) -> tuple[Origin, list[Fault]]:
    """A document and where it breaks the schema. `core` and `time` are the companions of a stoch file."""
    if isinstance(source, Osil):
        try:
            return Origin(source), list(structure_faults(source))
        except Refusal as refusal:
            return Origin(source, readable=False), list(refusal.faults)
    try:
        origin, faults = _read(source, core, time)
    except Refusal as refusal:
        origin, faults = Origin(readable=False), list(refusal.faults)
    origin.file = name_of(source)
    return origin, faults
