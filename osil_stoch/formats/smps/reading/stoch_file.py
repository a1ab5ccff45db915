"""Reads a stoch file into scenarios, independent blocks, and soft rows."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from osil_stoch.extensive_form.sparse import OBJECTIVE
from osil_stoch.findings.finding import quoted
from osil_stoch.formats.smps.reading.cards import BAD_LINE, UNKNOWN_NAME, Card, FirstSet, Section, is_number
from osil_stoch.formats.smps.reading.comments import ANY_NAME, NUMBER, Pattern, is_punctuation, without_comments
from osil_stoch.formats.smps.reading.entries import MODIFIERS, Item, Items
from osil_stoch.model.elements import discrete_fields

_CONTINUOUS = ("UNIFORM", "NORMAL", "GAMMA", "BETA", "LOGNORM", "LOGNORMAL")


@dataclass
class Outcome:
    """A scenario, or a realisation of a block: what it lists, with the line of each."""

    card: Card
    probability: float
    name: str = ""
    parent: int = -1
    period: str | None = None
    values: dict[Item, tuple[float, int]] = field(default_factory=dict)


def named_by(outcomes: list[Outcome]) -> set[Item]:
    return set().union(*(each.values for each in outcomes))


@dataclass
class Block:
    """Items that are random together, and independent of all others.

    A discrete block has `outcomes`. Otherwise each of `items` is a constant plus a factor, by position, times each
    component of `laws`, which are the fields of distributions, with their lines.
    """

    card: Card
    period: str | None
    outcomes: list[Outcome] = field(default_factory=list)
    laws: list[tuple[dict[str, Any], int]] = field(default_factory=list)
    items: dict[Item, tuple[float, dict[int, float], int]] = field(default_factory=dict)


@dataclass
class SoftRow:
    section: str
    card: Card
    rows: list[int]
    fields: dict[str, float]


class StochFile:
    def __init__(self, items: Items) -> None:
        self.items, self.deck, self.core = items, items.deck, items.core
        self.scenarios: list[Outcome] = []
        self.blocks: dict[Any, Block] = {}
        self.soft: list[SoftRow] = []
        self._scenario_numbers: dict[str, int] = {}
        self._sets = {name: FirstSet(self.deck, name) for name in ("CHANCE", "ICC", "SIMPLE")}
        self._has_said_surplus = False
        self._outcome: Outcome | None = None
        self._joint: list[int] | None = None
        for section in self.deck.sections(self.core.rows, self.core.columns):
            self._outcome = self._joint = None
            patterns = self._patterns(section) if self.deck.doubtful else []
            with self.deck.noting():
                self._section(without_comments(self.deck, section, patterns))

    def _patterns(self, section: Section) -> list[Pattern]:
        """Return the patterns of those lines of a section that begin with a name, and not with a code."""
        core = self.core
        if section.name in ("CHANCE", "ICC"):
            return [(core.rows,)]
        if section.name == "SIMPLE":
            return [(ANY_NAME, core.rows, NUMBER), (ANY_NAME, core.rows, NUMBER, NUMBER)]
        names = {*core.columns, *core.sets["RHS"].names, *core.sets["RANGES"].names}
        if not any(core.sets["RHS"].names):
            # The stoch file may then call the right-hand side by any name that is not a column's.
            candidates = {card.fields[0] for card in section.cards if card.fields[1:] and card.fields[1] in core.rows}
            names |= {name for name in candidates if not is_punctuation(name) and name[1:] not in core.columns}
        entry = (names, core.rows, NUMBER)
        patterns: list[Pattern] = [entry, (*entry, NUMBER), (*entry, ANY_NAME, NUMBER)]
        if "MVNORMAL" in map(str.upper, section.header.fields):
            aliases = {card.fields[3] for card in section.cards if len(card.fields) == 5}
            patterns.append((aliases, aliases, NUMBER))
        return patterns

    @cached_property
    def scenario_items(self) -> set[Item]:
        return named_by(self.scenarios)

    def _section(self, section: Section) -> None:
        name, header, deck = section.name, section.header, self.deck
        if name in ("STOCH", "NAME"):
            for card in section.cards:
                raise deck.malformed(card, "a section such as INDEP, BLOCKS or SCENARIOS before it")
            return
        if name in self._sets:
            deck.each(section.cards, self._simple if name == "SIMPLE" else partial(self._level, name))
            return
        if name not in ("INDEP", "BLOCKS", "SCENARIOS", "SCEN"):
            raise deck.unsupported(header, f"the section {name}")
        words = [word.upper() for word in header.fields[1:]]
        if not words or words[0] in MODIFIERS:
            header = Card(header.line, [name, "DISCRETE", *words])
        law, modifier = header.fields[1].upper(), self.items.modifier(header)
        if name == "INDEP" and law in ("DISCRETE", *_CONTINUOUS):
            deck.each(section.cards, partial(self._independent, law, modifier))
        elif law == "DISCRETE":
            deck.each(section.cards, partial(self._discrete, "BL" if name == "BLOCKS" else "SC", modifier))
        elif name == "BLOCKS" and law in ("MVNORMAL", "LINTR", "LINTRAN"):
            self._continuous_blocks(section, law, modifier)
        else:
            raise deck.unsupported(header, f"{name} {law}")

    def _probability(self, card: Card, text: str) -> float:
        if not 0 <= (value := self.deck.number(card, text)) <= 1:
            raise self.deck.error(BAD_LINE, card, f"the probability {text} is outside 0..1", "correct it", text)
        return value

    def _law(self, card: Card, name: str, one: float, other: float) -> dict[str, Any]:
        is_sound = {"UNIFORM": True, "GAMMA": min(one, other) > 0, "BETA": min(one, other) > 0}.get(name, other >= 0)
        if not is_sound or not math.isfinite(one + other):
            raise self.deck.error(
                BAD_LINE, card, f"{name} cannot have the parameters {one:g} and {other:g}", "correct them"
            )
        if name in ("UNIFORM", "GAMMA", "BETA"):
            names = {"UNIFORM": ("a", "b"), "GAMMA": ("scale", "shape"), "BETA": ("degree1", "degree2")}[name]
            return {"kind": name.lower(), **dict(zip(names, (one, other), strict=True))}
        if not other:
            return discrete_fields([1], [one if name == "NORMAL" else math.exp(min(one, 709))])
        return {"kind": "normal" if name == "NORMAL" else "lognormal", "mu": one, "sigma": math.sqrt(other)}

    def _add_outcome(self, key: object, period: str | None, outcome: Outcome) -> None:
        block = self.blocks.setdefault(key, Block(outcome.card, period))
        block.period = block.period or period
        if period and block.period and period.strip("'") != block.period.strip("'"):
            message = (
                f"the period {quoted(period)} differs from an earlier outcome's, and {quoted(block.period)} is taken"
            )
            self.deck.guess(outcome.card, message, "give all outcomes of one distribution the same period")
        block.outcomes.append(outcome)

    def _independent(self, law: str, modifier: str, card: Card) -> None:
        items, rest = self.items.first(card)
        if len(rest) not in (2, 3):
            raise self.deck.malformed(card, "two names, a number, perhaps a period, and a second number")
        value, period = self.deck.number(card, rest[0]), rest[1] if len(rest) == 3 else None
        if law == "DISCRETE":
            values = {item: (self.items.applied(card, item, modifier, value), card.line) for item in items}
            outcome = Outcome(card, self._probability(card, rest[-1]), values=values)
            self._add_outcome(items, period, outcome)
        else:
            changes = {item: self.items.affine(card, item, modifier) for item in items}
            laws = [(self._law(card, law, value, self.deck.number(card, rest[-1])), card.line)]
            parts = {item: (shift, {0: factor}, card.line) for item, (shift, factor) in changes.items()}
            self.blocks[card.line] = Block(card, period, laws=laws, items=parts)

    def _is_code(self, card: Card, code: str) -> bool:
        """Whether a line begins with a code, and not with a column of that name."""
        fields = card.fields
        return fields[0].upper() == code and not (
            fields[0] in self.core.columns and len(fields) > 2 and fields[1] in self.core.rows
        )

    def _scenario(self, card: Card) -> None:
        if not 4 <= len(card.fields) <= 6:
            raise self.deck.malformed(card, "SC, the scenario's name, its parent, its probability and its period")
        if len(card.fields) == 6 and not self._has_said_surplus:
            self._has_said_surplus = True
            message = f"what follows the period of a scenario, such as {quoted(card.fields[5])}, is taken for a comment"
            self.deck.guess(card, message, "remove it")
        name, parent = card.fields[1], card.fields[2]
        is_root = parent.strip("'\"").upper() == "ROOT" and parent not in self._scenario_numbers
        outcome = Outcome(card, 0.0, name, period=next(iter(card.fields[4:]), None))
        # It is listed before its fields are checked, so that its children and its entries raise no further errors.
        known, self._outcome = {} if parent == name else self._scenario_numbers, outcome
        if self._scenario_numbers.setdefault(name, len(self.scenarios)) != len(self.scenarios):
            raise self.deck.error(
                UNKNOWN_NAME, card, f"the scenario {quoted(name)} is declared twice", "rename one", name
            )
        self.scenarios.append(outcome)
        outcome.parent = -1 if is_root else self.deck.find(card, "earlier scenario", parent, known)
        outcome.probability = self._probability(card, card.fields[3])

    def _discrete(self, code: str, modifier: str, card: Card) -> None:
        if self._is_code(card, code):
            self._outcome = Outcome(card, 0.0)
            if code == "SC":
                self._scenario(card)
            elif len(card.fields) in (3, 4):
                self._outcome.probability = self._probability(card, card.fields[-1])
                self._add_outcome(card.fields[1], card.fields[2] if len(card.fields) == 4 else None, self._outcome)
            else:
                raise self.deck.malformed(card, "BL, the block's name, its period and a probability")
            return
        if self._outcome is None:
            raise self.deck.malformed(card, f"a line with {code} before it")
        for item, value in self.items.modified(card, modifier):
            if self._outcome.values.setdefault(item, (value, card.line))[0] != value:
                raise self.deck.error(
                    UNKNOWN_NAME, card, f"{quoted(' '.join(card.fields[:2]))} has two values here", "keep one"
                )

    def _continuous_blocks(self, section: Section, law: str, modifier: str) -> None:
        starts = [at for at, card in enumerate(section.cards) if self._is_code(card, "BL")]
        for card in section.cards[: starts[0] if starts else None]:
            raise self.deck.malformed(card, "a line with BL before it")
        for start, stop in zip(starts, [*starts[1:], None], strict=False):
            card, *cards = section.cards[start:stop]
            if len(card.fields) not in (2, 3) or not cards:
                raise self.deck.malformed(card, "BL, the block's name and its period, and then its entries")
            block = self.blocks[card.line] = Block(card, next(iter(card.fields[2:]), None))
            (self._normal if law == "MVNORMAL" else self._linear)(block, cards, modifier)

    def _declare(self, block: Block, card: Card, item: Item, constant: float, factors: dict[int, float]) -> None:
        if item in block.items:
            raise self.deck.error(
                UNKNOWN_NAME, card, f"{quoted(' '.join(card.fields[:2]))} stands twice in the block", "keep one"
            )
        block.items[item] = constant, factors, card.line

    def _normal(self, block: Block, cards: list[Card], modifier: str) -> None:
        deck, code, aliases, means, entries = self.deck, "", dict[str, int](), list[float](), list[dict[str, Any]]()
        for card in cards:
            if len(card.fields) == 1 and card.fields[0].upper() in ("CV", "CR"):
                code = card.fields[0].upper()
            elif code and len(card.fields) == 3:
                row, column = (deck.find(card, "alias", each, aliases) for each in card.fields[:2])
                scale = math.sqrt(abs(entries[row]["value"] * entries[column]["value"])) if code == "CR" else 1.0
                entries.append({"row": row, "col": column, "value": scale * deck.number(card, card.fields[2])})
            else:
                items, rest = self.items.first(card)
                if code or len(rest) != 3 or aliases.setdefault(rest[1], len(means)) != len(means):
                    raise deck.malformed(
                        card,
                        "two names, the mean, a new alias and the variance; after CV or CR, two aliases and a number",
                    )
                for item in items:
                    shift, factor = self.items.affine(card, item, modifier)
                    self._declare(block, card, item, shift, {len(means): factor})
                entries.append({"row": len(means), "col": len(means), "value": deck.number(card, rest[2])})
                means.append(deck.number(card, rest[0]))
        if not means or not math.isfinite(sum(means) + sum(each["value"] for each in entries)):
            raise deck.malformed(block.card, "finite means and covariances after it")
        block.laws.append(
            (
                {"kind": "multivariateNormal", "mu": means, "covariance": {"type": "symmetric", "el": entries}},
                block.card.line,
            )
        )

    def _linear(self, block: Block, cards: list[Card], modifier: str) -> None:
        for card in cards:
            if self._is_code(card, "RV"):
                law = card.fields[2].upper() if len(card.fields) > 2 else "a distribution from DISTRIB"
                if law not in _CONTINUOUS:
                    raise self.deck.unsupported(card, f"RV with {law}")
                if len(card.fields) not in (5, 6):
                    raise self.deck.malformed(card, "RV, a name, the distribution and its two numbers")
                block.laws.append(
                    (self._law(card, law, *(self.deck.number(card, card.fields[at]) for at in (3, -1))), card.line)
                )
                continue
            for item, value in self.items.values(card):
                if math.isinf(value):
                    raise self.deck.malformed(card, "a finite number: from 1e30 on it is infinite")
                shift, factor = self.items.affine(card, item, modifier)
                if not block.laws:
                    self._declare(block, card, item, shift + factor * value, {})
                elif item not in block.items or len(block.laws) - 1 in block.items[item][1]:
                    raise self.deck.malformed(card, "each entry once after BL, and at most once after each RV")
                else:
                    block.items[item][1][len(block.laws) - 1] = factor * value
        if not block.laws:
            raise self.deck.malformed(block.card, "at least one RV in the block")

    def _row(self, card: Card, name: str) -> int:
        if (row := self.deck.find(card, "row", name, self.core.rows)) == OBJECTIVE:
            raise self.deck.unsupported(card, "a soft constraint on the objective")
        return row

    def _level(self, section: str, card: Card) -> None:
        code, fields = card.fields[0].upper(), card.fields
        if len(fields) == 1 and self._joint is not None:
            self._joint.append(self._row(card, fields[0]))
            return
        is_joint, self._joint = section == "CHANCE" and code in ("JG", "JL", "JE"), None
        if len(fields) != 4 or not (is_joint or code in ("G", "L", "E")):
            raise self.deck.malformed(
                card, "G, L or E, the set, the row and the level; JG, JL or JE begins a list of rows"
            )
        level = self._probability(card, fields[3]) if section == "CHANCE" else self.deck.number(card, fields[3])
        rows = [] if is_joint else [self._row(card, fields[2])]
        self._joint = rows if is_joint else None
        if self._sets[section].takes(card, fields[1]):
            names = {"G": ["lb"], "L": ["ub"], "E": ["lb", "ub"]}[code[-1]]
            self.soft.append(SoftRow("JOINT" if is_joint else section, card, rows, dict.fromkeys(names, level)))

    def _simple(self, card: Card) -> None:
        if len(card.fields) not in (3, 4) or not all(map(is_number, card.fields[2:])):
            raise self.deck.malformed(card, "the set, the row, and the cost of a shortage and of a surplus")
        row, costs = self._row(card, card.fields[1]), [self.deck.number(card, each) for each in card.fields[2:]]
        sides = {"E": ["shortage", "surplus"], "G": ["shortage"], "L": ["surplus"]}.get(self.core.senses[row], [])
        if len(sides) != len(costs) or row in self.core.ranges or not math.isfinite(sum(costs)):
            raise self.deck.unsupported(card, "SIMPLE with other than two costs on an E row, or one on a G or L row,")
        if self._sets["SIMPLE"].takes(card, card.fields[0]):
            self.soft.append(
                SoftRow(
                    "SIMPLE", card, [row], {f"{side}_penalty": cost for side, cost in zip(sides, costs, strict=True)}
                )
            )
