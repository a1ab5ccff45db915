"""Writes a sparse program as free-form MPS, in the dialect that HiGHS and SCIP share."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings.places import spell
from osil_stoch.findings.refusals import CANNOT_HOLD
from osil_stoch.findings.rules import Refusal

_ILLEGAL = re.compile(r"""[^!-~]|['"]|^[*$]""")
_LONGEST_NAME = 200
_INFINITY = "1e30"
# Readers look for these at the start of a line, or in place of a name that may be left out.
_RESERVED = "NAME OBJSENSE ROWS COLUMNS RHS RANGES BOUNDS SOS SETS QUADOBJ QMATRIX QSECTION QCMATRIX CSECTION MAX MIN"
_RESERVED += (
    " ENDATA INDICATORS DELAYEDROWS MODELCUTS USERCUTS GENCONS PWLOBJ PWLNAM PWLCON MARKER OBJECTIVE RANGE BOUND"
)


def legal_names(names: Sequence[str]) -> list[str]:
    """Names of printable ASCII without blanks, all different. A name that is legal stays as it is."""
    reserved = set(_RESERVED.split())
    taken, legal = set(names), []
    for position, name in enumerate(names):
        mended = _ILLEGAL.sub("_", name[-_LONGEST_NAME:])
        if mended != name or name.upper() in reserved:
            numbers = count(position, len(names))
            while mended in taken or mended.upper() in reserved:
                mended = f"{mended}~{next(numbers)}"[-_LONGEST_NAME:]
            taken.add(mended)
        legal.append(mended)
    return legal


def mps_number(value: float) -> str:
    return spell(value).replace("INF", _INFINITY)


def _line(code: str, first: str, second: str, value: float | None = None) -> str:
    # Readers guess the fixed form from the columns in which fields begin; these agree with it wherever they fit.
    number = "" if value is None else mps_number(value)
    return f" {code:<2} {first:<8}  {second:<8}  {number}".rstrip() + "\n"


def _section(name: str, lines: Iterable[str]) -> Iterator[str]:
    if body := "".join(lines):
        yield f"{name}\n{body}"


def _row(lower: float, upper: float, is_quadratic: bool) -> tuple[str, float, float]:
    """Return the type, the right-hand side and the range of a row."""
    if lower == upper:
        return "E", lower, 0
    if lower == -np.inf:
        # SCIP drops a further N row, and then refuses its QCMATRIX.
        return ("N", 0, 0) if upper == np.inf and not is_quadratic else ("L", upper, 0)
    if upper == np.inf:
        return "G", lower, 0
    # The reader adds the range to the right-hand side. Starting from the bound nearer to 0 keeps that one exact.
    return ("G", lower, upper - lower) if abs(lower) <= abs(upper) else ("L", upper, upper - lower)


def _columns(program: SparseProgram, variables: list[str], rows: list[str]) -> Iterator[str]:
    starts, indices, values = (
        each.tolist() for each in (program.matrix.indptr, program.matrix.indices, program.matrix.data)
    )
    among_integers = False
    for column, (name, cost, integer) in enumerate(
        zip(variables, program.cost.tolist(), program.is_integer, strict=True)
    ):
        if integer != among_integers:
            yield f"    MARKER    'MARKER'                 '{'INTORG' if integer else 'INTEND'}'\n"
            among_integers = integer
        entries = range(starts[column], starts[column + 1])
        if cost or not entries:
            yield _line("", name, rows[OBJECTIVE], cost)
        yield "".join(_line("", name, rows[indices[entry]], values[entry]) for entry in entries)
    if among_integers:
        yield "    MARKER    'MARKER'                 'INTEND'\n"


def _bounds(program: SparseProgram, variables: list[str]) -> Iterator[str]:
    columns = variables, program.lower.tolist(), program.upper.tolist(), program.is_integer, program.may_be_zero
    for name, lower, upper, integer, may_be_zero in zip(*columns, strict=True):
        if lower == -np.inf:
            yield _line("MI", "BOUND", name)
        elif lower != 0 or upper < 0 or integer:
            yield _line("LO", "BOUND", name, lower)
        if may_be_zero:
            yield _line("SI" if integer else "SC", "BOUND", name, upper)
        elif upper < np.inf:
            yield _line("UP", "BOUND", name, upper)
        elif integer or lower == -np.inf:  # Some readers would otherwise take the upper bound to be 1, or 0.
            yield _line("PL", "BOUND", name)


def _quadratic(program: SparseProgram, variables: list[str], rows: list[str]) -> Iterator[str]:
    current = None
    for (row, first, second), value in zip(program.quadratic.tolist(), program.quadratic_values.tolist(), strict=True):
        if row != current:
            current = row
            yield "QUADOBJ\n" if row == OBJECTIVE else f"QCMATRIX   {rows[row]}\n"
        # QUADOBJ is one triangle of Q in x'Qx / 2, and QCMATRIX is all of Q in x'Qx.
        if row == OBJECTIVE:
            yield _line("", variables[first], variables[second], 2 * value if first == second else value)
        elif first == second:
            yield _line("", variables[first], variables[second], value)
        else:
            yield _line("", variables[first], variables[second], value / 2)
            yield _line("", variables[second], variables[first], value / 2)


def _mirrored(
    program: SparseProgram, variable_names: Sequence[str], row_names: Sequence[str]
) -> tuple[SparseProgram, Sequence[str], Sequence[str]]:
    """Return the same problem and its names, without the semi-continuous variables below 0 that solvers misread.

    For x = 0 or l <= x <= u < 0, it has an ordinary x in l..0 and the row x + y = 0, where y = 0 or -u <= y <= -l.
    """
    from scipy.sparse import block_array, eye_array

    is_negative = program.may_be_zero & (program.upper < 0)
    columns = np.flatnonzero(is_negative)
    if not len(columns):
        return program, variable_names, row_names
    zeros = np.zeros(len(columns))
    selection = eye_array(len(is_negative), format="csr")[columns]
    ordinary_types = np.where(program.is_integer, "I", "C")
    mirrored = replace(
        program,
        cost=np.append(program.cost, zeros),
        types=np.append(np.where(is_negative, ordinary_types, program.types), program.types[columns]),
        lower=np.append(program.lower, -program.upper[columns]),
        upper=np.append(np.where(is_negative, 0.0, program.upper), -program.lower[columns]),
        initial=np.append(program.initial, -program.initial[columns]),
        matrix=block_array([[program.matrix, None], [selection, eye_array(len(columns))]], format="csc"),
        row_lower=np.append(program.row_lower, zeros),
        row_upper=np.append(program.row_upper, zeros),
    )
    added = [f"{variable_names[column]}.negated" for column in columns.tolist()]
    return mirrored, _extended(variable_names, added), _extended(row_names, added)


def _extended(names: Sequence[str], added: Iterable[str]) -> list[str]:
    """Return `names` and then `added`, with underscores after each added name that is taken."""
    extended = dict.fromkeys(names)
    for name in added:
        while name in extended:
            name += "_"
        extended[name] = None
    return list(extended)


def mps_text(program: SparseProgram, variable_names: Sequence[str], row_names: Sequence[str]) -> Iterator[str]:
    """The MPS of `program`, piece by piece."""
    if program.nonlinear:
        source = next((step.source for step in reversed(program.nonlinear[0][1]) if step.source), None)
        raise Refusal(CANNOT_HOLD(source, "MPS cannot hold a nonlinear expression", "write OSiL instead"))
    for row in np.flatnonzero(program.row_lower > program.row_upper)[:1]:
        raise Refusal(
            CANNOT_HOLD(None, f"MPS cannot hold the crossed bounds of row {row_names[row]}", "write OSiL instead")
        )
    program, variable_names, row_names = _mirrored(program, variable_names, row_names)
    variables, rows = legal_names(variable_names), [*legal_names(row_names), "OBJECTIVE"]
    senses = list(map(_row, program.row_lower.tolist(), program.row_upper.tolist(), program.is_nonlinear_row.tolist()))
    yield "NAME          osil-stoch\n" + ("OBJSENSE\n    MAX\n" if program.maximize else "") + "ROWS\n N  OBJECTIVE\n"
    yield "".join(f" {sense[0]}  {name}\n" for name, sense in zip(rows, senses, strict=False))
    yield "COLUMNS\n"
    yield from _columns(program, variables, rows)
    sides = zip(rows, [*(sense[1] for sense in senses), -program.constant], strict=True)
    yield "RHS\n" + "".join(_line("", "RHS", name, side) for name, side in sides if side)
    widths = zip(rows, senses, strict=False)
    yield from _section("RANGES", (_line("", "RANGE", name, sense[2]) for name, sense in widths if sense[2]))
    yield from _section("BOUNDS", _bounds(program, variables))
    yield from _quadratic(program, variables, rows)
    yield "ENDATA\n"
