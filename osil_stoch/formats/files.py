"""Takes bytes from wherever they are, and puts them there whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import gzip
import io
import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any

from osil_stoch.findings import limits
from osil_stoch.findings.rules import Refusal
from osil_stoch.findings.schema_rules import MALFORMED

FilePath = str | os.PathLike[str]
Source = FilePath | bytes | IO[bytes] | IO[str]
Target = FilePath | IO[bytes] | IO[str]
_GREATEST_GAIN = 1032  # Deflate spends at least two bits on 258 bytes.


def name_of(file: Source | Target) -> str | None:
    name = os.fspath(file) if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return name if isinstance(name, str) else None


def _unpacked(packed: bytes) -> bytes:
    """What may grow past the limit is first unpacked only to be counted. Its trailer could lie about its size."""
    if len(packed) * _GREATEST_GAIN > limits.BYTES.value:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
            while file.read(2**18):
                limits.BYTES.enforce(
                    file.tell(), "unpacked, the file has {} bytes or more", remedy="unpack it first, or "
                )
    try:
        return gzip.decompress(packed)
    except MemoryError:
        remedy = f"use a machine with more, or set {limits.BYTES.variable} lower to refuse such files at once"
        raise Refusal(limits.TOO_LARGE(None, "unpacked, the file does not fit into the memory", remedy)) from None


def content_of(source: Source) -> bytes | str:
    """What `source` holds, unpacked if it is gzip. Only a file that is open as text gives text."""
    if isinstance(source, str | os.PathLike):
        content: bytes | str = Path(source).read_bytes()
    elif isinstance(source, bytes | bytearray | memoryview):
        content = bytes(source)
    elif hasattr(source, "read"):
        content = source.read()
    else:
        raise TypeError(f"expected a path, bytes or a file object, not {type(source).__name__}")
    if isinstance(content, str) or not content.startswith(b"\x1f\x8b"):
        return content
    try:
        return _unpacked(content)
    except (OSError, EOFError, zlib.error) as error:
        raise Refusal(
            MALFORMED(None, f"the gzip data is damaged: {error}", "copy or compress the file again")
        ) from None


def _pour(pieces: Iterable[str | bytes], file: Any, compress: bool) -> None:
    if isinstance(file, io.TextIOBase):
        file.writelines(piece if isinstance(piece, str) else piece.decode() for piece in pieces)
        return
    with contextlib.ExitStack() as stack:
        if compress:  # With no name and no time in the header, equal documents give equal bytes.
            file = stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0))
        for piece in pieces:
            file.write(piece.encode() if isinstance(piece, str) else piece)


def _is_packed(target: FilePath) -> bool:
    return Path(target).suffix.lower() == ".gz"


def _partial_beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.partial")


def require_writable(target: FilePath) -> None:
    """Raise the `OSError` that writing to `target` would, as far as that can be known beforehand."""
    path = Path(os.path.realpath(target))
    try:
        if path.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if Path(target).exists() and not path.is_file():  # To open a pipe would wake its reader.
            return
        partial = _partial_beside(path)
        partial.touch(exist_ok=False)
        partial.unlink()
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(target)) from None


def put_together(files: Mapping[FilePath, Iterable[str | bytes]]) -> None:
    """Write each file beside its place, and move them there only when all are whole."""
    paths = {target: Path(os.path.realpath(target)) for target in files}
    partials = {target: _partial_beside(path) for target, path in paths.items()}
    try:
        for target, pieces in files.items():
            if paths[target].exists() and not paths[target].is_file():
                raise OSError(errno.EEXIST, "Exists, and is not a file")
            with partials[target].open("xb") as file:
                _pour(pieces, file, _is_packed(target))
            if paths[target].exists():
                shutil.copymode(paths[target], partials[target])
        for target in files:
            partials[target].replace(paths[target])
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(target)) from None
    finally:
        for partial in partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()


def put(pieces: Iterable[str | bytes], target: Target) -> None:
    """Write `pieces`, text as UTF-8, through gzip if the target is a path that ends in .gz."""
    if not isinstance(target, str | os.PathLike):
        _pour(pieces, target, compress=False)
    elif Path(target).exists() and not Path(target).is_file():  # A device or a pipe cannot be replaced.
        with open(target, "wb") as file:
            _pour(pieces, file, _is_packed(target))
    else:
        put_together({target: pieces})
