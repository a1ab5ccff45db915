"""Writes a program as the three files of SMPS."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np

import osil_schema as schema
from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings.rules import Fault
from osil_stoch.formats.smps.reading.sections import HEADER_WORDS
from osil_stoch.formats.smps.writing.misreadings import extreme_numbers, misread_in_smps, numbers_outside_matrix
from osil_stoch.formats.smps.writing.mps_writer import legal_names, mps_number, mps_text
from osil_stoch.formats.smps.writing.random_groups import SAMPLE, Independence, Linear, Outcomes, scenarios
from osil_stoch.formats.smps.writing.reformulation import Layout, cannot_hold
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.model.core import NONE
from osil_stoch.model.soft import Construct
from osil_stoch.trees.implicit import ImplicitRepresentation
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.table import NodeTable, tabulate

# Readers of stoch files take such names for codes, for the right-hand side or for the objective.
_MISTAKEN = re.compile(r"(SC|BL|RV|CV|CR|UP|LO|FX|FR|MI|PL|BV|LI|UI|SI|J?[GLE])$|RHS|RIGHT$|OBJ|MINI", re.IGNORECASE)
# SCIP takes any row with one of these within its name for the objective.
_LIKE_OBJECTIVE = re.compile("obj|OBJ|MINI")
Section = tuple[str, str]
"""A header, and lines for it."""


def _card(code: str, *fields: str | float) -> str:
    """Fields begin in the columns of the fixed form wherever they fit."""
    words = [each if isinstance(each, str) else mps_number(float(each)) for each in fields]
    cells = (f"{word:<{width}} " for word, width in zip(words, (9, 9, 14, 9, 1), strict=False))
    return f" {code:<2} {''.join(cells)}".rstrip() + "\n"


def _period(number: int) -> str:
    return f"STAGE{number + 1}"


def _names(given: Iterable[str]) -> list[str]:
    """Of two alike, the earlier keeps its name."""
    names = dict[str, None]()
    for name in given:
        name = "_" * bool(_MISTAKEN.match(name) or name.upper() in HEADER_WORDS) + name
        while name in names:
            name += "_"
        names[name] = None
    return legal_names(list(names))


def _row_name(name: str) -> str:
    return _LIKE_OBJECTIVE.sub(lambda found: found[0].capitalize(), name)


def _typical(group: Outcomes | Linear) -> Floats:
    """What the core has for each item: finite and not 0 if it can be, since readers drop such entries."""
    if isinstance(group, Linear):
        return np.where(np.isfinite(group.means) & (group.means != 0), group.means, 1.0)
    merit = np.isfinite(group.values) * (1 + (group.values != 0))
    return np.take_along_axis(group.values, merit.argmax(axis=0)[None], axis=0).ravel()


class Writer:
    """An implicit tree is kept as INDEP and BLOCKS if it can be. Any other tree is written as SCENARIOS."""

    def __init__(self, form: TreeRepresentation, constructs: Sequence[Construct]) -> None:
        self._form, self._constructs, staging = form, constructs, form.staging
        if staging.has_node_programs:
            raise cannot_hold(form.element, "nodes that carry their own programs")
        for _, formula in staging.core.nonlinear[:1]:
            raise cannot_hold(formula[-1].source, "a nonlinear expression", "write OSiL instead")
        for variable in np.flatnonzero(staging.core.variable_types == "S")[:1].tolist():
            raise cannot_hold(None, f"{staging.core.variables.describe(variable)}, a string", "write OSiL instead")
        self._layout = layout = Layout(form, self._are_equal, {row for each in constructs for row in each.rows})
        self._groups, self._typical = self._random_groups(), np.zeros(len(layout.items))
        for group in self._groups:
            self._typical[group.items] = _typical(group)
        layout.complete(self._typical)
        self._rows = [*_names(_row_name(each.name) for each in layout.rows), "OBJECTIVE"]
        self._columns = [*_names(each.name for each in layout.columns), "RHS"]
        self._soft = sorted(map(self._soft_section, constructs), key=lambda section: section[0])

    @cached_property
    def _leaves(self) -> tuple[NodeTable, Floats]:
        nodes, count = tabulate(self._form), len(self._form.locations)
        return nodes, nodes.along_paths(np.arange(count))[nodes.is_leaf]

    def _are_equal(self, one: int, other: int) -> bool:
        if isinstance(self._form, ImplicitRepresentation):
            return bool(self._form.setter[one] == self._form.setter[other])
        return np.array_equal(self._leaves[1][:, one], self._leaves[1][:, other])

    def _random_groups(self) -> list[Outcomes | Linear]:
        form = self._form
        if isinstance(form, ImplicitRepresentation):
            independence = Independence(form, self._layout)
            if independence.is_enough(any(each.couples_paths for each in self._constructs)):
                return list(independence.groups())
            if None in form.branching():
                raise cannot_hold(form.element, "an infinite tree that is not made of independent blocks", SAMPLE)
        return [scenarios(self._layout, *self._leaves, form.element)]

    def _soft_section(self, construct: Construct) -> Section:
        element, names = construct.element, [self._rows[row] for row in construct.rows]
        if construct.kind == "penalty" and isinstance(element.penalty, schema.SimpleRecourse):
            row, costs = self._layout.rows[construct.rows[0]], element.penalty
            sides = (row.lower, costs.shortage_penalty), (row.upper, costs.surplus_penalty)
            listed = [cost for bound, cost in sides if np.isfinite(bound)]
            if len(listed) != 1 and row.lower != row.upper:
                raise cannot_hold(element, "a penalty on a ranged or free row")
            return "SIMPLE", _card("", "SET", names[0], *listed)
        is_joint = len(names) > 1
        is_chance = construct.kind == "chance" and (not is_joint or construct.aggregation in ("and", "min"))
        if not is_chance and (construct.kind != "integrated" or is_joint):
            what = {
                "penalty": "a penalty other than simpleRecourse",
                "chance": f"a joint chance constraint with {construct.aggregation}",
                "integrated": "a joint integrated chance constraint",
                "objective": "a probabilistic objective",
                "risk": "a user-defined risk measure",
                "modifier": "a row modifier",
            }
            raise cannot_hold(element, what[construct.kind])
        levels = [("L", element.ub)] * (element.ub < (1 if is_chance else np.inf))
        levels += [("G", max(element.lb, 0))] * (element.lb > 0 or not levels)
        levels = [("E", element.lb)] if element.lb == element.ub else levels
        members = "".join(_card("", name) for name in names) * is_joint
        lines = (_card("J" * is_joint + code, "SET", names[0], level) + members for code, level in levels)
        return "CHANCE" if is_chance else "ICC", "".join(lines)

    def _entry(self, item: int, *fields: str | float) -> str:
        row, column = self._layout.items[item]
        return _card("", self._columns[column], self._rows[row], *fields)

    def _entries(self, items: Iterable[int], values: Floats) -> str:
        return "".join(map(self._entry, items, values.tolist()))

    def _scenarios(self, group: Outcomes, branching: list[int]) -> Iterator[Section]:
        """In two periods each starts from the core, since readers differ on what a scenario inherits."""
        is_flat, counts = self._layout.periods <= 2, self._layout.periods_of_items() > 0
        first_under = [-1] * self._layout.periods  # By period, the first scenario through the present path's node.
        for number, (values, period) in enumerate(zip(group.values, branching, strict=True)):
            parent = -1 if is_flat or not number else first_under[period - 1]
            first_under[period:] = [number] * (len(first_under) - period)
            changed = np.flatnonzero(counts & (values != (self._typical if parent < 0 else group.values[parent])))
            if is_flat and not len(changed):  # Some readers skip a scenario that lists nothing.
                changed = np.flatnonzero(counts & np.isfinite(values))[:1]
            names = f"S{number + 1}", "ROOT" if parent < 0 else f"S{parent + 1}"
            start = _card("SC", *names, group.probabilities[number], _period(1 if is_flat else period))
            yield "SCENARIOS     DISCRETE", start + self._entries(changed.tolist(), values[changed])

    @cached_property
    def _suits_indep(self) -> bool:
        """Return whether each discrete distribution is of one item, in a row of its own.

        SCIP merges the INDEP lines of one row into one distribution, and refuses INDEP beside BLOCKS.
        """
        discrete = [group for group in self._groups if isinstance(group, Outcomes) and len(group.values) > 1]
        rows = [self._layout.items[item][0] for group in discrete for item in group.items.tolist()]
        return len(discrete) == len(rows) == len(set(rows))

    def _discrete(self, name: str, group: Outcomes) -> Iterator[Section]:
        period, items = _period(group.period), group.items.tolist()
        for values, probability in zip(group.values, group.probabilities.tolist(), strict=True):
            if self._suits_indep:
                yield "INDEP         DISCRETE", self._entry(items[0], values[0], period, probability)
            else:
                yield "BLOCKS        DISCRETE", _card("BL", name, period, probability) + self._entries(items, values)

    def _continuous(self, name: str, group: Linear) -> Section:
        period, items, laws = _period(group.period), group.items.tolist(), group.laws
        if len(items) == 1 and not laws:
            return "INDEP         NORMAL", self._entry(items[0], group.means[0], period, group.covariance[0, 0])
        if len(items) == 1 == len(laws):
            (law, *numbers), constant, factor = laws[0], group.constants[0], group.factors[0, 0]
            if (law == "UNIFORM" and factor) or (constant, factor) == (0, 1):
                one, other = sorted(constant + factor * np.array(numbers)) if law == "UNIFORM" else np.array(numbers)
                return f"INDEP         {law}", self._entry(items[0], one, period, other)
        lines = [_card("BL", name, period)]
        if not laws:
            lines += [
                self._entry(each, group.means[at], f"N{at}", group.covariance[at, at]) for at, each in enumerate(items)
            ]
            pairs = np.argwhere(np.tril(group.covariance, -1)).tolist()
            lines += [" CV\n"] * bool(pairs) + [_card("", f"N{a}", f"N{b}", group.covariance[a, b]) for a, b in pairs]
            return "BLOCKS        MVNORMAL", "".join(lines)
        lines.append(self._entries(items, group.constants))
        for number, ((law, one, other), factors) in enumerate(zip(laws, group.factors.T, strict=True)):
            lines.append(_card("RV", f"R{number + 1}", law, one, period, other))
            lines.append(self._entries(group.items[factors != 0].tolist(), factors[factors != 0]))
        return "BLOCKS        LINTR", "".join(lines)

    @cached_property
    def _sections(self) -> list[Section]:
        """Return the pieces of the stoch file, with those of one header together."""
        sections: list[Section] = []
        for number, group in enumerate(self._groups, 1):
            if isinstance(group, Linear):
                sections.append(self._continuous(f"B{number}", group))
            elif group.branching is not None and self._layout.periods > 1:
                sections += self._scenarios(group, group.branching.tolist())
            elif len(group.values) > 1:
                sections += self._discrete(f"B{number}", group)
        sections.sort(key=lambda section: section[0], reverse=True)
        return [*sections, *self._soft]

    def _stoch(self) -> Iterator[str]:
        yield "STOCH         osil-stoch\n"
        for header, own in groupby(self._sections, key=lambda section: section[0]):
            yield header + "\n" + "".join(lines for _, lines in own)
        yield "ENDATA\n"

    @cached_property
    def _core(self) -> tuple[SparseProgram, Ints, Ints]:
        return self._layout.core(self._typical)

    def misreadings(self) -> Iterator[Fault]:
        """Yield a warning for each part of the files that a solver's reader would misread."""
        layout = self._layout
        program, rows, columns = self._core
        column_periods = np.array([column.period for column in layout.columns])[columns]
        row_periods = np.array([row.period for row in layout.rows])[rows]
        yield from misread_in_smps(program, column_periods, row_periods, {header for header, _ in self._sections})
        is_coefficient = np.array([row != OBJECTIVE and column != NONE for row, column in layout.items], bool)
        coefficients = [program.matrix.data]
        others = [numbers_outside_matrix(program)]
        for group in self._groups:
            if isinstance(group, Outcomes):
                coefficients.append(group.values[:, is_coefficient[group.items]].ravel())
                others.append(group.values[:, ~is_coefficient[group.items]].ravel())
        yield from extreme_numbers(np.concatenate(coefficients), np.concatenate(others))

    def texts(self) -> list[Iterable[str]]:
        """The core, the time and the stoch file, piece by piece."""
        layout = self._layout
        program, rows, columns = self._core
        first_column = {layout.columns[each].period: self._columns[each] for each in columns[::-1].tolist()}
        first_row = {layout.rows[each].period: self._rows[each] for each in rows[::-1].tolist()}
        periods = [_card("", first_column[each], first_row[each], "", _period(each)) for each in range(layout.periods)]
        core = mps_text(program, [self._columns[each] for each in columns], [self._rows[each] for each in rows])
        return [core, ["TIME          osil-stoch\nPERIODS       IMPLICIT\n", *periods, "ENDATA\n"], self._stoch()]
