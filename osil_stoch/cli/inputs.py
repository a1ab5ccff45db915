"""Loads a command's input."""

from __future__ import annotations

import osil_stoch
from osil_stoch.cli.progress import progress
from osil_stoch.cli.reporting import print_to_stderr
from osil_stoch.formats.base import ReadOptions
from osil_stoch.formats.files import Source


def load_program(source: Source, reading: ReadOptions) -> osil_stoch.Program:
    """Return the checked program, and print its warnings. Raises `OsilError` if it has errors."""
    progress.show("reading and checking")
    program = osil_stoch.load(source, **vars(reading))
    print_to_stderr(program.warnings)
    progress.show("working on the tree")
    return program
