"""Writes the variables, rows and objectives of the core, with the numbers that a tree or a node gives them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from osil_stoch.algebra.formulas import formula_text
from osil_stoch.algebra.notation import (
    MOST_LINES,
    MOST_TERMS,
    Labels,
    Number,
    bounded_text,
    product_text,
    section,
    sum_text,
)
from osil_stoch.algebra.numbers import Numbers
from osil_stoch.model.arrays import Ints, find
from osil_stoch.model.core import NONE, Names, TermColumn
from osil_stoch.model.expressions.formulas import Formula, Step
from osil_stoch.model.locations import Kind, LocationColumn
from osil_stoch.trees.representation import TreeRepresentation

_UNCHANGED = -1
_TYPE_WORDS = {"B": "binary", "I": "integer", "D": "semi-continuous", "J": "semi-integer", "S": "string"}


class CoreWriter:
    """Writes the blocks of a tree's core.

    Attributes:
        core: The core.
        variables, rows, objectives: Their labels. If nodes carry programs, only those of `blocks` have one.
        labelled_objectives: The positions of the objectives that have a label.
    """

    def __init__(self, tree: TreeRepresentation, numbers: Numbers, blocks: list[int]) -> None:
        staging = tree.staging
        self.core = staging.core
        self._staging = staging
        self._numbers = numbers

        def labelled(block_of: Ints) -> Ints:
            # Thousands of nodes may use the same names, which would take ever longer labels to tell apart.
            is_shown = (block_of < staging.count) | np.isin(block_of, blocks)
            return np.flatnonzero(is_shown)

        self.variables = Labels(self.core.variables, labelled(staging.variable_block))
        self.rows = Labels(self.core.rows, labelled(staging.row_block))
        self.labelled_objectives = labelled(staging.objective_block)
        self.objectives = Labels(_with_default_names(self.core.objectives), self.labelled_objectives)

        is_term = tree.locations[:, LocationColumn.KIND] == Kind.TERM
        others = tree.locations[~is_term, : LocationColumn.SECOND].tolist()
        self._location_of = dict(zip(map(tuple, others), np.flatnonzero(~is_term).tolist(), strict=True))

        # An event may set a term that the core lacks.
        changed = tree.locations[is_term, LocationColumn.ROW :]
        added = changed[find(self.core.terms, changed) < 0]
        terms = np.concatenate([self.core.terms, added])
        values = np.concatenate([self.core.term_values, np.zeros(len(added))])
        order = np.argsort(terms[:, TermColumn.ROW], kind="stable")
        self._terms = terms[order]
        self._term_rows = np.ascontiguousarray(self._terms[:, TermColumn.ROW])
        self._term_values = values[order]
        self._term_blocks = staging.term_blocks(self._terms)
        self._term_locations = np.append(np.flatnonzero(is_term), _UNCHANGED)[find(changed, self._terms)]

        self._formulas: dict[tuple[int, int], list[Formula]] = defaultdict(list)
        formula_blocks = staging.term_blocks(staging.nonlinear_terms).tolist()
        for (row, formula), block in zip(self.core.nonlinear, formula_blocks, strict=True):
            self._formulas[row, block].append(formula)

    def number(self, kind: Kind, in_core: float, *, row: int = 0, first: int = NONE) -> Number:
        """Return what stands at a location that is not a term."""
        location = self._location_of.get((kind, row, first))
        return float(in_core) if location is None else self._numbers.at(location, float(in_core))

    def _leaf(self, step: Step) -> str | None:
        if step.operator == "variable":
            return self.variables[step.idx]
        if step.operator == "number" and (Kind.NUMBER, 0, step.idx) in self._location_of:
            return product_text(self.number(Kind.NUMBER, self.core.number_values[step.idx], first=step.idx), "")
        return None

    def _term_texts(self, terms: Ints) -> Iterator[str]:
        """Yield the text of each of some terms, unless it is 0."""
        for term in terms.tolist():
            location = int(self._term_locations[term])
            in_core = float(self._term_values[term])
            coefficient = in_core if location == _UNCHANGED else self._numbers.at(location, in_core)
            variables = self._terms[term, TermColumn.FIRST :].tolist()
            factor = " * ".join(self.variables[variable] for variable in variables if variable != NONE)
            if coefficient != 0:
                yield product_text(coefficient, factor)

    def _body(self, row: int, block: int) -> str:
        """Return the sum of a row's or an objective's terms and expressions in a block, with the constant last."""
        terms = np.arange(*np.searchsorted(self._term_rows, [row, row + 1]))
        terms = terms[self._term_blocks[terms] == block]
        is_constant = self._terms[terms, TermColumn.FIRST] == NONE
        in_variables = terms[~is_constant]
        formulas = self._formulas.get((row, block), [])
        summands = [
            *self._term_texts(in_variables[:MOST_TERMS]),
            *(formula_text(formula, self._leaf) for formula in formulas[:MOST_TERMS]),
            *self._term_texts(terms[is_constant]),
        ]
        return sum_text(summands, more=max(len(in_variables) - MOST_TERMS, 0) + max(len(formulas) - MOST_TERMS, 0))

    def _variable_line(self, variable: int) -> str:
        label = self.variables[variable]
        lower = self.number(Kind.VARIABLE_LOWER, self.core.variable_lower[variable], first=variable)
        upper = self.number(Kind.VARIABLE_UPPER, self.core.variable_upper[variable], first=variable)
        letter = str(self.core.variable_types[variable])
        if letter in "BS" and lower == 0 and upper == math.inf:
            return f"{label} {_TYPE_WORDS[letter]}"
        bounds = bounded_text(lower, label, upper)
        if letter in "DJ":
            bounds = f"{label} = 0 or {bounds}"
        return bounds if letter == "C" else f"{bounds}, {_TYPE_WORDS[letter]}"

    def _row_line(self, row: int, block: int, is_soft: bool) -> str:
        body = self._body(row, block)
        lower = self.number(Kind.ROW_LOWER, self.core.row_lower[row], row=row)
        upper = self.number(Kind.ROW_UPPER, self.core.row_upper[row], row=row)
        return f"{self.rows[row]}{' (soft)' if is_soft else ''}: {bounded_text(lower, body, upper)}"

    def _objective_rows(self, block: int) -> list[int]:
        """Return the objectives that have a term or an expression in a block, as rows: -1, -2, ..."""
        with_terms = self._term_rows[(self._term_rows < 0) & (self._term_blocks == block)]
        with_formulas = [row for row, own_block in self._formulas if row < 0 and own_block == block]
        return sorted({*np.unique(with_terms).tolist(), *with_formulas}, reverse=True)

    def block_lines(self, block: int, soft_rows: set[int]) -> Iterator[str]:
        """Yield a block's part of each objective, its rows and its variables."""
        objectives = self._objective_rows(block)
        lines = [f"{self.objectives[~row]}: {self._body(row, block)}" for row in objectives[:MOST_LINES]]
        yield from section("objective terms", lines, len(objectives), "objective", "  ")

        rows = np.flatnonzero(self._staging.row_block == block)
        lines = [self._row_line(row, block, row in soft_rows) for row in rows[:MOST_LINES].tolist()]
        yield from section("subject to", lines, len(rows), "row", "  ")

        variables = np.flatnonzero(self._staging.variable_block == block)
        lines = [self._variable_line(variable) for variable in variables[:MOST_LINES].tolist()]
        yield from section("variables", lines, len(variables), "variable", "  ")


def _with_default_names(objectives: Names) -> Names:
    """Return the names of the objectives, with "objective" for those that have none."""
    return Names(objectives.noun, [name or "objective" for name in objectives.given], ~objectives.indices)
