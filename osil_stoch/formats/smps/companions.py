"""Tells MPS and SMPS from other files, and finds the three files of an instance."""

from __future__ import annotations

import gzip
import os
import re
import zlib
from pathlib import Path

from osil_stoch.findings.finding import first_few
from osil_stoch.findings.rules import Refusal, Rule

NO_COMPANION = Rule(
    "S600",
    "The files of an SMPS instance cannot be told",
    """An instance is a core, a time and a stoch file. A companion is the file of its kind with the same stem, or else
    the only one of its kind in the folder.""",
    wrong="a folder with plan.cor, plan.tim, low.sto and high.sto",
    right="low.sto, with --core and --time if those are not plain either",
)
_SUFFIXES = {
    ".cor": "core",
    ".core": "core",
    ".mps": "core",
    ".tim": "time",
    ".time": "time",
    ".sto": "stoch",
    ".stoch": "stoch",
}
_OTHER_FORMATS = (".osil", ".xml", ".json")
_OPENING_BYTES = 65536
_TITLES = ("NAME", "TIME", "STOCH")
# Files are not reliable in their titles, so the first section after the title tells the kind.
_KIND_OF_SECTION = {
    **dict.fromkeys(("ROWS", "OBJSENSE", "OBJSENCE", "OBJNAME"), "core"),
    "PERIODS": "time",
    **dict.fromkeys(("INDEP", "BLOCKS", "SCENARIOS", "SCEN", "CHANCE", "ICC", "SIMPLE", "NODES", "DISTRIB"), "stoch"),
}


def _first_words(content: bytes | str) -> list[str]:
    """Return the first word, in capitals, of each of the opening lines that is not a comment, in any encoding."""
    start = content[:_OPENING_BYTES]
    text = start if isinstance(start, str) else start.replace(b"\0", b"").decode("latin-1")
    lines = (line.split(maxsplit=1) for line in re.split(r"[\r\n]", text.lstrip("ï»¿ÿþ\ufeff")))
    return [words[0].upper() for words in lines if words and words[0][0] not in "*#"]


def looks_like_mps(content: bytes | str) -> bool:
    """Return whether the content opens as an MPS file does, or as a time or stoch file."""
    return any(word in _TITLES or word in _KIND_OF_SECTION for word in _first_words(content)[:1])


def _opening(path: Path) -> bytes:
    """Return the first bytes of a regular file, unpacked. Reading a pipe would use it up, so that gives none."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        start = file.read(_OPENING_BYTES)
    if not start.startswith(b"\x1f\x8b"):
        return start
    try:
        with gzip.open(path) as unpacked:
            return unpacked.read(_OPENING_BYTES)
    except (OSError, EOFError, zlib.error):  # The reader reports the damage.
        return b""


def _kind_by_content(path: Path) -> str | None:
    """Return "core", "time" or "stoch", or "other" for XML and JSON, or None if the content does not tell."""
    words = _first_words(_opening(path))
    if words and words[0][0] in "<{[":
        return "other"
    first_section = next((word for word in words if word not in _TITLES), "")
    return _KIND_OF_SECTION.get(first_section)


def _split(path: Path) -> tuple[str | None, str]:
    """The kind and the stem. Some collections go on after the suffix, as in env.sto.1200."""
    name = path.name.lower().removesuffix(".gz")
    for _ in range(2):
        name, dot, suffix = name.rpartition(".")
        if dot + suffix in (*_SUFFIXES, *_OTHER_FORMATS) or suffix in ("bak", "orig", "partial"):
            return _SUFFIXES.get(dot + suffix), name
    return None, ""


def _stem(path: Path) -> str:
    """Return the stem of a file in lower case, whatever its suffix."""
    return _split(path)[1] or Path(path.name.lower().removesuffix(".gz")).stem


def _is_smps(path: Path) -> bool:
    return any(_split(each)[0] for each in (path.iterdir() if path.is_dir() else [path]))


def promises_companions(name: str | None) -> bool:
    """Return whether a name is that of one of the three files of SMPS. A name with .mps need not be."""
    return name is not None and _split(Path(name))[0] is not None and ".mps" not in Path(name).name.lower()


def _choose(kind: str, candidates: list[Path], stems: list[str], folder: Path) -> Path:
    proper = [each for each in candidates if ".mps" not in each.name.lower()] or candidates
    for found in (
        *([each for each in pool if _split(each)[1] == stem] for stem in stems for pool in (proper, candidates)),
        proper,
    ):
        if len(found) == 1:
            return found[0]
    remedy = (
        "give the stoch file itself as the input" if kind == "stoch" else f"name it with --{kind} ({kind}= in Python)"
    )
    listed = first_few([each.name for each in candidates])
    raise Refusal(
        NO_COMPANION(
            None,
            f"the {kind} file could be any of: {listed}" if listed else f"there is no {kind} file in {folder}",
            remedy,
        )
    )


def _files_of(path: Path, kind: str | None, core: Path | None, time: Path | None) -> list[Path]:
    """Return the core, the time and the stoch file, or a plain MPS file alone. `kind` is that of `path`, if known."""
    is_folder = path.is_dir()
    if not is_folder:
        path.stat()
    folder = path if is_folder else path.parent
    stem = _stem(path)
    if (named := {"core": core, "time": time}.get(kind or "")) and not named.samefile(path):
        message = f"the {kind} file is given twice: as the input, and as {named}"
        raise Refusal(NO_COMPANION(None, message, "give the stoch file itself as the input"))
    known = {"core": core, "time": time, "stoch": None} | ({} if is_folder else {kind or "stoch": path})
    beside = [each for each in sorted(folder.iterdir()) if _split(each)[0] and not each.name.startswith(".")]
    beside = [each for each in beside if not each.is_dir() and (each != path or _split(each)[0] == kind)]
    if kind == "core" and time is None:
        # What has the stem of another core belongs to that one, and .mps needs a companion of its own stem.
        others = {_split(each)[1] for each in beside if _split(each)[0] == "core"} - {stem}
        has_companion = any(_split(each) in (("time", stem), ("stoch", stem)) for each in beside)
        is_smps_core = has_companion or promises_companions(path.name)
        beside = [
            each for each in beside if _split(each)[1] == stem or (is_smps_core and _split(each)[1] not in others)
        ]
        cores = [each for each in beside if _split(each) == (kind, stem)]
        if _split(path)[0] == "core":
            cores = [each for each in cores if promises_companions(each.name)]
        if all(_split(each)[0] == "core" for each in beside) or (cores and path not in cores):
            return [path]
    for wanted in ("stoch", "core", "time"):
        stems = [_stem(each) for each in reversed(known.values()) if each]
        known[wanted] = known[wanted] or _choose(
            wanted, [each for each in beside if _split(each)[0] == wanted], stems, folder
        )
    return [each for each in known.values() if each]


def paths_of(target: Path) -> list[Path]:
    """The core, the time and the stoch file, with suffixes like the target's."""
    found = re.fullmatch(r"(.*?)(\.cor|\.core|\.tim|\.time|\.sto|\.stoch|)(\.gz|)", target.name, re.I | re.S)
    assert found is not None
    stem, given, packed = found.groups()
    suffixes = ".core .time .stoch" if len(given) > len(".cor") else ".cor .tim .sto"
    return [
        target.with_name(stem + each + packed) for each in (suffixes.upper() if given.isupper() else suffixes).split()
    ]


def files_behind(
    path: Path, core: str | os.PathLike[str] | None, time: str | os.PathLike[str] | None
) -> list[Path] | None:
    """Return the MPS or SMPS files that a path stands for, or None if it is in another format.

    A file's content outranks its name, which decides only where the content does not tell.
    """
    by_name = None if path.is_dir() else _split(path)[0]
    by_content = _kind_by_content(path)
    if core or time:
        kind = by_name if by_content in (None, "other") else by_content
        return _files_of(path, kind, Path(core) if core else None, Path(time) if time else None)
    if by_content == "other" or (by_content is None and not _is_smps(path)):
        return None
    return _files_of(path, by_content or by_name, None, None)
