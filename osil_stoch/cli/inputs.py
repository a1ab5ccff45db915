"""Loads a command's input, and keeps it safe from its output."""

from __future__ import annotations

import os
from typing import Any

import osil_stoch
from osil_stoch.cli import options
from osil_stoch.cli.progress import progress
from osil_stoch.cli.reporting import say_aside


def loaded(file: str, core: str | None, time: str | None, probabilities: Any = "scaled") -> osil_stoch.Program:
    progress.show("reading and checking")
    program = osil_stoch.load(options.source(file), core=core, time=time, probabilities=probabilities)
    say_aside(program.warnings)
    progress.show("working on the tree")
    return program


def keep_input(file: str, output: str) -> None:
    if "-" not in (file, output) and os.path.exists(output) and os.path.samefile(file, output):
        raise ValueError(f"writing this onto {output} would lose the program that is there; choose another output")
