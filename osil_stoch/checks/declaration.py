"""The decorator that declares a numbered rule together with the function that applies it.

    @rule("S121", "A title", "The explanation for users.", wrong="<number/>", right='<number value="2"/>')
    def missing_values(part: Part) -> Iterator[Fault]: ...

The example is also the rule's test, which puts `wrong` in place of `right` in a file of `tests/fixtures` and expects
this rule alone to fail. The explanation is an argument and not the docstring, which `python -OO` would strip.

A rule that several functions apply is a plain `Rule`, and each of them calls it to make a fault.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, ParamSpec

from osil_stoch.findings.finding import Severity
from osil_stoch.findings.rules import Fault, Rule

P = ParamSpec("P")


@dataclass(frozen=True)
class Check(Generic[P]):
    """A rule and the function that finds its faults."""

    rule: Rule
    find: Callable[P, Iterable[Fault]]

    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> Iterator[Fault]:
        """Yield the function's faults. Those that name no other rule are this rule's."""
        for fault in self.find(*arguments, **keywords):
            yield fault if fault.rule else self.rule.claim(fault)


def rule(
    code: str, title: str, explanation: str, *, wrong: str, right: str, severity: Severity = "error"
) -> Callable[[Callable[P, Iterable[Fault]]], Check[P]]:
    """Return a decorator that makes a function the check of a new rule."""
    declared = Rule(code, title, explanation, wrong, right, severity)
    return lambda find: Check(declared, find)
