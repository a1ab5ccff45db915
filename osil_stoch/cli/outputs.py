"""Checks a command's outputs before the work starts, so that no long run ends at a file that cannot be written."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import osil_stoch
from osil_stoch.cli import options
from osil_stoch.cli.options import STANDARD_STREAM
from osil_stoch.findings.rules import Refusal
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.base import ReadOptions
from osil_stoch.formats.files import require_writable
from osil_stoch.formats.table import format_of, input_paths


def _refuse_overwriting(file: str, reading: ReadOptions, outputs: Sequence[Path]) -> None:
    """Raise `ValueError` if one of the `outputs` is a file of the input. SMPS is three files, on either side."""
    if file == STANDARD_STREAM:
        return
    try:
        inputs = input_paths(Path(file), reading)
    except Refusal:  # Loading will report it.
        inputs = [Path(file)]
    for source, target in product(inputs, outputs):
        if target.exists() and target.samefile(source):
            raise UsageError(f"writing this onto {target} would lose the program that is there; choose another output")


def check_output(file: str, reading: ReadOptions, output: str | None) -> None:
    """Refuse an output that cannot be written, or that would replace the input `file`."""
    if output is None or output == STANDARD_STREAM:
        return
    _refuse_overwriting(file, reading, [Path(output)])
    require_writable(output)


def check_picture(file: str, reading: ReadOptions, picture: str | None, of_tree: bool = False) -> None:
    """Refuse what `check_output` does, and a format in which the picture cannot be drawn."""
    if picture is None:
        return
    from osil_stoch.plots.drawing import picture_format

    check_output(file, reading, picture)
    try:
        picture_format(picture, of_tree=of_tree)
    except osil_stoch.MissingExtraError as error:  # The option cannot be used here, which is wrong use.
        finding = error.findings[0]
        raise UsageError(f"{finding.message}; {finding.help}") from None


def check_program_output(
    file: str, reading: ReadOptions, output: str, format: str | None, may_replace_input: bool = False
) -> None:
    """Refuse an unknown format, and what `check_output` does for each file that the format writes."""
    output_format = format_of(options.target(output), format)
    if output == STANDARD_STREAM:
        return
    paths = output_format.output_paths(Path(output))
    if not may_replace_input:
        _refuse_overwriting(file, reading, paths)
    for path in paths:
        require_writable(path)
