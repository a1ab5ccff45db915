"""Random documents that meet the schema, whatever they mean: every class, with awkward numbers and text."""

import math
import struct

from hypothesis import strategies

from osil_schema import Osil
from osil_stoch.binding.datatypes import Base64, Boolean, Integer, Keyword, Number
from osil_stoch.binding.layout import layout_of
from osil_stoch.findings.schema_rules import content_faults

NUMBERS = [0.0, -0.0, 1.0, 0.1, 1 / 3, 5e-324, 1.7976931348623157e308, 1e22, 1e16, 100.0, math.inf, -math.inf]
PIECES = ["a", " ", "<", ">", "&", '"', "'", "\n", "\r", "\t", "é", "€", "😀", "]]>", "<!--", "inf", ".0", "/>", "\x85"]
seeds = strategies.integers(0, 2**32)


def any_value(random, datatype):
    if isinstance(datatype, Number):
        while True:
            value = random.choice([*NUMBERS, random.random(), *struct.unpack("4d", random.randbytes(32))])
            if datatype.allows(value):
                return value
    if isinstance(datatype, Integer):
        near_zero = min(max(random.randint(-3, 9), datatype.least), datatype.most)
        return random.choice([near_zero, near_zero, datatype.least, datatype.most])
    if isinstance(datatype, Keyword):
        return random.choice(list(datatype.words))
    if isinstance(datatype, Boolean):
        return random.random() < 0.5
    if isinstance(datatype, Base64):
        return random.randbytes(random.randint(1, 70))
    return (
        "".join(random.choices(PIECES, k=random.randint(0, 4)))
        if random.random() < 0.3
        else f"n{random.randint(0, 99)}"
    )


def any_element(random, model=Osil, budget=9):
    layout = layout_of(model)
    while True:
        scalars = [each for each in layout.scalars.values() if each.required or random.random() < 0.5]
        values = {each.name: any_value(random, each.datatype) for each in scalars}
        for child in layout.children:
            extra = random.choice([0, 1, 1, 1, 2, 6 if child.as_columns else 1])
            count = min(child.least + (extra if budget > 0 or layout.content else 0), child.most or 99)
            kinds = list(child.types.values())
            if budget < 0 and "number" in child.types:
                kinds = [child.types["number"]]
            items = [
                any_value(random, kind)
                if child.is_simple
                else any_element(random, kind, budget - 1 - 2 * bool(child.family))
                for kind in random.choices(
                    kinds, k=0 if budget < 0 and child.name in ("s_node", "osil") and not child.least else count
                )
            ]
            if items:
                values[child.name] = items if child.is_list else items[0]
        element = model(**values)
        if not list(content_faults(element, layout, "")):
            return element
