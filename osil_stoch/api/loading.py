"""The function that gives a checked program."""

from __future__ import annotations

from osil_schema import Osil
from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.formats.base import Probabilities, ReadOptions
from osil_stoch.formats.files import FilePath, Source
from osil_stoch.formats.reading import read_program
from osil_stoch.program import Program, checked_program_of


def load(
    source: Source | Osil,
    *,
    core: FilePath | None = None,
    time: FilePath | None = None,
    probabilities: Probabilities = "scaled",
) -> Program:
    """The checked program of a document, or of anything that `read` takes. Raises `OsilError` if it has errors.

    The program is a snapshot: later edits of the document do not reach it.
    Probabilities that miss a sum of 1 by rounding are scaled, unless they are to stay "as-written".
    """
    program = Program(read_program(source, ReadOptions(core, time, probabilities)))
    if isinstance(source, Osil):
        program.document = source
    return program


def as_checked(problem: Program | Source | Osil) -> CheckedProgram:
    """Return the checked program of whatever a public function takes as its problem."""
    return checked_program_of(problem) if isinstance(problem, Program) else read_program(problem, ReadOptions())
