"""What the schema demands, as rules: the same for XML, for JSON and for documents built in Python."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import groupby
from typing import Any

from osil_schema import Columns
from osil_stoch.binding.datatypes import BLANKS, Base64, Boolean, Datatype, Integer, Keyword, Number, Text
from osil_stoch.binding.layout import Child, Layout, layout_of
from osil_stoch.binding.model import Model
from osil_stoch.findings.finding import counted, first_few, quoted
from osil_stoch.findings.rules import Fault, Rule, suggestion

MALFORMED = Rule(
    "S002",
    "The file is not well-formed",
    "It breaks the syntax of XML, JSON or gzip, so nothing else can be checked. Only the first such fault is found.",
    wrong="</objective>",
    right="</objectives>",
)
NOT_OSIL = Rule(
    "S004",
    "The document is not OSiL",
    """The root element is `osil`, and it and all below it are in the namespace `os.optimizationservices.org`.
    A JSON file names its format and its version.""",
    wrong='xmlns="http://os.optimizationservices.org"',
    right='xmlns="os.optimizationservices.org"',
)
UNKNOWN_ELEMENT = Rule(
    "S010",
    "An element is unknown at its place",
    "Names are case-sensitive. The content of an unknown element is not checked.",
    wrong='<cons name="demand"',
    right='<con name="demand"',
)
UNSUPPORTED = Rule(
    "S011",
    "An element belongs to another draft of OSiL",
    """Cones, matrix variables, special ordered sets, disjunctions, real-time data, simulations and general
    distributions are not in the paper. Leaving them out would give a different problem, so each is refused.""",
    wrong="<specialOrderedSets/><stages ",
    right="<stages ",
)
UNKNOWN_ATTRIBUTE = Rule(
    "S012",
    "An attribute is unknown",
    "Names are case-sensitive. A misspelt attribute would otherwise leave its default in force.",
    wrong='upb="100"',
    right='ub="100"',
)
MISSING = Rule(
    "S013",
    "Something required is missing",
    "The schema marks the attribute, the text or the child element as required.",
    wrong="<coef>3</coef>",
    right='<coef idx="1">3</coef>',
)
CONTENT = Rule(
    "S014",
    "The children of an element do not fit it",
    """Children stand in the order of the schema and no more often than it allows, alternatives exclude each other, an
    operator has its number of operands, and only numbers and names are text.""",
    wrong='<square><arg idx="0"/><E/></square>',
    right='<square><arg idx="0"/></square>',
)
BAD_VALUE = Rule(
    "S015",
    "A value is not of its type",
    """Numbers have a decimal point, may have an exponent, and spell infinity `INF`. Indices and counts are integers.
    Keywords are case-sensitive.""",
    wrong="<el>1,5</el>",
    right="<el>1.5</el>",
)
OUT_OF_RANGE = Rule(
    "S016",
    "A value is outside its range",
    "Probabilities lie in 0..1, counts and most indices are not negative, and each parameter has its domain.",
    wrong='<rootScenario prob="50"',
    right='<rootScenario prob="0.5"',
)
NOT_A_NUMBER = Rule(
    "S017",
    "A number is NaN",
    "NaN has no meaning in a program. It usually comes from a missing value or a 0/0 in the code that wrote the file.",
    wrong="<el>NaN</el>",
    right="<el>1.5</el>",
)

_STAND_INS: dict[type, Any] = {Number: 0.0, Integer: 0, Text: "", Boolean: False, Base64: b""}


def value_fault(at: Any, what: str, datatype: Datatype, text: str, well_spelt: bool, **place: Any) -> Fault:
    """Why `text` is no value of `datatype`."""
    word = text.strip(BLANKS)
    message = f"{what} is {quoted(word) if word else 'empty'}, but must be {datatype}"
    if isinstance(datatype, Number) and word.lower().lstrip("+-") == "nan":
        remedy = "write a number, or leave the entry out; INF and -INF stand for no bound"
        return NOT_A_NUMBER(at, f"{what} is NaN", remedy, value=word, **place)
    if well_spelt:
        return OUT_OF_RANGE(at, message, f"write {datatype}", value=word, **place)
    remedy = f"write {datatype}"
    if isinstance(datatype, Keyword):
        remedy = suggestion(word, map(str, datatype.words), remedy)
    elif isinstance(datatype, Number):
        remedy = "write a number such as 3, -0.5 or 1e3: with a point for decimals, and no other separator"
        remedy = "write INF or -INF" if word.lower().lstrip("+-") in ("inf", "infinity") else remedy
    elif isinstance(datatype, Integer):
        remedy = "write digits only, with no point or exponent"
    return BAD_VALUE(at, message, remedy, value=word, **place)


def choices(names: Iterable[str]) -> str:
    """A help line that lists what may stand at a place."""
    known = list(names)
    return f"remove it, or use one of: {first_few(known)}" if known else "remove it"


def placeholder(kind: Any) -> Any:
    """A value in place of one that is missing or wrong, so that the rest of the document can be checked."""
    if isinstance(kind, Keyword):
        return next(iter(kind.words))
    if isinstance(kind, Datatype):
        return _STAND_INS[type(kind)]
    layout = layout_of(kind)
    instance = layout.build({name: placeholder(layout.scalars[name].datatype) for name in layout.required})
    complete(instance, layout)
    return instance


def complete(instance: Model, layout: Layout[Any]) -> list[Model]:
    """Give a newly read element its empty lists, and stand-ins for the required children that it lacks. Returns
    those."""
    values, placeholders = instance.__dict__, []
    for child in layout.children:
        if values[child.name] is None and (child.is_list or child.least):
            kind = child.types.get("number") or child.kind
            values[child.name] = Columns(kind) if child.as_columns else [] if child.is_list else placeholder(kind)
            placeholders += [] if child.is_list else [values[child.name]]
    return placeholders


@cache
def _content_pattern(content: str) -> re.Pattern[str]:
    return re.compile(re.sub(r"\w+", r"(?:\g<0>;)", content).replace(",", "").replace(" ", ""))


def _noun(child: Child) -> str:
    return child.name.removesuffix("s") if child.family else f"<{next(iter(child.types))}>"


def content_faults(instance: Model, layout: Layout[Any], name: str) -> Iterator[Fault]:
    """The first way in which an element called `name` has too few children, too many, or ones that clash."""
    values = instance.__dict__
    tags: list[str] = []
    for child in layout.children:
        held = values[child.name]
        if held is None and not child.least:
            continue
        count = 0 if held is None else len(held) if child.is_list else 1
        if not count and child.least == 1:
            yield MISSING(instance, f"<{name}> has no {_noun(child)}", "add one, or remove the element")
            return
        if count < child.least or count > (child.most or count):
            message = f"<{name}> has {counted(count, _noun(child))}, but takes {child.least}"
            yield CONTENT(instance, message, "<sum> and <product> take any number of operands", value=count)
            return
        if layout.content and count:
            tags += map(child.tag_of, held) if child.family else [child.tag_of(held)]
    if layout.content and not _content_pattern(layout.content).fullmatch("".join(f"{tag};" for tag in tags)):
        found = ", ".join(tag for tag, _ in groupby(tags[:12])) or "no children"
        remedy = "commas give the order, | means one of, ? optional, * any number, + one or more"
        yield CONTENT(instance, f"<{name}> has {found}, but must have {layout.content}", remedy)
