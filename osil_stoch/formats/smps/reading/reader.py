"""Reads MPS, or the three files of SMPS, into one document."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from osil_schema import InstanceHeader, Osil
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Fault, Refusal
from osil_stoch.formats.smps.companions import promises_companions
from osil_stoch.formats.smps.reading.cards import Card, Deck
from osil_stoch.formats.smps.reading.core_file import CoreFile
from osil_stoch.formats.smps.reading.entries import Items
from osil_stoch.formats.smps.reading.stoch_file import StochFile
from osil_stoch.formats.smps.reading.time_file import TimeFile
from osil_stoch.formats.smps.reading.to_implicit_tree import information_of
from osil_stoch.formats.smps.reading.to_instance_data import Places, core_data, stages_of
from osil_stoch.formats.xml.decoding import as_utf8


def decoded(content: bytes | str) -> str:
    """Old files have comments in any code page. A name that is not UTF-8 is taken as Latin-1."""
    with suppress(Refusal):
        return as_utf8(content).decode()
    if isinstance(content, str):
        try:
            content = content.encode(errors="surrogateescape")
        except UnicodeEncodeError:
            content = str(content).encode(errors="surrogatepass")
    lines = []
    for line in content.removeprefix(b"\xef\xbb\xbf").splitlines():
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode("latin-1"))
    return "\n".join(lines)


def _stop_at_errors(deck: Deck) -> None:
    if any(fault.is_error for fault in deck.faults):
        raise Refusal(deck.faults.pop())


def _attempt(decks: Sequence[Deck]) -> tuple[Origin, list[Fault]]:
    places = Places()
    try:
        core = CoreFile(decks[0])
        _stop_at_errors(decks[0])
        data = core_data(core, places)
        if len(decks) == 1 and promises_companions(decks[0].file):
            message = "no time or stoch file goes with this core file, so it is read alone, as a deterministic program"
            decks[0].guess(Card(1, []), message, "give the stoch file as the input, or end this one's name in .mps")
        if len(decks) > 1:
            time = TimeFile(decks[1], core)
            _stop_at_errors(decks[1])
            stoch = StochFile(Items(decks[2], core, time))
            _stop_at_errors(decks[2])
            data.stages, data.stochastic_information = stages_of(time, places), information_of(stoch, places)
    except Refusal as refusal:
        return Origin(readable=False), [*(fault for deck in decks for fault in deck.faults), *refusal.faults]
    document = Osil(instance_header=InstanceHeader(name=core.name) if core.name else None, instance_data=data)
    return Origin(document, written=places), [fault for deck in decks for fault in deck.faults]


def read_smps(files: Sequence[tuple[str | None, bytes | str]]) -> tuple[Origin, list[Fault]]:
    """`files` has the name and the content of the core, and perhaps of the time and the stoch file."""
    texts = [(name, decoded(content)) for name, content in files]
    free = _attempt([Deck(name, text, fixed=False) for name, text in texts])
    if free[0].readable:
        return free
    fixed = _attempt([Deck(name, text, fixed=True) for name, text in texts])

    def progress(attempt: tuple[Origin, list[Fault]]) -> tuple[float, ...]:
        errors = [
            ([name for name, _ in texts].index(each.file), each.line or 0) for each in attempt[1] if each.is_error
        ]
        return min(errors, default=(float("inf"),))

    return max(free, fixed, key=progress)
