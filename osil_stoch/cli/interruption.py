"""Makes Ctrl-C end a command even while a solver keeps Python from noticing it.

Python runs a signal's handler only between two bytecodes of the main thread, which can stay inside a solver for hours.
But it writes the signal's number to a "wakeup" socket at once. A second thread reads that socket, gives the command a
moment to end by itself, and otherwise ends the process.
"""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from osil_stoch.cli.progress import progress
from osil_stoch.formats.files import put_together

_GRACE_SECONDS = 0.3


def _is_writing(thread_id: int) -> bool:
    """Return whether a thread is writing an output file, which only that thread can clear away."""
    frames = traceback.walk_stack(sys._current_frames()[thread_id])  # noqa: SLF001
    return any(frame.f_code is put_together.__code__ for frame, _ in frames)


def _watch(signals: socket.socket, command_ended: threading.Event, thread_id: int) -> None:
    """End the process after Ctrl-C, unless the command ends by itself. Return when the socket is closed."""
    while received := signals.recv(1):
        if received[0] != signal.SIGINT:
            continue
        while not command_ended.wait(_GRACE_SECONDS):
            if not _is_writing(thread_id):
                progress.hide()
                os._exit(128 + signal.SIGINT)


def _interrupt(*_: object) -> None:
    """Do what Python's own handler does. That it is another handler tells SCIP's adapter to leave Ctrl-C to it."""
    raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """Watch for Ctrl-C while the body runs. A program that embeds the commands and handles it itself is left alone."""
    has_default_handler = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not has_default_handler or threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    command_ended = threading.Event()
    watcher = threading.Thread(target=_watch, args=(reader, command_ended, threading.get_ident()), daemon=True)
    watcher.start()
    earlier_wakeup = signal.set_wakeup_fd(writer.fileno())
    signal.signal(signal.SIGINT, _interrupt)
    try:
        yield
    finally:
        command_ended.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(earlier_wakeup)
        writer.close()
        watcher.join()
        reader.close()
