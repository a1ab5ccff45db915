"""Tells MPS and SMPS from other files, and finds the three files of an instance."""

from __future__ import annotations

import os
import re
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
_OPENING = re.compile(r"(?:\s*[*#].*\n)*\s*(?:NAME|ROWS|OBJSENSE)\b", re.IGNORECASE)


def looks_like_mps(content: bytes | str) -> bool:
    start = content[:65536]
    return (
        _OPENING.match(start if isinstance(start, str) else start.replace(b"\0", b"").decode("latin-1").lstrip("ï»¿ÿþ"))
        is not None
    )


def _split(path: Path) -> tuple[str | None, str]:
    """The kind and the stem. Some collections go on after the suffix, as in env.sto.1200."""
    name = path.name.lower().removesuffix(".gz")
    for _ in range(2):
        name, dot, suffix = name.rpartition(".")
        if dot + suffix in (*_SUFFIXES, *_OTHER_FORMATS) or suffix in ("bak", "orig", "partial"):
            return _SUFFIXES.get(dot + suffix), name
    return None, ""


def _is_smps(path: Path) -> bool:
    return any(_split(each)[0] for each in (path.iterdir() if path.is_dir() else [path]))


def is_core_of_smps(name: str | None) -> bool:
    """Whether a name promises companions, which .mps does not."""
    return name is not None and _split(Path(name))[0] == "core" and ".mps" not in Path(name).name.lower()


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


def _files_of(path: Path, core: Path | None, time: Path | None) -> list[Path]:
    """The core, the time and the stoch file; or a core alone, if it is a plain MPS file."""
    is_folder = path.is_dir()
    if not is_folder:
        path.stat()
    folder, (kind, stem) = path if is_folder else path.parent, (None, "") if is_folder else _split(path)
    if (named := {"core": core, "time": time}.get(kind or "")) and not named.samefile(path):
        message = f"the {kind} file is given twice: as the input, and as {named}"
        raise Refusal(NO_COMPANION(None, message, "give the stoch file itself as the input"))
    known = {"core": core, "time": time, "stoch": None} | ({} if is_folder else {kind or "stoch": path})
    beside = [each for each in sorted(folder.iterdir()) if _split(each)[0] and not each.name.startswith(".")]
    beside = [each for each in beside if not each.is_dir()]
    if kind == "core" and time is None:
        # What has the stem of another core belongs to that one, and .mps needs a companion of its own stem.
        others = {_split(each)[1] for each in beside if _split(each)[0] == "core"} - {stem}
        is_smps_core = is_core_of_smps(path.name) or bool({("time", stem), ("stoch", stem)} & {*map(_split, beside)})
        beside = [
            each for each in beside if _split(each)[1] == stem or (is_smps_core and _split(each)[1] not in others)
        ]
        cores = [each for each in beside if _split(each) == (kind, stem) and ".mps" not in each.name.lower()]
        if all(_split(each)[0] == "core" for each in beside) or (cores and path not in cores):
            return [path]
    for wanted in ("stoch", "core", "time"):
        stems = [_split(each)[1] for each in reversed(known.values()) if each]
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
    """The files that a path stands for, if it is MPS or SMPS by its name or has companions named."""
    if not (core or time or _is_smps(path)):
        return None
    return _files_of(path, Path(core) if core else None, Path(time) if time else None)
