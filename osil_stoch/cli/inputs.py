"""Loads a command's input, and checks its outputs before the work starts."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import osil_stoch
from osil_stoch.cli import options
from osil_stoch.cli.progress import progress
from osil_stoch.cli.reporting import print_to_stderr
from osil_stoch.findings.rules import Refusal
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.base import ReadOptions
from osil_stoch.formats.files import require_writable
from osil_stoch.formats.table import format_of, input_paths


def loaded(file: str, core: str | None, time: str | None, probabilities: Any = "scaled") -> osil_stoch.Program:
    progress.show("reading and checking")
    program = osil_stoch.load(options.source(file), core=core, time=time, probabilities=probabilities)
    print_to_stderr(program.warnings)
    progress.show("working on the tree")
    return program


def _require_harmless(file: str, outputs: Sequence[Path], core: str | None, time: str | None) -> None:
    if file == "-":
        return
    inputs = [Path(file)]
    with suppress(Refusal):  # Loading reports it.
        inputs = input_paths(Path(file), ReadOptions(core, time))
    for source, target in product(inputs, outputs):
        if target.exists() and target.samefile(source):
            raise UsageError(f"writing this onto {target} would lose the program that is there; choose another output")


def check_output(file: str, output: str | None, core: str | None, time: str | None) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace the input."""
    if output is not None and output != "-":
        _require_harmless(file, [Path(output)], core, time)
        require_writable(output)


def check_picture(file: str, picture: str | None, core: str | None, time: str | None, of_tree: bool = False) -> None:
    """As `check_output`, and refuse a format that cannot be drawn."""
    if picture is not None:
        from osil_stoch.plots.drawing import picture_format

        check_output(file, picture, core, time)
        try:
            picture_format(picture, of_tree=of_tree)
        except osil_stoch.MissingExtraError as error:  # The option cannot be used here, which is wrong use.
            raise UsageError(f"{error.findings[0].message}; {error.findings[0].help}") from None


def check_program_output(
    file: str, output: str, core: str | None, time: str | None, format: str | None, may_replace: bool = False
) -> None:
    """As `check_output`, for a program in a `format`. SMPS is three files, on either side."""
    chosen = format_of(options.target(output, as_json=False), format)
    if output == "-":
        return
    outputs = chosen.output_paths(Path(output))
    if not may_replace:
        _require_harmless(file, outputs, core, time)
    for each in outputs:
        require_writable(each)
