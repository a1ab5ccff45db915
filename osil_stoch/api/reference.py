"""The schema and the rules, for look-up."""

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
    """The XML Schema of OSiL as one file, or the JSON Schema of our JSON."""
    if language not in ("xsd", "json"):
        raise UsageError(f"there is no schema in {language!r}; use xsd or json")
    if language == "json":
        return json.dumps(json_schema(), indent=2) + "\n"
    return files("osil_schema").joinpath("osil.xsd").read_text(encoding="utf-8")


def all_rules() -> dict[str, Rule]:
    """By code. A rule is declared beside the code that applies it, so every module is loaded for this."""
    for module in walk_packages([str(Path(__file__).parents[1])], "osil_stoch."):
        if not module.name.startswith(_WITHOUT_RULES):
            import_module(module.name)
    return dict(sorted(RULES.items()))


def _explained(rule: Rule) -> str:
    wrong, right = (" ".join(each.split()) for each in (rule.wrong, rule.right))
    return f"{rule.code} ({rule.severity}): {rule.title}\n\n{rule.text}\n\n    wrong: {wrong}\n    right: {right}\n"


def explain(code: str | None = None) -> str:
    """What a rule demands and why, with an example. Without a code, one line for each rule.

    Raises KeyError if there is no such rule.
    """
    rules = all_rules()
    if code is None:
        return "".join(f"{code}  {rule.severity:<7}  {rule.title}\n" for code, rule in rules.items())
    if code.strip().upper() not in rules:
        raise UnknownNameError(f"there is no rule {code}; without a code, explain lists them")
    return _explained(rules[code.strip().upper()])
