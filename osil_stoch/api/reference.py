"""The public functions that give the schema and the rules as text."""

from __future__ import annotations

import json
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from pkgutil import walk_packages
from typing import Literal

from osil_stoch.findings.rules import RULES, Rule
from osil_stoch.findings.usage import UnknownNameError, UsageError
from osil_stoch.formats.json.schema import json_schema

# Loading these would start the command line, or MPI.
_WITHOUT_RULES = ("osil_stoch.cli", "osil_stoch.__main__", "osil_stoch.algorithms.hedging.progressive")


def schema(language: Literal["xsd", "json"] = "xsd") -> str:
    """Return a schema with which an editor or another program can validate files.

    Args:
        language: "xsd" for the XML Schema of OSiL, or "json" for the JSON Schema of our JSON format.

    Returns:
        The text of the schema, as one file that refers to no other.

    Raises:
        ValueError: If `language` is neither of the two.

    Example:
        >>> import osil_stoch
        >>> 'name="scenarioTree"' in osil_stoch.schema()
        True
    """
    if language not in ("xsd", "json"):
        raise UsageError(f"there is no schema in {language!r}; use xsd or json")
    if language == "json":
        return json.dumps(json_schema(), indent=2) + "\n"
    return files("osil_schema").joinpath("osil.xsd").read_text(encoding="utf-8")


def all_rules() -> dict[str, Rule]:
    """Return all rules by their codes. Each is declared beside the code that applies it, so this loads every module."""
    for module in walk_packages([str(Path(__file__).parents[1])], "osil_stoch."):
        if not module.name.startswith(_WITHOUT_RULES):
            import_module(module.name)
    return dict(sorted(RULES.items()))


def _explanation(rule: Rule) -> str:
    """Return a rule's heading, its text and its two examples, with blank lines between the three."""
    heading = f"{rule.code} ({rule.severity}): {rule.title}"
    wrong = " ".join(rule.wrong.split())
    right = " ".join(rule.right.split())
    return f"{heading}\n\n{rule.text}\n\n    wrong: {wrong}\n    right: {right}\n"


def explain(code: str | None = None) -> str:
    """Return what a rule demands and why, or a list of all rules.

    Args:
        code: The code of a finding, such as "S101", in either case. Without it, all rules are listed.

    Returns:
        The rule with a wrong and a right example, or one line for each rule.

    Raises:
        KeyError: If there is no such rule.

    Example:
        >>> import osil_stoch
        >>> print(osil_stoch.explain("S101"))
        S101 (error): ...
            wrong: ...
            right: ...
    """
    rules = all_rules()
    if code is None:
        return "".join(f"{rule.code}  {rule.severity:<7}  {rule.title}\n" for rule in rules.values())
    rule = rules.get(code.strip().upper())
    if rule is None:
        raise UnknownNameError(f"there is no rule {code}; without a code, explain lists them")
    return _explanation(rule)
