"""Loads a command's input, and keeps it safe from its output."""

from __future__ import annotations

from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import osil_stoch
from osil_stoch.cli import options
from osil_stoch.cli.progress import progress
from osil_stoch.cli.reporting import say_aside
from osil_stoch.findings.rules import Refusal
from osil_stoch.formats.documents import format_of
from osil_stoch.smps.companions import files_behind, paths_of


def loaded(file: str, core: str | None, time: str | None, probabilities: Any = "scaled") -> osil_stoch.Program:
    progress.show("reading and checking")
    program = osil_stoch.load(options.source(file), core=core, time=time, probabilities=probabilities)
    say_aside(program.warnings)
    progress.show("working on the tree")
    return program


def keep_input(file: str, output: str | None, core: str | None, time: str | None, format: str | None = None) -> None:
    """SMPS is three files, on either side."""
    if output is None or "-" in (file, output):
        return
    inputs, outputs = [Path(file)], [Path(output)]
    with suppress(Refusal):  # Loading reports it.
        inputs = files_behind(Path(file), core, time) or inputs
    with suppress(ValueError):
        outputs = paths_of(Path(output)) if format_of(output, format) == "smps" else outputs
    for source, target in product(inputs, outputs):
        if target.exists() and target.samefile(source):
            raise ValueError(f"writing this onto {target} would lose the program that is there; choose another output")
