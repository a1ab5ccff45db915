"""Reads an MPS file."""

from __future__ import annotations

import math
import re
from functools import partial

from osil_stoch.extensive_form.sparse import OBJECTIVE
from osil_stoch.findings.finding import quoted
from osil_stoch.formats.smps.reading.cards import BAD_LINE, UNKNOWN_NAME, Card, Deck, FirstSet, Section, is_number
from osil_stoch.formats.smps.reading.comments import ANY_NAME, NUMBER, Pattern, without_comments

BOUND_TYPES = ("UP", "LO", "FX", "FR", "MI", "PL", "BV", "LI", "UI", "SC", "SI")
_WITHOUT_VALUE = {"FR": (-math.inf, math.inf), "MI": (-math.inf, None), "PL": (None, math.inf), "BV": (0.0, 1.0)}
_MARKER = ("'MARKER'", "MARKER", "'marker'", "marker")
_SENSE = re.compile(r"(MAX|MIN)(IMI[SZ]E|IMI[SZ]ATION|IMUM)?", re.IGNORECASE)
_SENSE_COMMENT = re.compile(r"\* ?SENSE ?: ?(\S+)", re.IGNORECASE)


def row_bounds(sense: str, side: float, width: float | None) -> tuple[float, float]:
    """From the type of a row, its right-hand side and its range."""
    if sense == "N":
        return -math.inf, math.inf
    reach = (0.0 if sense == "E" else math.inf) if width is None else abs(width)
    if sense == "L" or (sense == "E" and (width or 0) < 0):
        return -math.inf if reach == math.inf else side - reach, side
    return side, math.inf if reach == math.inf else side + reach


class CoreFile:
    """Rows and columns are numbered as they first appear. The objective is row `OBJECTIVE`, and has no other number."""

    def __init__(self, deck: Deck) -> None:
        self.deck, self.name, self.maximize, self.objective = deck, "", False, ""
        self.rows: dict[str, int] = {}
        self.senses: list[str] = []
        self.row_lines: list[int] = []
        self.columns: dict[str, int] = {}
        self.column_lines: list[int] = []
        self.types: list[str] = []
        self.entries: list[tuple[int, int, float, int]] = []
        self.quadratic: list[tuple[int, int, int, float, int]] = []
        self._products: set[tuple[int, int, int]] = set()
        self.sides: dict[int, float] = {}
        self.ranges: dict[int, float] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.sets = {name: FirstSet(deck, name) for name in ("RHS", "RANGES", "BOUNDS")}
        # How many rows stand before the objective: a period may begin at it.
        self.objective_position, self._among_integers = 0, False
        self._states_sense = False
        sections = deck.sections()
        for section in sections:
            with deck.noting():
                self._section(without_comments(deck, section, self._patterns(section.name, sections)))
        self._settle_bounds()
        self._follow_sense_comment()

    def _patterns(self, name: str, sections: list[Section]) -> list[Pattern]:
        """Return the patterns of those lines of a section that begin with a name, and not with a code."""
        pair = (self.rows, NUMBER)
        named_pairs: list[Pattern] = [(ANY_NAME, *pair), (ANY_NAME, *pair, *pair)]
        match name:
            case "COLUMNS":
                return [*named_pairs, (ANY_NAME, _MARKER, ANY_NAME)]
            case "RHS" | "RANGES":
                return [*named_pairs, pair, (*pair, *pair)]
            case "QUADOBJ" | "QMATRIX" | "QCMATRIX":
                return [(self.columns, self.columns, NUMBER)]
            case "OBJNAME":
                return [({card.fields[-1] for each in sections if each.name == "ROWS" for card in each.cards},)]
        return []

    def _sense(self, header: Card, words: list[str]) -> None:
        """Read the section OBJSENSE, whose `words` are all that follows its name."""
        if len(words) != 1 or not _SENSE.fullmatch(words[0]):
            given = Card(header.line, [header.fields[0], *words])
            raise self.deck.malformed(given, "OBJSENSE, and then MAX or MIN")
        maximize = words[0].upper().startswith("MAX")
        if self._states_sense and maximize != self.maximize:
            raise self.deck.error(BAD_LINE, header, "this OBJSENSE contradicts an earlier one", "keep one", words[0])
        self.maximize = maximize
        self._states_sense = True

    def _follow_sense_comment(self) -> None:
        """Take the direction from PuLP's comment *SENSE:Maximize, unless the file has stated it already."""
        for card in self.deck.comments:
            comment = _SENSE_COMMENT.fullmatch(" ".join(card.fields))
            if comment is None:
                continue
            is_known = _SENSE.fullmatch(comment[1]) is not None
            maximize = comment[1].upper().startswith("MAX")
            if not is_known or (self._states_sense and maximize != self.maximize):
                taken = "maximized" if self.maximize else "minimized"
                message = f"the comment {quoted(comment[0])} is not followed: the objective is {taken}"
                self.deck.guess(card, message, "state the direction with OBJSENSE, and remove the comment")
                continue
            if maximize and not self._states_sense:
                message = "the objective is maximized, as only this comment says; most other readers minimize it"
                self.deck.guess(card, message, "add a section OBJSENSE with MAX (with_objsense=True in PuLP)")
            self.maximize = maximize
            self._states_sense = True

    def _section(self, section: Section) -> None:
        name, header, deck = section.name, section.header, self.deck
        words = [word for card in (header, *section.cards[:2]) for word in card.fields][1:]
        if name == "NAME" and not section.cards:
            self.name = " ".join(words).removesuffix(" FREE")
        elif name in ("OBJSENSE", "OBJSENCE"):
            self._sense(header, words)
        elif name == "OBJNAME" and len(words) == 1 and not self.rows:
            if self.objective not in ("", words[0]):
                raise deck.error(BAD_LINE, header, "this OBJNAME contradicts an earlier one", "keep one", words[0])
            self.objective = words[0]
        elif name in ("RHS", "RANGES"):
            deck.each(section.cards, partial(self._vector, name))
        elif name in ("ROWS", "COLUMNS", "BOUNDS"):
            deck.each(section.cards, {"ROWS": self._row, "COLUMNS": self._column, "BOUNDS": self._bound}[name])
            if name == "ROWS" and self.objective and self.rows.get(self.objective) != OBJECTIVE:
                raise deck.error(
                    UNKNOWN_NAME, header, f"OBJNAME {quoted(self.objective)} is no N row", "check the name"
                )
        elif name in ("QUADOBJ", "QMATRIX", "QCMATRIX"):
            named = " ".join(header.fields[1:])
            row = deck.find(header, "row", named, self.rows) if name == "QCMATRIX" else OBJECTIVE
            if self.rows.get(named, row) != row:
                raise deck.malformed(header, f"QCMATRIX for a row: {name} is for the objective")
            deck.each(section.cards, partial(self._product, name, row))
            if name != "QCMATRIX":
                self._check_triangles(section)
        elif name in ("NAME", "OBJNAME"):
            raise deck.malformed((section.cards or [header])[0], "a section such as ROWS before it")
        else:
            raise deck.unsupported(header, f"the section {name} in a core file")

    def _row(self, card: Card) -> None:
        if len(card.fields) != 2 or card.fields[0].upper() not in ("N", "L", "G", "E"):
            raise self.deck.malformed(card, "N, L, G or E, and the name of the row")
        sense, name = card.fields[0].upper(), card.fields[1]
        if name in self.rows:
            raise self.deck.error(UNKNOWN_NAME, card, f"the row {quoted(name)} is declared twice", "rename one", name)
        if sense == "N" and self.objective in ("", name):
            self.objective, self.rows[name], self.objective_position = name, OBJECTIVE, len(self.senses)
        else:
            self.rows[name] = len(self.senses)
            self.senses.append(sense)
            self.row_lines.append(card.line)

    def pairs(self, deck: Deck, card: Card, fields: list[str]) -> list[tuple[int, float]]:
        """One or two pairs of a row and a number."""
        if len(fields) not in (2, 4):
            raise deck.malformed(card, "a name, and one or two pairs of a row and a number")
        return [
            (deck.find(card, "row", fields[at], self.rows), deck.number(card, fields[at + 1]))
            for at in range(0, len(fields), 2)
        ]

    def _column(self, card: Card) -> None:
        name, *fields = card.fields
        if len(fields) == 2 and fields[0].strip("'").upper() == "MARKER" and not is_number(fields[1]):
            if (marker := fields[1].strip("'").upper()) not in ("INTORG", "INTEND"):
                raise self.deck.unsupported(card, f"the marker {marker}")
            self._among_integers = marker == "INTORG"
            return
        if name not in self.columns:
            self.columns[name] = len(self.types)
            self.types.append("I" if self._among_integers else "C")
            self.column_lines.append(card.line)
        elif self.types[self.columns[name]] == "IC"[self._among_integers]:
            message = f"{quoted(name)} stands both inside and outside integer markers; its first line decides"
            self.deck.guess(card, message, "put its entries together")
        self.entries += [
            (row, self.columns[name], value, card.line) for row, value in self.pairs(self.deck, card, fields)
        ]

    def _vector(self, section: str, card: Card) -> None:
        has_name, values = len(card.fields) % 2, self.sides if section == "RHS" else self.ranges
        pairs = self.pairs(self.deck, card, card.fields[has_name:])
        for row, value in pairs if self.sets[section].takes(card, card.fields[0] if has_name else "") else ():
            if row == OBJECTIVE and section == "RHS" and math.isinf(value):
                raise self.deck.malformed(card, "a finite number: it is the constant of the objective, negated")
            if values.setdefault(row, value) != value:
                raise self.deck.error(UNKNOWN_NAME, card, f"a row has two different entries in {section}", "keep one")

    def bound_fields(self, deck: Deck, card: Card, fields: list[str]) -> tuple[str, int, list[str]]:
        """The set, the column and the rest of a bound, after its type. The set may be left out."""
        has_set = len(fields) > 1 and (
            fields[0] not in self.columns
            or (fields[1] in self.columns and (len(fields) > 2 or not is_number(fields[1])))
        )
        if not fields:
            raise deck.malformed(card, "the type of the bound, its set, the column and the number")
        return (
            fields[0] if has_set else "",
            deck.find(card, "column", fields[has_set], self.columns),
            fields[has_set + 1 :],
        )

    def _bound(self, card: Card) -> None:
        kind = card.fields[0].upper()
        name, column, rest = self.bound_fields(self.deck, card, card.fields[1:])
        if kind not in BOUND_TYPES or len(rest) > 1 or (not rest and kind not in (*_WITHOUT_VALUE, "SC", "SI")):
            raise self.deck.malformed(card, f"one of {', '.join(BOUND_TYPES)}, the set, the column and the number")
        value = self.deck.number(card, rest[0]) if rest else math.inf
        if not self.sets["BOUNDS"].takes(card, name):
            return
        by_value = (value, value) if kind == "FX" else (value, None) if kind in ("LO", "LI") else (None, value)
        self._set_bounds(card, column, *_WITHOUT_VALUE.get(kind, by_value))
        if kind in ("SC", "SI") and value == 0:
            message = f"{kind} with 0 is taken for an upper bound of 0, though some readers take it for no bound"
            self.deck.guess(card, message, "write 1e30 for no upper bound")
        is_semi = kind in ("SC", "SI") or self.types[column] in "DJ"
        is_integer = kind in ("BV", "LI", "UI", "SI") or self.types[column] in "IJB"
        self.types[column] = "B" if kind == "BV" else "CIDJ"[is_integer + 2 * is_semi]
        self.column_lines[column] = card.line

    def _set_bounds(self, card: Card, column: int, lower: float | None, upper: float | None) -> None:
        """Set the bounds that one line gives. Where they replace an earlier line's, warn, since readers differ."""
        repeated = []
        for side, bounds, bound in (("lower", self.lower, lower), ("upper", self.upper, upper)):
            if bound is None:
                continue
            if column in bounds:
                repeated.append(side)
            bounds[column] = bound
        if repeated:
            message = (
                f"{quoted(' '.join(card.fields))} gives its column a second {' and '.join(repeated)} bound; "
                "the last is taken, but some readers keep the first"
            )
            self.deck.guess(card, message, "give each column at most one lower and one upper bound")

    def _settle_bounds(self) -> None:
        names = list(self.columns)
        for column in (each for each, bound in self.upper.items() if bound < 0 and each not in self.lower):
            self.lower[column] = -math.inf
            message = f"{quoted(names[column])} has a negative upper bound and no lower one, so that is taken as -INF"
            self.deck.guess(Card(self.column_lines[column], []), message, "give it an MI or LO bound")
        bare = [
            each
            for each, kind in enumerate(self.types)
            if kind == "I" and each not in self.upper and each not in self.lower
        ]
        for column in bare[:1]:
            message = (
                "integer columns without bounds, such as "
                f"{quoted(names[column])}, are taken from 0 to INF, not as binary"
            )
            self.deck.guess(Card(self.column_lines[column], []), message, "give them UP, BV or PL bounds")

    def _product(self, section: str, row: int, card: Card) -> None:
        if len(card.fields) != 3:
            raise self.deck.malformed(card, "two columns and a number")
        first, second = (self.deck.find(card, "column", name, self.columns) for name in card.fields[:2])
        if (row, first, second) in self._products:
            message = f"{quoted(' '.join(card.fields[:2]))} is listed again, and the numbers are added up"
            self.deck.guess(card, message, "list it once")
        self._products.add((row, first, second))
        # The objective has x'Qx / 2, of which QUADOBJ lists one triangle. A row has x'Qx.
        is_halved = section == "QMATRIX" or (section == "QUADOBJ" and first == second)
        self.quadratic.append((row, first, second, self.deck.number(card, card.fields[2]) / (1 + is_halved), card.line))

    def _check_triangles(self, section: Section) -> None:
        listed = {tuple(card.fields[:2]): card for card in section.cards if len(set(card.fields[:2])) == 2}
        for card in (card for pair, card in listed.items() if (pair[::-1] in listed) == (section.name == "QUADOBJ")):
            raise self.deck.malformed(card, "one triangle in QUADOBJ, and both in QMATRIX")
