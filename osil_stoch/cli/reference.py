"""The commands `schema` and `explain`, which read no file."""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Iterator
from typing import Annotated

import typer

import osil_stoch
from osil_stoch.cli.reporting import print_lines, reporting

_LINE_WIDTH = 100

AsJsonSchema = Annotated[bool, typer.Option("--json", help="Print the JSON Schema instead.")]
Code = Annotated[str | None, typer.Argument(metavar="[CODE]", help="The rule's code, such as S203.")]


def _wrapped(text: str) -> Iterator[str]:
    """Yield the paragraphs cut to the width of a terminal. Indented lines are examples, and stay whole."""
    for line in text.splitlines():
        yield line if line.startswith(" ") else textwrap.fill(line, _LINE_WIDTH)


def schema(as_json: AsJsonSchema = False) -> None:
    """Print the XML Schema as one file, for editors and other tools."""
    with reporting():
        sys.stdout.write(osil_stoch.schema("json" if as_json else "xsd"))


def explain(code: Code = None) -> None:
    """Explain one rule, with an example. Without a code, list the rules."""
    with reporting():
        print_lines(_wrapped(osil_stoch.explain(code)))
