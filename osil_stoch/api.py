"""The verbs of the package."""

from __future__ import annotations

import json
import os
import warnings
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Literal

from osil_schema import Osil
from osil_stoch.checks.runner import Verdict, judge
from osil_stoch.expansion.equivalent import Equivalent
from osil_stoch.findings.finding import Finding, Findings, OsilError, OsilWarning
from osil_stoch.findings.places import Origin
from osil_stoch.findings.refusals import CANNOT_HOLD
from osil_stoch.findings.rules import RULES, Refusal, Rule
from osil_stoch.formats.documents import collector_paused, format_of, read_any
from osil_stoch.formats.files import FilePath, Source, Target, put, put_together
from osil_stoch.formats.json_schema import json_schema
from osil_stoch.formats.json_writer import json_text
from osil_stoch.program import Program
from osil_stoch.smps.mps_writer import mps_text
from osil_stoch.smps.writer import Writer, paths_of
from osil_stoch.solvers.outcome import require_time_limit
from osil_stoch.solvers.solution import ADAPTERS, Solution, solve_equivalent
from osil_stoch.trees.sampling import DEFAULT_SAMPLER, Sampler, Samples
from osil_stoch.xml.writer import xml_text


def read(source: Source, *, core: FilePath | None = None, time: FilePath | None = None) -> Osil:
    """The document in a path, in bytes or in an open file: OSiL, JSON or MPS, perhaps gzipped.

    A path may also be one file of SMPS, or their folder. `core` and `time` name its companions where they are not
    plain.

    It is held to the schema but not to the rules on meaning, so a file with a wrong count can be read and mended.
    Raises `OsilError` if it breaks the schema, and `OSError` if it cannot be opened.
    """
    with collector_paused():
        origin, faults = read_any(source, core, time)
    findings = origin.findings(faults)
    if origin.document is None or any(fault.is_error for fault in faults):
        raise OsilError(findings)
    for finding in findings:
        warnings.warn(OsilWarning(finding), stacklevel=2)
    return origin.document


def _judged(
    source: Source | Osil, core: FilePath | None, time: FilePath | None, scales: bool = True
) -> tuple[Origin, Verdict]:
    with collector_paused():
        origin, faults = read_any(source, core, time)
        return origin, judge(origin, faults, scales) if origin.readable else Verdict(faults, None)


def check(source: Source | Osil, *, core: FilePath | None = None, time: FilePath | None = None) -> list[Finding]:
    """All errors and warnings of a document, or of anything that `read` takes.

    It raises nothing whatever the content, and `OSError` only if the file cannot be opened.
    """
    origin, verdict = _judged(source, core, time)
    return Findings(origin.findings(verdict.faults))


def load(
    source: Source | Osil,
    *,
    core: FilePath | None = None,
    time: FilePath | None = None,
    probabilities: Literal["scaled", "as-written"] = "scaled",
) -> Program:
    """The checked program of a document, or of anything that `read` takes. Raises `OsilError` if it has errors.

    Probabilities that miss a sum of 1 by rounding are scaled, unless they are to stay "as-written".
    """
    if probabilities not in ("scaled", "as-written"):
        raise ValueError(f"probabilities are scaled or as-written, not {probabilities!r}")
    origin, verdict = _judged(source, core, time, probabilities == "scaled")
    findings = origin.findings(verdict.faults)
    if verdict.form is None:
        raise OsilError(findings)
    return Program(origin, verdict.form, verdict.constructs, findings)


def _document(content: Osil | Program | Equivalent) -> Osil:
    document = content.to_document() if isinstance(content, Equivalent) else getattr(content, "document", content)
    if not isinstance(document, Osil):
        raise TypeError(f"expected an Osil, a Program or an Equivalent, not {type(content).__name__}")
    return document


def _deterministic(content: Osil | Program) -> Equivalent:
    program = content if isinstance(content, Program) else load(content)
    information = program.document.instance_data and program.document.instance_data.stochastic_information
    with program._origin.refusals():
        if information:
            remedy = "expand it to its deterministic equivalent, or write SMPS, OSiL or JSON"
            raise Refusal(CANNOT_HOLD(information, "MPS cannot hold a stochastic program", remedy))
        if program.document.instance_data and program.document.instance_data.stages:
            remedy = "expand it, which puts the stages into the names, or write OSiL or JSON"
            raise Refusal(CANNOT_HOLD(program.document.instance_data.stages, "MPS cannot hold stages", remedy))
    return program.deterministic_equivalent()


def _write_smps(content: Osil | Program | Equivalent, target: Target) -> None:
    if not isinstance(target, str | os.PathLike):
        raise ValueError("SMPS is three files, so it needs a path, such as plan.cor")
    program = content if isinstance(content, Program) else load(_document(content))
    with program._origin.refusals():
        texts = Writer(program._form, program._constructs).texts()
        put_together(dict(zip(paths_of(Path(target)), texts, strict=True)))


def write(content: Osil | Program | Equivalent, target: Target, *, format: str | None = None) -> None:
    """Write to a path, where the file appears whole or not at all, or to an open file.

    `format` is "osil", "json", "mps" or "smps". By default the suffix decides, and a further .gz compresses.
    SMPS goes to a path such as plan.cor, and to plan.tim and plan.sto beside it.
    Raises `OsilError` if a document breaks the schema or the format cannot hold it.
    """
    chosen = format_of(target, format)
    if chosen == "smps":
        _write_smps(content, target)
        return
    if chosen == "mps":
        equivalent = content if isinstance(content, Equivalent) else _deterministic(content)
        with equivalent._origin.refusals():
            comment = [f"* Sampled: {equivalent.sampling}.\n"] if equivalent.sampling else []
            put(chain(comment, mps_text(equivalent._program, equivalent.variable_names, equivalent.row_names)), target)
        return
    document = _document(content)
    origin, faults = read_any(document)
    with (content._origin if isinstance(content, Program) else origin).refusals():
        if faults:
            raise Refusal(*faults)
        put(json_text(document) if chosen == "json" else xml_text(document), target)


def solve(
    problem: Program | Equivalent | Source | Osil,
    *,
    time_limit: float | None = None,
    solver: Literal["highs", "scip"] | None = None,
    samples: Samples = None,
    seed: int = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
) -> Solution:
    """Solve a program, an equivalent, or anything that `load` takes. `time_limit` is the solver's, in seconds.

    By default HiGHS takes what it can, and SCIP the rest.
    `samples`, `seed` and `sampler` are those of `Program.tree`.
    Raises `OsilError` if it cannot be solved exactly. An infeasible or unbounded program is a status, not an error.
    """
    require_time_limit(time_limit)
    if solver is not None and solver not in ADAPTERS:
        raise ValueError(f"there is no solver {solver!r}; use {' or '.join(ADAPTERS)}")
    if not isinstance(problem, Equivalent):
        program = problem if isinstance(problem, Program) else load(problem)
        problem = program.deterministic_equivalent(samples=samples, seed=seed, sampler=sampler)
    elif samples is not None:
        raise ValueError("an equivalent is already expanded; give the samples where it is built")
    with problem._origin.refusals():
        return solve_equivalent(problem, time_limit, solver)


def schema(language: Literal["xsd", "json"] = "xsd") -> str:
    """The XML Schema of OSiL as one file, or the JSON Schema of our JSON."""
    if language not in ("xsd", "json"):
        raise ValueError(f"there is no schema in {language!r}; use xsd or json")
    if language == "json":
        return json.dumps(json_schema(), indent=2) + "\n"
    return files("osil_schema").joinpath("osil.xsd").read_text(encoding="utf-8")


def _explained(rule: Rule) -> str:
    wrong, right = (" ".join(each.split()) for each in (rule.wrong, rule.right))
    return f"{rule.code} ({rule.severity}): {rule.title}\n\n{rule.text}\n\n    wrong: {wrong}\n    right: {right}\n"


def explain(code: str | None = None) -> str:
    """What a rule demands and why, with an example. Without a code, one line for each rule.

    Raises KeyError if there is no such rule.
    """
    if code is None:
        return "".join(f"{code}  {rule.severity:<7}  {rule.title}\n" for code, rule in sorted(RULES.items()))
    if code.strip().upper() not in RULES:
        raise KeyError(f"there is no rule {code}; without a code, explain lists them")
    return _explained(RULES[code.strip().upper()])
