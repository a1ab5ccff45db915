"""Check, convert, expand and solve stochastic programs in OSiL.

The names in `__init__.pyi` are the whole public interface, with the classes of `osil_schema`. The modules below are
private. Each is loaded when one of its names is first used, so that checking a file does not wait for the solvers.
"""

import lazy_loader as _lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
