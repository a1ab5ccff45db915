"""Tells MPS and SMPS from other files, and finds the three files of an instance.

The files of an instance are each other's companions. Each has a kind: "core", "time" or "stoch". The kind of the file
that the user names is told by its content. Its companions are told by their names alone.
"""

from __future__ import annotations

import gzip
import os
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from osil_stoch.findings.finding import first_few
from osil_stoch.findings.rules import Refusal, Rule

NO_COMPANION = Rule(
    "S600",
    "A file of an SMPS instance is missing or ambiguous",
    """An instance is a core, a time and a stoch file. A companion is the file of its kind with the same stem, or else
    the only one of its kind in the folder.""",
    wrong="a folder with plan.cor, plan.tim, low.sto and high.sto",
    right="low.sto, with --core and --time if those are not plain either",
)

_KIND_OF_SUFFIX = {
    "cor": "core",
    "core": "core",
    "mps": "core",
    "tim": "time",
    "time": "time",
    "sto": "stoch",
    "stoch": "stoch",
}
# A file such as plan.cor.xml or plan.cor.bak is no core file.
_OTHER_SUFFIXES = ("osil", "xml", "json", "bak", "orig", "partial")
_TITLES = ("NAME", "TIME", "STOCH")
# Files are not reliable in their titles, so the first section after the title tells the kind.
_KIND_OF_SECTION = {
    **dict.fromkeys(("ROWS", "OBJSENSE", "OBJSENCE", "OBJNAME"), "core"),
    "PERIODS": "time",
    **dict.fromkeys(("INDEP", "BLOCKS", "SCENARIOS", "SCEN", "CHANCE", "ICC", "SIMPLE", "NODES", "DISTRIB"), "stoch"),
}
_OPENING_BYTES = 65536
_GZIP_MAGIC = b"\x1f\x8b"
# Those of UTF-8 and UTF-16 as Latin-1 shows them, and the character itself.
_BYTE_ORDER_MARKS = "\xef\xbb\xbf\xff\xfe\ufeff"
_GIVE_THE_STOCH_FILE = "give the stoch file itself as the input"


# What the content tells


def _first_words(content: bytes | str) -> list[str]:
    """Return the first word, in capitals, of each of the opening lines that is not a comment, in any encoding."""
    start = content[:_OPENING_BYTES]
    # Without its zero bytes, ASCII in UTF-16 or UTF-32 is plain ASCII.
    text = start if isinstance(start, str) else start.replace(b"\0", b"").decode("latin-1")
    first_words = []
    for line in re.split(r"[\r\n]", text.lstrip(_BYTE_ORDER_MARKS)):
        words = line.split(maxsplit=1)
        if words and not words[0].startswith(("*", "#")):
            first_words.append(words[0].upper())
    return first_words


def looks_like_mps(content: bytes | str) -> bool:
    """Return whether the content opens as an MPS file does, or as a time or stoch file."""
    words = _first_words(content)
    if not words:
        return False
    return words[0] in _TITLES or words[0] in _KIND_OF_SECTION


def _opening(path: Path) -> bytes:
    """Return the first bytes of a regular file, unpacked. Reading a pipe would use it up, so that gives none."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        start = file.read(_OPENING_BYTES)
    if not start.startswith(_GZIP_MAGIC):
        return start
    try:
        with gzip.open(path) as unpacked:
            return unpacked.read(_OPENING_BYTES)
    except (OSError, EOFError, zlib.error):  # The reader reports the damage.
        return b""


def _kind_by_content(path: Path) -> str | None:
    """Return "core", "time" or "stoch", or "other" for XML and JSON, or None if the content does not tell."""
    words = _first_words(_opening(path))
    if words and words[0].startswith(("<", "{", "[")):
        return "other"
    first_section = next((word for word in words if word not in _TITLES), "")
    return _KIND_OF_SECTION.get(first_section)


# What the name tells


class _NamedFile(NamedTuple):
    """A file with the kind that its name gives it, if any, and its stem in lower case."""

    path: Path
    kind: str | None
    stem: str

    @property
    def is_mps(self) -> bool:
        """Whether it is called .mps, which a program without companions is too."""
        return ".mps" in self.path.name.lower()


def _by_name(path: Path) -> _NamedFile:
    """Return what a file's name tells. Some collections go on after the suffix, as in env.sto.1200."""
    name = path.name.lower().removesuffix(".gz")
    stem = name
    for _ in range(2):
        stem, dot, suffix = stem.rpartition(".")
        if dot and (suffix in _KIND_OF_SUFFIX or suffix in _OTHER_SUFFIXES):
            return _NamedFile(path, _KIND_OF_SUFFIX.get(suffix), stem or Path(name).stem)
    return _NamedFile(path, None, Path(name).stem)


def _is_named_like_smps(path: Path) -> bool:
    """Return whether a file, or any file in a folder, has a suffix of MPS or SMPS."""
    paths = path.iterdir() if path.is_dir() else [path]
    return any(_by_name(candidate).kind is not None for candidate in paths)


def promises_companions(name: str | None) -> bool:
    """Return whether a name is that of one of the three files of SMPS. A name with .mps need not be."""
    if name is None:
        return False
    file = _by_name(Path(name))
    return file.kind is not None and not file.is_mps


# Finding the companions


def _candidates(folder: Path, given: Path, given_kind: str | None) -> list[_NamedFile]:
    """Return the visible files of a folder that have a kind, but not the `given` one if its name belies its kind."""
    candidates = []
    for path in sorted(folder.iterdir()):
        file = _by_name(path)
        if file.kind is None or path.name.startswith(".") or path.is_dir():
            continue
        if path != given or file.kind == given_kind:
            candidates.append(file)
    return candidates


def _candidates_for_core(core: _NamedFile, candidates: list[_NamedFile]) -> list[_NamedFile]:
    """Return the candidates that may belong to a core file.

    What has the stem of another core belongs to that one. A core that is not called .cor or .core is plain MPS, unless
    it has a companion of its own stem.
    """
    same_stem = [file for file in candidates if file.stem == core.stem]
    if not promises_companions(core.path.name) and all(file.kind == "core" for file in same_stem):
        return same_stem
    other_stems = {file.stem for file in candidates if file.kind == "core"} - {core.stem}
    return [file for file in candidates if file.stem not in other_stems]


def _stands_alone(core: _NamedFile, candidates: list[_NamedFile]) -> bool:
    """Return whether a core file has no companions. Beside plan.cor, which claims them, plan.mps has none."""
    if all(file.kind == "core" for file in candidates):
        return True
    claimants = [file for file in candidates if file.kind == "core" and file.stem == core.stem]
    if core.kind == "core":
        claimants = [file for file in claimants if not file.is_mps]
    return bool(claimants) and core not in claimants


def _choose(kind: str, candidates: list[_NamedFile], stems: list[str], folder: Path) -> Path:
    """Return the one file of a kind that has one of the `stems`, tried in order, or else the only one of its kind.

    A file called .mps is taken only where no other will do.
    """
    of_kind = [file for file in candidates if file.kind == kind]
    preferred = [file for file in of_kind if not file.is_mps] or of_kind
    for stem in stems:
        for pool in (preferred, of_kind):
            matches = [file for file in pool if file.stem == stem]
            if len(matches) == 1:
                return matches[0].path
    if len(preferred) == 1:
        return preferred[0].path

    message = f"there is no {kind} file in {folder}"
    if of_kind:
        message = f"the {kind} file could be any of: {first_few([file.path.name for file in of_kind])}"
    remedy = _GIVE_THE_STOCH_FILE if kind == "stoch" else f"name it with --{kind} ({kind}= in Python)"
    raise Refusal(NO_COMPANION(None, message, remedy))


def _files_of(path: Path, kind: str | None, core: Path | None, time: Path | None) -> list[Path]:
    """Return the core, the time and the stoch file, or a plain MPS file alone. `kind` is that of `path`, if known."""
    files = {"core": core, "time": time, "stoch": None}
    if path.is_dir():
        folder = path
    else:
        path.stat()  # A file that is missing is reported as such, and not for its missing companions.
        folder = path.parent
        own_kind = kind or "stoch"
        named = files[own_kind]
        if named is not None and not named.samefile(path):
            message = f"the {kind} file is given twice: as the input, and as {named}"
            raise Refusal(NO_COMPANION(None, message, _GIVE_THE_STOCH_FILE))
        files[own_kind] = path

    candidates = _candidates(folder, path, kind)
    if kind == "core" and time is None:
        given = _by_name(path)
        candidates = _candidates_for_core(given, candidates)
        if _stands_alone(given, candidates):
            return [path]
    # The stoch file comes first, since one core often has several, and its stem is the best guide to the others.
    for wanted in ("stoch", "core", "time"):
        if files[wanted] is None:
            stems = [_by_name(file).stem for file in reversed(files.values()) if file is not None]
            files[wanted] = _choose(wanted, candidates, stems, folder)
    return [file for file in files.values() if file is not None]


def files_behind(
    path: Path, core: str | os.PathLike[str] | None, time: str | os.PathLike[str] | None
) -> list[Path] | None:
    """Return the MPS or SMPS files that a path stands for, or None if it is in another format.

    `core` and `time` are the companions that the user has named. A file's content outranks its name, which decides
    only where the content does not tell.
    """
    by_name = None if path.is_dir() else _by_name(path).kind
    by_content = _kind_by_content(path)
    if core or time:
        kind = by_name if by_content in (None, "other") else by_content
        return _files_of(path, kind, Path(core) if core else None, Path(time) if time else None)
    if by_content == "other" or (by_content is None and not _is_named_like_smps(path)):
        return None
    return _files_of(path, by_content or by_name, None, None)


def _kind_if_meant_as_smps(path: Path) -> str | None:
    """Return the kind that a file's name gives it. A name that goes on after the suffix needs the content's support."""
    kind = _by_name(path).kind
    last_suffix = path.name.lower().removesuffix(".gz").rpartition(".")[2]
    if kind is None or last_suffix in _KIND_OF_SUFFIX:
        return kind
    try:
        return kind if looks_like_mps(_opening(path)) else None
    except OSError:
        return kind


def instances_among(files: list[Path]) -> list[Path]:
    """Return one path to read for each SMPS instance and each plain MPS file among the files of one folder.

    An instance is named by its stoch file, or by the folder if that stands for it. One that lacks a file is named by
    a file that it has.
    """
    kinds = {path: _kind_if_meant_as_smps(path) for path in files}
    # The stoch files come first, since one core often has several.
    in_order = [path for wanted in ("stoch", "time", "core") for path in files if kinds[path] == wanted]
    instances: list[Path] = []
    taken: set[Path] = set()
    for path in in_order:
        if path in taken:
            continue
        companions = _complete_instance(path)
        is_whole_folder = len(companions) > 1 and companions == _complete_instance(path.parent)
        instances.append(path.parent if is_whole_folder else path)
        taken.update(companions)
        if not companions:  # Its companions would each report the same missing file.
            same_stem = [file for file in in_order if _by_name(file).stem == _by_name(path).stem]
            taken.update(file for file in same_stem if kinds[file] != kinds[path] and promises_companions(file.name))
    return instances


def _complete_instance(path: Path) -> list[Path]:
    """Return the files that a path stands for, or none if they cannot be told."""
    try:
        return files_behind(path, None, None) or []
    except (OSError, Refusal):
        return []


def paths_of(target: Path) -> list[Path]:
    """Return where to write the core, the time and the stoch file, with suffixes like the target's."""
    parts = re.fullmatch(r"(.*?)(\.cor|\.core|\.tim|\.time|\.sto|\.stoch|)(\.gz|)", target.name, re.I | re.S)
    assert parts is not None
    stem, given_suffix, packing = parts.groups()
    suffixes = [".core", ".time", ".stoch"] if len(given_suffix) > len(".cor") else [".cor", ".tim", ".sto"]
    if given_suffix.isupper():
        suffixes = [suffix.upper() for suffix in suffixes]
    return [target.with_name(stem + suffix + packing) for suffix in suffixes]
