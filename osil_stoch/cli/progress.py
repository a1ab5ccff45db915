"""Shows on a terminal what a long command is doing."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

DELAY = 0.5
"""Seconds of work before anything is shown."""


class _Progress:
    """One line on standard error, which leaves no trace."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._text: str | None = None
        self._timer: threading.Timer | None = None
        self._status: Any = None

    def show(self, text: str) -> None:
        # With - for a file, the terminal may be where the input is typed or the output appears.
        if not sys.stderr.isatty() or (sys.stdout.isatty() and any(each.endswith("-") for each in sys.argv)):
            return
        with self._lock:
            self._text = text
            if self._status is not None:
                self._status.update(text)
            elif self._timer is None:
                self._timer = threading.Timer(DELAY, self._appear)
                self._timer.daemon = True
                self._timer.start()

    def _appear(self) -> None:
        from rich.console import Console
        from rich.status import Status

        with self._lock:
            if self._timer is threading.current_thread() and self._text is not None:
                self._status = Status(self._text, console=Console(file=sys.stderr), spinner="line")
                self._status.start()

    def hide(self) -> None:
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            if self._status is not None:
                self._status.stop()
            self._text = self._timer = self._status = None

    @contextmanager
    def showing(self, text: str) -> Iterator[None]:
        self.show(text)
        try:
            yield
        finally:
            self.hide()

    @contextmanager
    def paused(self) -> Iterator[None]:
        text = self._text
        self.hide()
        yield
        if text is not None:
            self.show(text)


progress = _Progress()
