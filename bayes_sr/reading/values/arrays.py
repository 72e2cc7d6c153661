"""The arrays that a column takes the form of."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Cells: TypeAlias = NDArray[Any]

Floats: TypeAlias = NDArray[np.float64]

Rows: TypeAlias = NDArray[np.intp]

Mask: TypeAlias = NDArray[np.bool_]

#: A short cell takes 16 bytes in this type, against about 60 as a Python string.
TEXT = np.dtypes.StringDType()


def rows_by_code(codes: Rows) -> list[Rows]:
    """For each of the codes 0, 1, 2 and so on, the rows that have it, in order."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def as_text(cells: Sequence[str]) -> Cells:
    try:
        return np.array(cells, dtype=TEXT)
    except (UnicodeError, TypeError):  # half a surrogate pair, as in a truncated emoji
        return np.array([c.encode(errors="backslashreplace").decode() for c in cells], dtype=TEXT)
