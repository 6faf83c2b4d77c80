"""Exact methods beside simulated annealing, for the multi-floor facility layout problem.

__init__.pyi lists the public API, which later releases keep. docs/python.md describes it.
"""

import lazy_loader

# Each name is imported on first use, so that `flpcompare --help` loads no heavy library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
