"""The errors that are the caller's. The command line reports these as wrong use, and any other as a bug."""


class UsageError(ValueError):
    """An argument is wrong, or asks for something that its subject does not have."""


class UnknownNameError(KeyError):
    """The caller names a node, a scenario or a rule that does not exist."""
