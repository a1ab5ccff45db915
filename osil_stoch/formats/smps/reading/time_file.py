"""Reads a time file."""

from __future__ import annotations

from osil_stoch.extensive_form.sparse import OBJECTIVE
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.rules import nearest, suggestion
from osil_stoch.formats.smps.reading.cards import BAD_LINE, UNKNOWN_NAME, Card, Deck, Section
from osil_stoch.formats.smps.reading.comments import ANY_NAME, Pattern, without_comments
from osil_stoch.formats.smps.reading.core_file import CoreFile


def _sections(deck: Deck, core: CoreFile) -> list[Section]:
    """Return the sections of a time file, without comments."""
    sections = deck.sections(core.rows, core.columns)
    members = [card for section in sections if section.name in ("ROWS", "COLUMNS") for card in section.cards]
    if not members:
        return [without_comments(deck, section, [(core.columns, core.rows, ANY_NAME)]) for section in sections]
    used = {card.fields[-1] for card in members}
    declared = {card.fields[0] for section in sections if section.name == "PERIODS" for card in section.cards}
    lists: dict[str, list[Pattern]] = {"ROWS": [(core.rows, declared)], "COLUMNS": [(core.columns, declared)]}
    return [without_comments(deck, section, lists.get(section.name, [(used,)])) for section in sections]


class TimeFile:
    """The stage of each column and row. A further N row is in the last stage, where it can use any column."""

    def __init__(self, deck: Deck, core: CoreFile) -> None:
        self.deck, self._core = deck, core
        self.periods: dict[str, int] = {}
        self.lines: list[int] = []
        self.column_stage, self.row_stage = [0] * len(core.types), [0] * len(core.senses)
        sections = _sections(deck, core)
        for section in sections:
            if section.name not in ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"):
                raise deck.unsupported(section.header, f"the section {section.name} in a time file")
        cards = [card for each in sections if each.name in ("TIME", "NAME", "PERIODS") for card in each.cards]
        lists = [each for each in sections if each.name in ("ROWS", "COLUMNS")]
        if not cards:
            raise deck.error(BAD_LINE, sections[0].header, "the time file has no periods", "list them under PERIODS")
        for card in cards:
            if len(card.fields) != (1 if lists else 3):
                raise deck.malformed(
                    card, "the period's name" if lists else "the period's first column, its first row, and its name"
                )
            if self.periods.setdefault(card.fields[-1].strip("'"), len(self.lines)) != len(self.lines):
                raise deck.error(
                    UNKNOWN_NAME, card, f"the period {quoted(card.fields[-1])} is declared twice", "rename one"
                )
            self.lines.append(card.line)
        self._explicit(cards[0], lists) if lists else self._implicit(cards)
        self.row_stage = [
            len(cards) - 1 if sense == "N" else stage for sense, stage in zip(core.senses, self.row_stage, strict=True)
        ]

    def _explicit(self, first: Card, lists: list[Section]) -> None:
        core, deck = self._core, self.deck
        unlisted = {("column", name) for name in core.columns}
        unlisted |= {("row", name) for name, row in core.rows.items() if row != OBJECTIVE and core.senses[row] != "N"}
        for section in lists:
            noun, names, stages = (
                ("row", core.rows, self.row_stage)
                if section.name == "ROWS"
                else ("column", core.columns, self.column_stage)
            )
            seen: dict[int, int] = {}
            for card in section.cards:
                with deck.noting():
                    if len(card.fields) != 2:
                        raise deck.malformed(card, f"a {noun} and its period")
                    unlisted.discard((noun, card.fields[0]))
                    index, stage = (
                        deck.find(card, noun, card.fields[0], names),
                        deck.find(card, "period", card.fields[1], self.periods),
                    )
                    if seen.setdefault(index, stage) != stage:
                        raise deck.error(
                            UNKNOWN_NAME, card, f"the {noun} {quoted(card.fields[0])} is in two periods", "list it once"
                        )
                    if index != OBJECTIVE:
                        stages[index] = stage
        for noun, name in sorted(unlisted)[:1]:
            deck.guess(
                first,
                f"what is in no period, such as the {noun} {quoted(name)}, is taken to be in the first",
                "list it",
            )

    def _first_start(self, card: Card, noun: str) -> int:
        """What stands before it is in the first period too, but no later period may begin there."""
        name, names = (card.fields[0], self._core.columns) if noun == "column" else (card.fields[1], self._core.rows)
        if names and name not in names:
            message = f"the core has no {noun} {quoted(name)}, so the period is taken to begin at the first {noun}"
            self.deck.guess(card, message, suggestion(name, names, "check the name"))
        return 0 if names.get(name, OBJECTIVE) == OBJECTIVE else names[name]

    def _start(self, card: Card, noun: str, is_last: bool, before: int, count: int) -> int:
        """Where a period's columns or rows begin."""
        name, names = (card.fields[0], self._core.columns) if noun == "column" else (card.fields[1], self._core.rows)
        if name not in names and (not count or (is_last and noun == "column" and nearest(name, names) is None)):
            self.deck.guess(
                card,
                f"the core has no {noun} {quoted(name)}, so the period is taken to have no {noun}s",
                "use PERIODS EXPLICIT",
            )
            return count
        start = self.deck.find(card, noun, name, names)
        start = self._core.objective_position if start == OBJECTIVE else start
        if start < before:
            message = f"the {noun} {quoted(name)} stands before the previous period's first in the core file"
            raise self.deck.error(BAD_LINE, card, message, "sort the core by period, or use PERIODS EXPLICIT")
        return start

    def _implicit(self, cards: list[Card]) -> None:
        for noun, stages in (("column", self.column_stage), ("row", self.row_stage)):
            start = self._first_start(cards[0], noun)
            for stage, card in enumerate(cards[1:], 1):
                start = self._start(card, noun, stage == len(cards) - 1, start, len(stages))
                stages[start:] = [stage] * (len(stages) - start)
