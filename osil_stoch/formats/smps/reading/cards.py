"""The lines of an MPS-style file as headers and fields, and what is found wrong with them."""

from __future__ import annotations

import math
import re
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from osil_stoch.findings.finding import quoted
from osil_stoch.findings.rules import Fault, Refusal, Rule, suggestion

BAD_LINE = Rule(
    "S601",
    "A line of an MPS or SMPS file cannot be read",
    """It has too few fields or too many, a number that is none, or no place where it stands. The files are tried in
    free form first, and then in fixed form, where names may have blanks.""",
    wrong="order cost 1,5",
    right="order cost 1.5",
)
UNKNOWN_NAME = Rule(
    "S602",
    "A name in an MPS or SMPS file is unknown or not unique",
    "Rows and columns are those of the core file. A scenario's parent is ROOT, or a scenario before it.",
    wrong="RHS demnad 60",
    right="RHS demand 60",
)
NOT_READ = Rule(
    "S603",
    "A part of SMPS is not supported",
    """NODES, DISTRIB, ROBUST, PLINQUAD, user routines, networks, special ordered sets, indicators and cones are
    refused, never skipped. So are SCENARIOS beside INDEP or BLOCKS in more than two periods.""",
    wrong="ROBUST SCENARIOS",
    right="SCENARIOS",
)
GUESS = Rule(
    "S604",
    "An MPS or SMPS file leaves something to guess",
    "Readers differ on this, or the file is not quite in order. The warning says which reading was taken.",
    wrong="SC high ROOT 0.4 LATER",
    right="SC high ROOT 0.4 SECOND",
    severity="warning",
)

INFINITY = 1e30
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?|(?i:inf|infinity))", re.ASCII)
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TITLES = {"NAME", "TIME", "STOCH"}
_WITH_WORDS = {"OBJSENSE", "OBJSENCE", "OBJNAME", "QCMATRIX", "QSECTION", "CSECTION", "PERIODS", "INDEP", "BLOCKS"}
_WITH_WORDS |= {"SCENARIOS", "SCEN", "DISTRIB"}
_ALONE = {
    "ROWS",
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    "QUADOBJ",
    "QMATRIX",
    "ENDATA",
    "CHANCE",
    "ICC",
    "SIMPLE",
    "NODES",
}
_ALONE |= {"ROBUST", "PLINQUAD", "SOS", "SETS", "INDICATORS", "LAZYCONS", "USERCUTS"}
# Headers of up to so many words, unless indented: then a row or a column of that name is more likely.
_AT_THE_MARGIN = {"ARCS": 2, "SUPPLY": 2, "DEMAND": 2, "NODES": 3, "ROBUST": 3, "PLINQUAD": 3, "CSECTION": 4}
HEADER_WORDS = {*_TITLES, *_WITH_WORDS, *_ALONE, *_AT_THE_MARGIN}
_FIELD_STARTS = (0, 4, 14, 24, 39, 49, None)


class Card(NamedTuple):
    line: int
    fields: list[str]


class Section(NamedTuple):
    """`name` is the first word of `header`, in capitals."""

    name: str
    header: Card
    cards: list[Card]


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def _fixed_fields(line: str) -> list[str]:
    if "\t" in line or any(line[start - 1 : start].strip() for start in _FIELD_STARTS[1:-1] if start):
        return line.split()
    parts = [line[start:stop].strip() for start, stop in pairwise(_FIELD_STARTS)]
    return [
        word
        for position, part in enumerate(parts)
        for word in ([part] if position in (1, 2, 4) else part.split())
        if word
    ]


def _is_header(line: str, words: list[str], is_first: bool) -> bool:
    word = words[0].upper()
    if word in _TITLES:
        return is_first or (len(words) < 3 and not line[0].isspace())
    if not line[0].isspace() and len(words) <= _AT_THE_MARGIN.get(word, 0) and not is_number(words[-1]):
        return True
    if word == "PERIODS" and len(words) == 3 and line[0].isspace():
        return False
    if word in _WITH_WORDS:
        return (len(words) <= 3 and not is_number(words[-1])) or (len(words) == 2 and word == "QCMATRIX")
    return word in _ALONE and (
        len(words) == 1 or (len(words) == 2 and not line[0].isspace() and not is_number(words[1]))
    )


@dataclass
class Deck:
    """One file. `faults` gains what is found in it.

    `comments` gains the lines that are known to be comments. `doubtful` maps the number of each line that may be either
    a comment or data to its fields in fixed form. Such a line begins with an indented asterisk, or with a hash sign.
    """

    file: str | None
    text: str
    fixed: bool
    faults: list[Fault] = field(default_factory=list)
    comments: list[Card] = field(default_factory=list)
    doubtful: dict[int, list[str]] = field(default_factory=dict)

    def error(self, rule: Rule, card: Card, message: str, remedy: str, value: object = None) -> Refusal:
        return Refusal(rule(None, message, remedy, line=card.line, file=self.file, value=value))

    def guess(self, card: Card, message: str, remedy: str) -> None:
        self.faults += self.error(GUESS, card, message, remedy).faults

    def malformed(self, card: Card, expected: str) -> Refusal:
        return self.error(BAD_LINE, card, f"cannot read {quoted(' '.join(card.fields))}", f"write {expected}")

    def unsupported(self, card: Card, what: str) -> Refusal:
        return self.error(
            NOT_READ, card, f"{what} is not supported", "state it with the other sections, or in OSiL", what
        )

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Notes a refusal, so that the next line is still read."""
        try:
            yield
        except Refusal as refusal:
            self.faults += refusal.faults

    def each(self, cards: list[Card], read: Any) -> None:
        for card in cards:
            try:
                read(card)
            except Refusal as refusal:
                self.faults += refusal.faults

    def number(self, card: Card, text: str) -> float:
        """From 1e30 on it is infinite."""
        try:
            if abs(value := float(text)) < INFINITY and text.isascii() and "_" not in text:
                return value
        except ValueError:
            pass
        if not is_number(text):
            raise self.error(BAD_LINE, card, f"{quoted(text)} is no number", "write one such as 3, -0.5 or 1e3", text)
        value = float(text if "d" not in text and "D" not in text else text.lower().replace("d", "e"))
        return value if abs(value) < INFINITY else math.copysign(math.inf, value)

    def find(self, card: Card, noun: str, name: str, known: Mapping[str, int]) -> int:
        if name not in known:
            remedy = suggestion(name, known, "check the name") if len(self.faults) < 20 else "check the name"
            raise self.error(UNKNOWN_NAME, card, f"there is no {noun} {quoted(name)}", remedy, name)
        return known[name]

    def sections(self, *names: Container[str]) -> list[Section]:
        """Return the sections up to ENDATA. An indented line that begins with one of `names` is data, not a header.

        The sections still hold the doubtful lines, which `without_comments` sorts out.
        """
        found: list[Section] = []
        card, ended = Card(1, []), False
        for number, line in enumerate(_CONTROL.sub(" ", self.text).split("\n"), 1):
            words = line.split()
            if not words:
                continue
            if line[0] == "#" or words[0][0] == "*":
                if line[0] == "*" or not found or ended:
                    self.comments.append(Card(number, words))
                else:
                    self.doubtful[number] = _fixed_fields(line)
                    found[-1].cards.append(Card(number, self.doubtful[number] if self.fixed else words))
                continue
            card = Card(number, words)
            is_header = words[0].upper() in HEADER_WORDS and _is_header(line, words, not found)
            if is_header and found and line[0].isspace() and any(words[0] in each for each in names):
                is_header = found[-1].name in _TITLES
            if ended:
                if is_header and words[0].upper() != "ENDATA":
                    raise self.error(
                        BAD_LINE, card, f"{words[0]} follows ENDATA", "move it before ENDATA, or remove it"
                    )
                self.guess(card, "what follows ENDATA is taken for a comment", "begin such lines with *")
                break
            if is_header:
                ended = words[0].upper() == "ENDATA"
                found += [] if ended else [Section(words[0].upper(), card, [])]
            elif not found or (
                len(words) == 1 and not line[0].isspace() and not found[-1].name.startswith(("OBJ", "PER"))
            ):
                raise self.error(
                    BAD_LINE, card, f"{quoted(words[0])} begins no known section", "check its spelling", words[0]
                )
            else:
                found[-1].cards.append(Card(number, _fixed_fields(line)) if self.fixed else card)
        if not found:
            raise self.error(BAD_LINE, card, "the file has no sections", "check the program that wrote it")
        if not ended:
            self.guess(card, "there is no ENDATA; the file is taken to be complete", "check that it was not cut short")
        return found


class FirstSet:
    """Of several named sets in a section only the first counts."""

    def __init__(self, deck: Deck, section: str) -> None:
        self._deck, self._section, self.names = deck, section, list[str]()

    def leaves_out(self, name: str) -> bool:
        return bool(name) and name in self.names[1:]

    def takes(self, card: Card, name: str) -> bool:
        if name not in self.names:
            if self.names:
                message = (
                    f"{self._section} has several sets: {quoted(self.names[0])} is taken, and {quoted(name)} left out"
                )
                self._deck.guess(card, message, "put the set that you mean first")
            self.names.append(name)
        return name == self.names[0]
