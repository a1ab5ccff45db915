"""Makes Ctrl-C end a command even while a solver keeps Python from noticing it."""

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

_PATIENCE = 0.3


def _is_writing(thread: int) -> bool:
    frames = traceback.walk_stack(sys._current_frames()[thread])
    return any(frame.f_code is put_together.__code__ for frame, _ in frames)


def _watch(signals: socket.socket, ended: threading.Event, thread: int) -> None:
    """Ends the process if the command does not end by itself. A file that is half written is first cleared away."""
    while number := signals.recv(1):
        while number[0] == signal.SIGINT and not ended.wait(_PATIENCE):
            if not _is_writing(thread):
                progress.hide()
                os._exit(128 + signal.SIGINT)


def _interrupt(*_: object) -> None:
    """Does what Python's handler does. That it is another one tells the adapter of SCIP to leave Ctrl-C to it."""
    raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    (reader, writer), ended = socket.socketpair(), threading.Event()
    writer.setblocking(False)
    watcher = threading.Thread(target=_watch, args=(reader, ended, threading.get_ident()), daemon=True)
    watcher.start()
    earlier = signal.set_wakeup_fd(writer.fileno())
    signal.signal(signal.SIGINT, _interrupt)
    try:
        yield
    finally:
        ended.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(earlier)
        writer.close()
        watcher.join()
        reader.close()
