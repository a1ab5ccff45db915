"""The numbers that a stoch file can name."""

from __future__ import annotations

import math
import re
from functools import cached_property
from typing import Any, NamedTuple

from osil_schema import ObjectiveProperty, VariableProperty
from osil_stoch.extensive_form.sparse import OBJECTIVE
from osil_stoch.findings.finding import quoted
from osil_stoch.formats.smps.reading.cards import UNKNOWN_NAME, Card, Deck
from osil_stoch.formats.smps.reading.core_file import BOUND_TYPES, CoreFile
from osil_stoch.formats.smps.reading.time_file import TimeFile

_BOUNDS = {"UP": ("ub",), "LO": ("lb",), "FX": ("lb", "ub")}
MODIFIERS = {"REPLACE": "REPLACE", "ADD": "ADD", "MULTIPLY": "MULTIPLY", "MULT": "MULTIPLY"}


class Item(NamedTuple):
    """`kind` is entry, side, range, lb or ub. A cost is an entry of row `OBJECTIVE`."""

    kind: str
    row: int = 0
    column: int = 0


Location = tuple[str, dict[str, Any]]
"""The tag and the attributes of a change."""


def location_of(item: Item) -> tuple[Location, float] | None:
    """Where an item is in OSiL, and the factor of its number; None if it is a part of a row's bounds."""
    if item.kind in ("lb", "ub"):
        return ("var", {"idx": item.column, "type": VariableProperty(item.kind)}), 1.0
    if item.row != OBJECTIVE:
        return (("el", {"row_idx": item.row, "col_idx": item.column}), 1.0) if item.kind == "entry" else None
    if item.kind == "entry":
        return ("obj", {"idx": -1, "type": ObjectiveProperty.COEF, "var_idx": item.column}), 1.0
    return ("obj", {"idx": -1, "type": ObjectiveProperty.CONSTANT}), -1.0


class Items:
    """Reads the names on a line of the stoch file."""

    def __init__(self, deck: Deck, core: CoreFile, time: TimeFile) -> None:
        self.deck, self.core, self.time = deck, core, time
        self._kinds = {
            name: kind
            for section, kind in (("RANGES", "range"), ("RHS", "side"))
            for name in core.sets[section].names[:1]
        }
        self._ambiguous = self._kinds.keys() & core.columns.keys()
        self._met: dict[tuple[str, str], Item] = {}

    @cached_property
    def _entries(self) -> dict[tuple[int, int], float]:
        return {(row, column): value for row, column, value, _ in self.core.entries}

    def in_core(self, item: Item) -> float:
        """NaN for the range of a row that has none."""
        if item.kind == "entry":
            return self._entries.get(item[1:], 0.0)
        if item.kind in ("side", "range"):
            return (
                self.core.sides.get(item.row, 0.0) if item.kind == "side" else self.core.ranges.get(item.row, math.nan)
            )
        return (
            self.core.lower.get(item.column, 0.0) if item.kind == "lb" else self.core.upper.get(item.column, math.inf)
        )

    def stage(self, item: Item) -> int:
        if item.kind in ("lb", "ub") or (item.kind == "entry" and item.row == OBJECTIVE):
            return self.time.column_stage[item.column]
        return 0 if item.row == OBJECTIVE else self.time.row_stage[item.row]

    def modifier(self, header: Card) -> str:
        word = header.fields[2].upper() if len(header.fields) > 2 else "REPLACE"
        if word not in MODIFIERS:
            raise self.deck.malformed(header, "REPLACE, ADD or MULTIPLY after the distribution")
        return MODIFIERS[word]

    def affine(self, card: Card, item: Item, modifier: str) -> tuple[float, float]:
        """What is added to a number of the file, and what it is first multiplied by."""
        if modifier == "REPLACE":
            return 0.0, 1.0
        if not math.isfinite(value := self.in_core(item)):
            raise self.deck.malformed(
                card, f"it under REPLACE: the core has no finite number for {modifier} to work on"
            )
        return (value, 1.0) if modifier == "ADD" else (0.0, value)

    def applied(self, card: Card, item: Item, modifier: str, value: float) -> float:
        """The number that takes the place of the core's. Only what bounds something may be infinite."""
        shift, factor = self.affine(card, item, modifier)
        if math.isinf(value) and (item.kind == "entry" or item.row == OBJECTIVE or not factor):
            raise self.deck.malformed(card, "a finite number: from 1e30 on it is infinite")
        return shift + factor * value

    def _refuse_if_left_out(self, card: Card, section: str, name: str) -> None:
        if self.core.sets[section].leaves_out(name):
            message = f"{quoted(name)} is left out, since it is not the first set of {section} in the core file"
            raise self.deck.error(UNKNOWN_NAME, card, message, "put it first there", name)

    def _vector_kind(self, card: Card, name: str) -> str:
        if name not in self._kinds:
            for section in ("RHS", "RANGES"):
                self._refuse_if_left_out(card, section, name)
            sides = self.core.sets["RHS"].names
            is_range = re.fullmatch(r"(RANGE|RNG)\w?\d*", name, re.IGNORECASE)
            is_side = re.fullmatch(r"RHS\w*|RIGHT|B", name, re.IGNORECASE) or name.upper() in [
                each.upper() for each in sides[:1]
            ]
            if not (is_range or is_side or not any(sides)):
                self.deck.find(
                    card, "column or right-hand side", name, self.core.columns | dict.fromkeys(self._kinds, 0)
                )
            self._kinds[name] = "range" if is_range else "side"
            if any(self.core.sets["RANGES"].names) if is_range else any(sides) or not is_side:
                what = "range" if is_range else "right-hand side"
                self.deck.guess(
                    card, f"{quoted(name)} is taken for the {what}, though the core does not call it so", "use one name"
                )
        return self._kinds[name]

    def first(self, card: Card) -> tuple[tuple[Item, ...], list[str]]:
        """What the names at the start of a line mean, and the fields after them."""
        core, fields = self.core, card.fields
        if len(fields) < 3:
            raise self.deck.malformed(card, "a column or right-hand side, a row, and a number")
        code = fields[0].upper()
        if code in BOUND_TYPES and (fields[0] not in core.columns or fields[1] not in core.rows):
            if code not in _BOUNDS:
                raise self.deck.unsupported(card, f"a random bound of type {code}")
            name, column, rest = core.bound_fields(self.deck, card, fields[1:])
            self._refuse_if_left_out(card, "BOUNDS", name)
            return tuple(Item(kind, column=column) for kind in _BOUNDS[code]), rest
        item = self._met[fields[0], fields[1]] = self._named(card, fields[0], fields[1])
        return (item,), fields[2:]

    def _named(self, card: Card, first: str, second: str) -> Item:
        row, column = self.deck.find(card, "row", second, self.core.rows), self.core.columns.get(first)
        item = Item(self._vector_kind(card, first), row) if column is None else Item("entry", row, column)
        if first in self._ambiguous:
            self._ambiguous.remove(first)
            message = f"{quoted(first)} is taken for the column, though a set of RHS or RANGES has that name too"
            self.deck.guess(card, message, "rename one")
        if item == Item("range", OBJECTIVE):
            raise self.deck.unsupported(card, "a range on the objective")
        return item

    def values(self, card: Card) -> list[tuple[Item, float]]:
        """All items of a line that has one number, or two pairs."""
        items, rest = self.first(card)
        if len(rest) != 1 and (len(rest) != 3 or items[0].kind in ("lb", "ub")):
            raise self.deck.malformed(card, "a name, and one or two pairs of a row and a number")
        found = [(item, self.deck.number(card, rest[0])) for item in items]
        return (
            [*found, (self._named(card, card.fields[0], rest[1]), self.deck.number(card, rest[2]))]
            if len(rest) == 3
            else found
        )

    def modified(self, card: Card, modifier: str) -> list[tuple[Item, float]]:
        fields = card.fields
        # Nearly every line of a large file gives one more number for a pair of names that was met before.
        item = self._met.get((fields[0], fields[1])) if len(fields) == 3 and modifier == "REPLACE" else None
        if item and math.isfinite(number := self.deck.number(card, fields[2])):
            return [(item, 0.0 + number)]
        return [(item, self.applied(card, item, modifier, value)) for item, value in self.values(card)]

    def period(self, card: Card, name: str | None, latest: int, is_clear: bool) -> int:
        """The stage of an event. If its period does not say, it is `latest`, which needs no warning if it
        `is_clear`."""
        periods = self.time.periods
        stage = None if name is None else periods.get(name.strip("'"))
        if len(periods) == 1 or stage:
            return stage or 0
        if not is_clear or (name is not None and stage is None):
            fault = (
                "there is no period"
                if name is None
                else f"the period {quoted(name)} is {'unknown' if stage is None else 'too early'}"
            )
            self.deck.guess(
                card,
                f"{fault}, so {quoted(list(periods)[max(latest, 1)])} is taken",
                "name the period in which it is observed",
            )
        return max(latest, 1)
