"""The simple types of the schema: how their values are spelt, and which values they allow.

XML Schema calls a restriction on the values of a type, such as a lower bound, a facet.
"""

from __future__ import annotations

import base64
import binascii
import math
import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

BLANKS = " \t\r\n"
"""The characters that XML counts as white space."""

_DOUBLE = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?|-?INF|NaN")
# The digits are limited, since Python takes quadratic time to convert them.
_INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class SpellingError(ValueError):
    """A text is no spelling of any value of the type."""


class FacetError(ValueError):
    """A value is outside what the schema allows."""


class Datatype:
    """One simple type. Its `str` says what it allows, in words that complete "must be ..."."""

    def parse(self, text: str) -> Any:
        """Return the value that `text` spells. Raises `SpellingError` or `FacetError` if there is no valid one."""
        raise NotImplementedError

    def check(self, value: Any) -> Any:
        """Return `value` itself. Raises `FacetError` if the type does not allow it."""
        return value

    def spell(self, value: Any) -> str:
        """Return the text of `value` in XML, before any escaping."""
        return str(value)

    def to_json(self, value: Any) -> Any:
        """Return `value` as strict JSON holds it."""
        return value


@dataclass(frozen=True)
class Number(Datatype):
    """A double other than NaN, between two bounds.

    Attributes:
        least: The lower bound.
        most: The upper bound.
        above: Whether a value must lie strictly above the lower bound.
        below: Whether a value must lie strictly below the upper bound. The schema uses this only to exclude infinity.
    """

    least: float = -math.inf
    most: float = math.inf
    above: bool = False
    below: bool = False

    def parse(self, text: str) -> float:
        if not _DOUBLE.fullmatch(text.strip(BLANKS)):
            raise SpellingError
        return self.check(float(text))

    def allows(self, value: float) -> bool:
        """Return whether `value` is within the bounds. NaN is not, since it fails every comparison."""
        if self.least < value < self.most:
            return True
        return (value == self.least and not self.above) or (value == self.most and not self.below)

    def check(self, value: float) -> float:
        if not self.allows(value):
            raise FacetError(f"must be {self}, not {self.spell(value)}")
        return value

    def spell(self, value: float) -> str:
        text = repr(float(value))
        if text.endswith(".0"):
            return text[:-2]
        if text == "nan":
            return "NaN"
        return text.replace("inf", "INF")

    def to_json(self, value: float) -> float | str:
        return value if math.isfinite(value) else self.spell(value)

    def __str__(self) -> str:
        bounds = []
        if self.least > -math.inf:
            relation = "above" if self.above else "at least"
            bounds.append(f"{relation} {self.least:g}")
        if self.most < math.inf:
            bounds.append(f"at most {self.most:g}")
        noun = "a finite number" if self.below else "a number"
        return f"{noun} {' and '.join(bounds)}".rstrip()


@dataclass(frozen=True)
class Integer(Datatype):
    """An integer from `least` to `most`, both included. The defaults are those of `xs:int`."""

    least: int = -(2**31)
    most: int = 2**31 - 1

    def parse(self, text: str) -> int:
        if not _INTEGER.fullmatch(text.strip(BLANKS)):
            raise SpellingError
        return self.check(int(text))

    def check(self, value: int) -> int:
        if not self.least <= value <= self.most:
            raise FacetError(f"must be {self}, not {value}")
        return value

    def __str__(self) -> str:
        return f"an integer from {self.least} to {self.most}"


class Text(Datatype):
    """Any text that XML can hold."""

    def parse(self, text: str) -> str:
        return self.check(text)

    def check(self, value: str) -> str:
        if found := _NOT_XML.search(value):
            raise FacetError(f"has the character U+{ord(found[0]):04X}, which XML cannot hold")
        return value

    def __str__(self) -> str:
        return "text without control characters"


@dataclass(frozen=True)
class Keyword(Datatype):
    """One word of a fixed list."""

    words: type[StrEnum]

    def parse(self, text: str) -> StrEnum:
        try:
            return self.words(text.strip(BLANKS))
        except ValueError:
            raise SpellingError from None

    def to_json(self, value: StrEnum) -> str:
        return str(value)

    def __str__(self) -> str:
        return "one of " + ", ".join(self.words)


class Boolean(Datatype):
    """true or false; XML also spells them 1 and 0."""

    def parse(self, text: str) -> bool:
        word = text.strip(BLANKS)
        if word not in ("true", "false", "1", "0"):
            raise SpellingError
        return word in ("true", "1")

    def spell(self, value: bool) -> str:
        return "true" if value else "false"

    def __str__(self) -> str:
        return "true or false"


class Base64(Datatype):
    """Bytes, spelt in base64."""

    def parse(self, text: str) -> bytes:
        try:
            return base64.b64decode(re.sub(f"[{BLANKS}]+", "", text), validate=True)
        except (binascii.Error, ValueError):
            raise SpellingError from None

    def spell(self, value: bytes) -> str:
        return base64.b64encode(value).decode()

    def to_json(self, value: bytes) -> str:
        return self.spell(value)

    def __str__(self) -> str:
        return "base64 data"
