"""The types of the numpy arrays that the solvers pass around."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
# Takes a matrix with one distribution over states in each row, and gives a row of wanted figures for each, such as
# the probability of each outcome. It must be linear.
Projection = Callable[[Vector], Vector]

# For so few groups, a product with a matrix of 0 and 1 is quicker than counting.
_MOST_GROUPS_BY_MATRIX = 16


def sum_by_group(rows: Vector, groups: Indices, group_count: int) -> Vector:
    """Add up the columns of `rows` by group: column n goes into column `groups[n]` of the result."""
    if len(rows) == 1:
        return np.bincount(groups, rows[0], group_count).astype(float, copy=False)[None]
    if group_count <= min(_MOST_GROUPS_BY_MATRIX, len(rows)):
        membership: Vector = (groups[:, None] == np.arange(group_count)).astype(float)
        return rows @ membership
    cells = (np.arange(len(rows))[:, None] * group_count + groups).ravel()
    return np.bincount(cells, rows.ravel(), len(rows) * group_count).reshape(len(rows), group_count).astype(float)
