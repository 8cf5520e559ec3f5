"""The classes of OxiDD, the decision-diagram library. Import them from here, so that its stack size is set."""

import os

from oxidd.bcdd import BCDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

__all__ = ["BCDDManager", "DDMemoryError", "ZBDDManager"]

# By default each manager reserves a gigabyte for an idle worker's stack, and aborts where `ulimit -v` forbids that.
os.environ.setdefault("OXIDD_STACK_SIZE", str(16 << 20))
