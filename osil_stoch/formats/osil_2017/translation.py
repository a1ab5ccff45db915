"""The translation of a whole file: it puts standard sections in place of the dialect's, and leaves the core as it is.

A part that is broken is left out of the translation. It has been reported as an error, so the result is never solved,
but the ordinary checks can still find the faults of the other parts in the same run.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from osil_stoch.binding.datatypes import Boolean
from osil_stoch.findings import schema_rules
from osil_stoch.findings.rules import Fault
from osil_stoch.formats.osil_2017 import MARKS, rules
from osil_stoch.formats.osil_2017.core import Core
from osil_stoch.formats.osil_2017.distributions import Library
from osil_stoch.formats.osil_2017.elements import Elements
from osil_stoch.formats.osil_2017.implicit import implicit_tree
from osil_stoch.formats.osil_2017.scenarios import scenario_tree
from osil_stoch.formats.osil_2017.soft import soft_constraints
from osil_stoch.formats.osil_2017.source import MATRIX_EXPRESSIONS, Source, attempt
from osil_stoch.formats.osil_2017.stages import stages
from osil_stoch.formats.xml.lines import Lines
from osil_stoch.formats.xml.parsing import Node

# The versions of the dialect have different names for the same part.
_STAGES = ("levelsOrTimeStages", "levelsAndStages")
_SCENARIO_TREES = ("scenarioData", "scenarios")
_IMPLICIT_TREES = ("implicitTreeData", "implicitTree")
_PARTS = (*_STAGES, "stochasticElements", *_SCENARIO_TREES, *_IMPLICIT_TREES, "softConstraints")
_STANDARD_SECTIONS = ("stages", "stochasticInformation")


def translate(root: Node, prefix: str, lines: Lines) -> tuple[Callable[[int], int], list[Fault]]:
    """Rewrite the document at `root` in place as standard OSiL.

    Args:
        root: The `osil` element of a file in the dialect.
        prefix: The document's namespace in braces, or the empty string.
        lines: The line of each start tag of the file.

    Returns:
        A function from an element's position in the translated document to its line in the file, and the faults.

    Raises:
        Refusal: If the translation would pass its size limit.
    """
    source = Source(prefix, lines, {node: ordinal for ordinal, node in enumerate(root.iter())})
    instance_data = next(data for data in source.all(root, "instanceData") if source.all(data, *MARKS))
    dialect_section = source.optional(instance_data, *MARKS)
    _report_vocabularies(source, instance_data, dialect_section)

    sections = _stochastic_sections(source, instance_data, dialect_section)
    sections += _user_functions(source, instance_data)
    _replace_sections(source, instance_data, sections)

    ordinals = [source.standard.ordinals[node] for node in root.iter()]
    return partial(_line_before_translation, lines, ordinals), source.faults


def _line_before_translation(lines: Lines, ordinals: list[int], position: int) -> int:
    return lines(ordinals[position])


def _report_vocabularies(source: Source, instance_data: Node, dialect_section: Node) -> None:
    """Warn that the file is in the dialect, and refuse the sections of standard OSiL that it has besides."""
    message = "the file is in the 2017 dialect of stochastic OSiL, and is translated on reading"
    source.report(rules.TRANSLATED, dialect_section, message, "osil-stoch convert writes it as standard OSiL")
    for section in source.all(instance_data, *_STANDARD_SECTIONS):
        name = source.name(section)
        message = f"<{name}> of standard OSiL stands beside <{source.name(dialect_section)}> of the 2017 dialect"
        source.report(rules.UNTRANSLATED, section, message, "use one vocabulary or the other", name)


def _stochastic_sections(source: Source, instance_data: Node, dialect_section: Node) -> list[Node]:
    """Return the standard `stages` and `stochasticInformation`, as far as they can be translated."""
    core = Core(source, instance_data)
    parts = _parts(source, dialect_section)
    matrices_node = source.optional(instance_data, "matrices")
    library = Library(source, matrices_node, source.optional(instance_data, "distributions"))
    stages_node = source.optional(parts, *_STAGES)
    tree_node = source.optional(parts, *_SCENARIO_TREES, *_IMPLICIT_TREES)

    standard_stages = None
    sequence = "decisionAfterEvent"
    if stages_node is not None:
        standard_stages = attempt(stages, source, core, stages_node)
        if attempt(source.value, stages_node, "eventsFollowDecisions", Boolean(), default=False):
            sequence = "decisionBeforeEvent"

    information = _stochastic_information(source, core, library, parts, tree_node)
    if stages_node is not None and standard_stages is None:
        return []  # Without its stages, the tree would only give findings that follow from their fault.

    sections = []
    if standard_stages is not None:
        sections.append(standard_stages)
    if information:
        make = source.standard.make
        sections.append(make("stochasticInformation", dialect_section, information, decisionEventSequence=sequence))
    return sections


def _parts(source: Source, dialect_section: Node) -> list[Node]:
    """Return the children of the dialect's section, and those of any `decompositionData` that wraps some of them."""
    source.expect(dialect_section, children=(*_PARTS, "decompositionData"))
    parts = list(dialect_section)
    for wrapper in source.all(dialect_section, "decompositionData"):
        source.expect(wrapper, children=_PARTS)
        parts.extend(wrapper)
    return parts


def _stochastic_information(
    source: Source, core: Core, library: Library, parts: list[Node], tree_node: Node | None
) -> list[Node]:
    """Return the children of the standard `stochasticInformation`: the event tree and the soft constraints."""
    elements = Elements(source, core, source.optional(parts, "stochasticElements"))
    information = []
    if tree_node is not None:
        if source.name(tree_node) in _SCENARIO_TREES:
            tree = attempt(scenario_tree, source, elements, tree_node)
        else:
            tree = attempt(implicit_tree, source, elements, library, tree_node)
            # The soft constraints may stand inside an implicit tree, as well as beside it.
            parts = [*parts, *source.all(tree_node, "softConstraints")]
        if tree is not None:
            information.append(source.standard.make("eventTree", tree_node, [tree]))

    soft_node = source.optional(parts, "softConstraints")
    if soft_node is not None:
        is_weighted = elements.has_random_first_weight() or core.first_weight not in (None, 1)
        information.append(soft_constraints(source, soft_node, is_weighted))

    # After an error, something may seem unused only because what uses it is broken.
    if not any(fault.is_error for fault in source.faults):
        elements.report_unused()
        library.report_unused()
    return information


def _user_functions(source: Source, instance_data: Node) -> list[Node]:
    """Return the standard `userFunctions`, if there are any. A function with a matrix expression is refused."""
    node = source.optional(instance_data, "userFunctions")
    if node is None:
        return []
    refused_tags = [source.prefix + name for name in MATRIX_EXPRESSIONS]
    functions = []
    for function in source.listed(node, ("numberOfUserFunctions",), "userFunction"):
        matrix_expression = next(function.iter(*refused_tags), None)
        if matrix_expression is None:
            functions.append(source.standard.copy(function))
        else:
            source.refuse(matrix_expression)
    return [source.standard.make("userFunctions", node, functions)] if functions else []


def _replace_sections(source: Source, instance_data: Node, standard_sections: list[Node]) -> None:
    replaced = source.all(instance_data, "matrices", "distributions", "userFunctions", *MARKS, *_STANDARD_SECTIONS)
    # lxml removes the text after an element along with it, so the binder would never see that text.
    for section in replaced:
        if (section.tail or "").strip():
            source.report(schema_rules.CONTENT, section, f"text stands after <{source.name(section)}>", "remove it")
    for section in replaced:
        instance_data.remove(section)
    instance_data.extend(standard_sections)
