"""Compile xsd/ into generated/osil_schema with xsdata.

usage: python codegen.py [--check]      --check writes nothing, and fails if generated/ is out of date
"""

from __future__ import annotations

import argparse
import contextlib
import keyword
import math
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree
from xsdata.codegen.models import Attr, AttrType, Class, Restrictions
from xsdata.codegen.transformer import ResourceTransformer
from xsdata.codegen.writer import CodeWriter
from xsdata.formats.dataclass.filters import Filters
from xsdata.formats.dataclass.generator import DataclassGenerator
from xsdata.formats.mixins import GeneratorResult
from xsdata.models.config import DocstringStyle, GeneratorConfig
from xsdata.models.enums import Tag

ROOT = Path(__file__).resolve().parent
SCHEMA = ROOT / "xsd"
PACKAGE = "osil_schema"
BINDING = "osil_stoch.binding"
HEADER = "# Written by codegen.py from xsd/. Edit that, not this.\n"
XS = "{http://www.w3.org/2001/XMLSchema}"
OPTIONAL_TEXT = "{urn:osil-stoch:binding}optionalText"
OTHER_SPELLING = "{urn:osil-stoch:binding}otherSpelling"

# The field that holds the subclasses of an abstract type, by that type and by whether it is a list.
FAMILY_FIELDS = {
    ("Expression", False): ("expression", "The expression."),
    ("Expression", True): ("operands", "The operands, in order."),
    ("UnivariateDistribution", False): ("distribution", "Its law."),
    ("MultivariateDistribution", False): ("distribution", "Its law."),
    ("DirichletParameter", True): ("parameters", "For each component its shape, then perhaps its min and its max."),
    ("StochasticElement", True): ("elements", "The elements, in order."),
    ("PastValue", False): ("location", "What is read."),
    ("Penalty", False): ("penalty", "The price."),
}
FIELD_NAMES = {
    ("Hypergeometric", "N"): "population",
    ("Hypergeometric", "M"): "marked",
    ("Hypergeometric", "n"): "drawn",
}


def one_file() -> bytes:
    """The whole schema without includes."""
    root = etree.parse(SCHEMA / "osil.xsd").getroot()
    for path in sorted(SCHEMA.glob("*.xsd")):
        if path.name != "osil.xsd":
            root.extend(etree.parse(path).getroot())
    etree.strip_elements(root, XS + "include")
    etree.indent(root)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8") + b"\n"


def for_binding(path: Path) -> etree._Element:
    """One schema file as xsdata is to see it.

    Other spellings go, as the reader translates them. So does the pattern of a double, which would make it a string.
    The root element goes too, or there would be two classes for it. Text that may be blank becomes a marked number.
    """
    root = etree.parse(path).getroot()
    for particle in root.findall(f".//*[@{OTHER_SPELLING}]") + root.findall(XS + "element"):
        parent = particle.getparent()
        assert parent is not None
        parent.remove(particle)
        if parent.tag == XS + "choice":  # It had one alternative, which is now no choice.
            parent.tag = XS + "sequence"
    etree.strip_elements(root, XS + "pattern")
    for extension in root.iter(XS + "extension"):
        if (base := extension.get("base", "")).startswith("Optional"):
            extension.attrib.update({"base": base.removeprefix("Optional"), OPTIONAL_TEXT: "true"})
    return root


def notation(particle: etree._Element) -> str:
    """A content model, as in `(start, (rowIdx | colIdx), value)?`."""
    optional, many = particle.get("minOccurs") == "0", particle.get("maxOccurs") == "unbounded"
    suffix = "*" if optional and many else "?" if optional else "+" if many else ""
    if particle.tag == XS + "element":
        return f"{particle.get('name')}{suffix}"
    parts = [notation(part) for part in particle if part.tag != XS + "annotation"]
    return f"({(' | ' if particle.tag == XS + 'choice' else ', ').join(parts)}){suffix}"


class Bindings(Filters):
    """Spells the classes: types, fields with their facets, and what the order of children must be."""

    classes: dict[str, Class]
    definitions: dict[str, etree._Element]

    def __init__(self, config: GeneratorConfig) -> None:
        super().__init__(config)
        self.default_class_annotation = ""
        self.tags: dict[str, str] = {}

    @classmethod
    def build_import_patterns(cls) -> dict[str, dict[str, list[str]]]:
        fields = ("attribute", "text", "element", "columns", "choice")
        return {
            "enum": {"StrEnum": ["(StrEnum"]},
            "math": {"inf": ["inf"]},
            "typing": {"ClassVar": ["ClassVar["]},
            BINDING: {"datatypes": ["datatypes."]},
            f"{BINDING}.fields": {"ColumnList": ["ColumnList["], "Element": ["(Element)"]}
            | {name: [f"= {name}("] for name in fields},
        }

    def class_name(self, name: str) -> str:
        return name

    def field_name(self, name: str, class_name: str) -> str:
        words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
        return words + "_" if keyword.iskeyword(words) else words

    def constant_name(self, name: str, class_name: str) -> str:
        return self.field_name(name, class_name).rstrip("_").upper()

    def class_bases(self, obj: Class, class_name: str) -> list[str]:
        return super().class_bases(obj, class_name) or ["Element"]

    def post_meta_hook(self, obj: Class) -> str | None:
        return "\n".join(self._class_facts(obj)) or None

    def _class_facts(self, obj: Class) -> Iterator[str]:
        if obj.name in self.tags:
            yield f'tag: ClassVar[str] = "{self.tags[obj.name]}"'
        definition = self.definitions[obj.name]
        if definition.find(XS + "all") is not None:
            yield "any_order: ClassVar[bool] = True"
        # Fields say how often each child stands. They cannot say that one child excludes or needs another.
        has_family = any(attr.tag == Tag.CHOICE for attr in obj.attrs)
        choices = [each for each in definition.iter(XS + "choice") if not has_family]
        if choices or definition.find(f".//{XS}sequence[@maxOccurs]") is not None:
            top = next(definition.iter(XS + "sequence", XS + "choice"))
            yield f'content_model: ClassVar[str] = "{notation(top)}"'

    def _datatype(self, attr: Attr) -> tuple[str, str] | None:
        """The Python type and our datatype of a simple value; None for an element with a class."""
        kind, facets = attr.types[0], attr.restrictions
        if kind.datatype is None:
            return (kind.name, f"datatypes.Keyword({kind.name})") if self.classes[kind.name].is_enumeration else None
        python = kind.datatype.type
        limits = {
            "least": facets.min_exclusive or facets.min_inclusive,
            "most": facets.max_exclusive or facets.max_inclusive,
        }
        arguments = [f"{name}={python(limit)}" for name, limit in limits.items() if limit and "INF" not in limit]
        arguments += ["above=True"] * bool(facets.min_exclusive) + ["below=True"] * bool(facets.max_exclusive)
        name = {float: "Number", int: "Integer", str: "Text", bool: "Boolean", bytes: "Base64"}[python]
        return python.__name__, f"datatypes.{name}({', '.join(arguments)})"

    def _is_leaf(self, name: str) -> bool:
        obj = self.classes[name]
        simple = all(attr.is_attribute or attr.tag == Tag.EXTENSION for attr in obj.attrs)
        return simple and all(self._is_leaf(base.type.name) for base in obj.extensions)

    def _in_columns(self, attr: Attr) -> bool:
        return attr.is_list and attr.is_element and not self._datatype(attr) and self._is_leaf(attr.types[0].name)

    def field_type(self, obj: Class, attr: Attr) -> str:
        name = (self._datatype(attr) or (attr.types[0].name,))[0]
        if attr.is_list:
            return f"{'ColumnList' if self._in_columns(attr) else 'list'}[{name}]"
        return f"{name} | None" if self._default(obj, attr) == ["default=None"] else name

    def _default(self, obj: Class, attr: Attr) -> list[str]:
        if attr.is_list:
            return [] if attr.restrictions.min_occurs else ["default_factory=list"]
        if attr.tag == Tag.EXTENSION:
            return ["default=None"] * len(self.definitions[obj.name].findall(f".//*[@{OPTIONAL_TEXT}]"))
        if attr.default is None:
            return [] if attr.restrictions.min_occurs else ["default=None"]
        kind = attr.types[0]
        if kind.datatype is None:
            return [f"default={kind.name}.{self.constant_name(attr.default.split('::')[-1], '')}"]
        return [f"default={attr.default == 'true' if kind.datatype.type is bool else kind.datatype.type(attr.default)}"]

    def field_definition(self, obj: Class, attr: Attr, parent_namespace: str | None) -> str:
        simple, tag = self._datatype(attr), repr(attr.local_name)
        kind = simple[1] if simple else repr(attr.types[0].name)
        least, most = attr.restrictions.min_occurs or 0, attr.restrictions.max_occurs or 1
        times = [f"least={least}"] * (least != 1) + [f"most={most if most < 2**31 else None}"] * (most != 1)
        if attr.is_attribute:
            function, arguments = "attribute", [tag, kind]
        elif attr.tag == Tag.EXTENSION:
            function, arguments = "text", [kind]
        elif attr.tag == Tag.CHOICE:
            function, arguments = "choice", [attr.types[0].name, *times]
        elif self._in_columns(attr):
            function, arguments = "columns", [tag, kind, f"least={least}"]
        else:
            function, arguments = "element", [tag, kind, *times]
        return f"{function}({', '.join(arguments + self._default(obj, attr))})"


class Generator(DataclassGenerator):
    """xsdata's generator, with one field for each family of elements so that they keep their order."""

    filters: Bindings

    @classmethod
    def init_filters(cls, config: GeneratorConfig) -> Filters:
        return Bindings(config)

    def render(self, classes: list[Class]) -> Iterator[GeneratorResult]:
        self.filters.classes = {obj.name: obj for obj in classes}
        self.filters.definitions = {
            str(definition.get("name")): definition
            for path in SCHEMA.glob("*.xsd")
            for definition in for_binding(path).findall(XS + "complexType")
        }
        for obj in classes:
            self._merge_family(obj)
            for attr in obj.attrs:
                if attr.tag == Tag.EXTENSION:
                    attr.help = "The text of the element."
                elif attr.tag != Tag.CHOICE:
                    attr.name = FIELD_NAMES.get((obj.name, attr.local_name), attr.local_name)
        root = self.filters.classes["Osil"]
        root.meta_name, root.namespace = "osil", root.target_namespace
        return super().render(classes)

    def _family_of(self, attr: Attr) -> Class | None:
        obj = self.filters.classes.get(attr.types[0].name) if attr.is_element else None
        while obj is not None and obj.extensions:
            obj = self.filters.classes[obj.extensions[0].type.name]
        return obj if obj is not None and obj.abstract else None

    def _merge_family(self, obj: Class) -> None:
        members = [attr for attr in obj.attrs if self._family_of(attr)]
        family = self._family_of(members[0]) if members else None
        if family is None:
            return
        self.filters.tags.update((attr.types[0].name, attr.local_name) for attr in members)
        path = members[0].restrictions.path
        least, most = math.prod(step[2] for step in path), math.prod(step[3] for step in path)
        name, meaning = FAMILY_FIELDS[family.name, most > 1]
        merged = Attr(
            tag=Tag.CHOICE,
            name="operand" if obj.name == "UnaryOperator" else name,
            help=meaning,
            types=[AttrType(qname=family.qname)],
            restrictions=Restrictions(min_occurs=least, max_occurs=most),
        )
        obj.attrs = [merged, *(attr for attr in obj.attrs if not self._family_of(attr))]

    def render_package(self, classes: list[Class], module: str) -> str:
        summary = '"""The elements of stochastic OSiL as pydantic classes. `Osil` is the document."""\n\n'
        columns = f"from {BINDING}.columns import Columns\n"
        exports = super().render_package(classes, module)
        return summary + columns + exports.replace("__all__ = [", '__all__ = [\n    "Columns",')

    def module_name(self, name: str) -> str:
        return "_" + name

    def ruff_code(self, file_paths: list[str]) -> None:
        """Left to `generate`, which formats with the project's own settings."""

    def validate_imports(self) -> None:
        """Left to the tests: importing here would find the installed package, not the new one."""


def generate(folder: Path) -> Path:
    """Write the package into `folder`, and give its path."""
    config = GeneratorConfig()
    config.output.package = PACKAGE
    config.output.docstring_style = DocstringStyle.GOOGLE
    config.output.max_line_length = 120
    config.output.format.value = PACKAGE
    CodeWriter.register_generator(PACKAGE, Generator)
    transformer = ResourceTransformer(config)
    transformer.preloaded = {path.as_uri(): etree.tostring(for_binding(path)) for path in SCHEMA.glob("*.xsd")}
    with contextlib.chdir(folder):
        transformer.process([(SCHEMA / "osil.xsd").as_uri()])
    package = folder / PACKAGE
    for module in package.rglob("*.py"):
        module.write_text(HEADER + module.read_text(encoding="utf-8"), encoding="utf-8", newline="\n")
    settings = ["--quiet", "--no-cache", "--config", str(ROOT / "pyproject.toml")]
    for action in (["check", "--fix-only", "--select", "I,F401"], ["format"]):
        subprocess.run([sys.executable, "-m", "ruff", *action, *settings, str(package)], check=True, cwd=ROOT)
    (package / "osil.xsd").write_bytes(one_file())
    (package / "py.typed").touch()
    return package


def contents(package: Path) -> dict[Path, Any]:
    files = (path for path in package.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(package): path.read_bytes() for path in files}


def main() -> int:
    parser = argparse.ArgumentParser(description="Compile xsd/ into generated/.")
    parser.add_argument("--check", action="store_true", help="write nothing; fail if generated/ is out of date")
    check = parser.parse_args().check
    target = ROOT / "generated" / PACKAGE
    with tempfile.TemporaryDirectory() as folder:
        package = generate(Path(folder).resolve())
        if not check:
            shutil.rmtree(target, ignore_errors=True)
            shutil.copytree(package, target)
            return 0
        fresh, committed = contents(package), contents(target)
    stale = sorted(name for name in fresh | committed if fresh.get(name) != committed.get(name))
    for name in stale:
        print(f"generated/{PACKAGE}/{name} is out of date: run python codegen.py", file=sys.stderr)
    return 1 if stale else 0


if __name__ == "__main__":
    sys.exit(main())
