"""The command line: arguments and printing only."""

from osil_stoch.cli.commands import main

__all__ = ["main"]
