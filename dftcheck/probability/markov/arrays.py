"""The types of the numpy arrays that the solvers pass around."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
# Takes a matrix with one distribution over states in each row, and gives a row of wanted figures for each, such as
# the probability of each outcome. It must be linear.
Projection = Callable[[Vector], Vector]


def sum_by_group(rows: Vector, groups: Indices, group_count: int) -> Vector:
    """Add up the columns of `rows` by group: column n goes into column `groups[n]` of the result."""
    if len(rows) == 1:
        return np.bincount(groups, rows[0], group_count).astype(float, copy=False)[None]
    cells = (np.arange(len(rows))[:, None] * group_count + groups).ravel()
    return np.bincount(cells, rows.ravel(), len(rows) * group_count).reshape(len(rows), group_count).astype(float)
