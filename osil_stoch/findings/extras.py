"""The one exception for an optional dependency that is not installed."""

from __future__ import annotations

import sys
from collections.abc import Iterable

from osil_stoch.findings.finding import Finding, OsilError

# The rule of this code also covers a solver that fails, and is declared with the solvers.
_CODE = "S903"


class MissingExtraError(OsilError, ModuleNotFoundError):
    """A call needs an optional dependency that is not installed.

    It is an `OsilError`, whose one finding says what to install. So it is a `ValueError`. It is also a
    `ModuleNotFoundError` and an `ImportError`, whose `name` is that of the missing module.

    Args:
        findings: The finding that says what to install.
        name: The name of the missing module.

    Attributes:
        findings: The same finding, in a tuple.
        name: The name of the missing module.

    Example:
        >>> import osil_stoch
        >>> solution = osil_stoch.solve("examples/finplan.osil")
        >>> try:
        ...     frame = solution.to_frame()
        ... except osil_stoch.MissingExtraError as error:
        ...     advice = error.findings[0].help
    """

    def __init__(self, findings: Iterable[Finding], name: str | None = None) -> None:
        super().__init__(findings)
        self.name = name

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.findings, self.name)


def missing_extra(module: str, message: str, extra: str | None) -> MissingExtraError:
    """Return the error for a missing `module`, which the package's `extra` installs, if there is such an extra."""
    remedy = f"pip install {module}"
    if extra is not None:
        remedy = f'install the extra: pip install ".[{extra}]" in the checkout'
    return MissingExtraError([Finding(code=_CODE, severity="error", message=message, help=remedy)], module)


def require_docstrings_for_pyomo() -> None:
    """Raise `OsilError` under `python -OO`, where importing Pyomo fails because it edits its own docstrings."""
    if sys.flags.optimize >= 2:
        message = "this needs Pyomo, which cannot be imported under python -OO"
        remedy = "run Python without -OO, and without PYTHONOPTIMIZE=2"
        raise OsilError([Finding(code=_CODE, severity="error", message=message, help=remedy)])
