"""The direct method: expand the whole tree, and give the extensive form to one solver."""

from __future__ import annotations

from collections.abc import Callable

from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.extensive_form.expansion import expand_tree
from osil_stoch.findings.clock import OutOfTime, until
from osil_stoch.results.solution import Solution, not_expanded, solution_of
from osil_stoch.solvers.outcome import SolveOptions
from osil_stoch.solvers.solving import solve_extensive_form
from osil_stoch.trees.sampling import SampleOptions


def solve_directly(load: Callable[[], CheckedProgram], sampling: SampleOptions, options: SolveOptions) -> Solution:
    """Return the solution of the extensive form. The deadline covers the expansion as well as the solve."""
    program = load()
    with program.origin.refusals():
        try:
            with until(options.deadline):
                extensive = expand_tree(program, sampling)
        except OutOfTime:
            return not_expanded(program, sampling)
    return solution_of(solve_extensive_form(extensive, options))
