"""The commands that show a program."""

from __future__ import annotations

import sys
from itertools import islice
from typing import Annotated, Any

import typer

import osil_stoch
from osil_stoch.cli import options, printing
from osil_stoch.cli.inputs import check_picture, loaded
from osil_stoch.cli.options import (
    DEFAULT_SAMPLER,
    AsJson,
    Core,
    File,
    Probabilities,
    Sampler,
    Samples,
    Seed,
    Time,
)
from osil_stoch.cli.reporting import node_json, print_json, print_lines, reporting


def _picture_option(words: str) -> Any:
    return typer.Option("--output", "-o", metavar="PICTURE", help=words)


def info(
    file: File,
    picture: Annotated[str | None, _picture_option("Also draw the core's block structure, as .svg or .png.")] = None,
    core: Core = None,
    time: Time = None,
    as_json: AsJson = False,
) -> None:
    """Say what a program is, and its size, without expanding it."""
    with reporting(as_json):
        check_picture(file, picture, core, time)
        program = loaded(file, core, time)
        if picture is not None:
            osil_stoch.draw(program, picture)
        found = program.info()
        print_json(found) if as_json else print_lines(printing.info_lines(found))


def tree(
    file: File,
    picture: Annotated[
        str | None, _picture_option("Draw the tree in place of the list, as .svg, .png or .dot.")
    ] = None,
    limit: Annotated[
        int, typer.Option(min=0, max=sys.maxsize, metavar="N", help="The most nodes to show; 0 shows all.")
    ] = 200,
    changes: Annotated[bool, typer.Option("--changes", help="List what each node changes.")] = False,
    samples: Samples = None,
    seed: Seed = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
    core: Core = None,
    time: Time = None,
    probabilities: Probabilities = "scaled",
    as_json: AsJson = False,
) -> None:
    """Show the event tree: each node's id, its name if it has one, and its probability."""
    with reporting(as_json):
        check_picture(file, picture, core, time, of_tree=True)
        events = loaded(file, core, time, probabilities).tree(**options.sampling(samples, seed, sampler))
        if picture is not None:
            osil_stoch.draw(events, picture)
        if as_json:
            nodes = list(map(node_json, islice(events, limit or None)))
            print_json({"node_count": events.node_count, "sampling": events.sampling, "nodes": nodes})
        elif picture is None:
            print_lines(printing.tree_lines(events, limit, changes))
