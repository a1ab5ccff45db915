"""Shows on a terminal what a long command is doing."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

DELAY = 0.5
"""Seconds of work before anything is shown."""


def _is_terminal_free() -> bool:
    """Return whether standard error is a terminal that the command does not need for its own input or output."""
    if not sys.stderr.isatty():
        return False
    uses_standard_stream = any(argument.endswith("-") for argument in sys.argv)  # As in -, -o- and --output=-.
    return not (uses_standard_stream and sys.stdout.isatty())


class _Progress:
    """One line with a spinner on standard error, which leaves no trace. A timer's thread starts it after `DELAY`."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._text: str | None = None
        self._timer: threading.Timer | None = None
        self._status: Any = None

    def show(self, text: str) -> None:
        """Make `text` the line, from now until the next call of this or of `hide`."""
        if not _is_terminal_free():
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
            is_still_wanted = self._timer is threading.current_thread()  # `hide` may have come too late to cancel.
            if is_still_wanted and self._text is not None:
                self._status = Status(self._text, console=Console(file=sys.stderr), spinner="line")
                self._status.start()

    def hide(self) -> None:
        """Remove the line, or keep it from appearing."""
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            if self._status is not None:
                self._status.stop()
            self._text = None
            self._timer = None
            self._status = None

    @contextmanager
    def showing(self, text: str) -> Iterator[None]:
        """Show `text` while the body runs."""
        self.show(text)
        try:
            yield
        finally:
            self.hide()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Remove the line while the body prints, and bring it back afterwards."""
        text = self._text
        self.hide()
        yield
        if text is not None:
            self.show(text)


progress = _Progress()
