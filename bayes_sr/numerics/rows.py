"""Tables in which each draw has a row of its own."""

import numpy as np

from bayes_sr.numerics.arrays import Array


def read_off(known: Array, at: Array, *values: Array, whole: bool = False) -> tuple[Array, ...]:
    """Linear interpolation along each row, which carries on past the ends."""
    before = np.column_stack([(known <= column[:, None]).sum(axis=1) for column in at.T])
    before = np.clip(before, 1, known.shape[1] - 1) - 1

    def ends(table: Array) -> tuple[Array, Array]:
        table = np.broadcast_to(table, known.shape)
        low = np.take_along_axis(table, before, axis=1)
        return low, np.take_along_axis(table, before + 1, axis=1) - low

    start, width = ends(known)
    part = (at - start) / width
    return tuple(
        low + (np.floor(part * rise) if whole else part * rise) for low, rise in map(ends, values)
    )
