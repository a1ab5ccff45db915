"""The commands that show a program."""

from __future__ import annotations

import sys
from itertools import islice
from typing import Annotated

import typer

from osil_stoch.cli import options, printing
from osil_stoch.cli.inputs import loaded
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
from osil_stoch.cli.reporting import node_json, reporting, say, say_json


def info(file: File, core: Core = None, time: Time = None, as_json: AsJson = False) -> None:
    """Say what a program is, and its size, without expanding it."""
    with reporting(as_json):
        found = loaded(file, core, time).info()
        say_json(found) if as_json else say(printing.info_lines(found))


def tree(
    file: File,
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
        events = loaded(file, core, time, probabilities).tree(**options.sampling(samples, seed, sampler))
        if as_json:
            nodes = list(map(node_json, islice(events, limit or None)))
            say_json({"node_count": events.node_count, "sampling": events.sampling, "nodes": nodes})
        else:
            say(printing.tree_lines(events, limit, changes))
