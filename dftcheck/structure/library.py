"""The classes of OxiDD, the decision-diagram library.

Its package looks up its own version as it is imported, which is a fifth of a run on a tree of some hundred gates. So
they are taken straight from its extension module, where that is as expected.
"""

import os
import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import TYPE_CHECKING

__all__ = ["BCDDManager", "DDMemoryError", "ZBDDManager"]

_EXTENSION = "oxidd._oxidd"

# By default each manager reserves a gigabyte for an idle worker's stack, and aborts where `ulimit -v` forbids that.
os.environ.setdefault("OXIDD_STACK_SIZE", str(16 << 20))

if _EXTENSION not in sys.modules and (_package := find_spec("oxidd")):
    _spec = PathFinder.find_spec(_EXTENSION, _package.submodule_search_locations)
    if _spec and _spec.loader:
        sys.modules[_EXTENSION] = module_from_spec(_spec)
        _spec.loader.exec_module(sys.modules[_EXTENSION])

if TYPE_CHECKING or not all(hasattr(sys.modules.get(_EXTENSION), name) for name in __all__):
    from oxidd.bcdd import BCDDManager
    from oxidd.util import DDMemoryError
    from oxidd.zbdd import ZBDDManager
else:
    BCDDManager, DDMemoryError, ZBDDManager = (getattr(sys.modules[_EXTENSION], name) for name in __all__)
