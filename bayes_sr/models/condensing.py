"""A few weighted times or intervals, on which a curve has the likelihood of a long record."""

from typing import TypeAlias

import numpy as np

from bayes_sr.numerics.arrays import Array
from bayes_sr.numerics.compress import gauss_rule

#: Stands for log 0, so that gradients stay finite.
LOG_ZERO = -800.0
#: An interval is narrow if its ends are closer than this on the log scale.
_NARROW = 0.1
_FEWEST, _MOST = 4, 32
#: The range of log times that needs the most points.
_WIDEST = 10.0

#: The arrays of `Curve.statistics`.
Values: TypeAlias = dict[str, Array]


def condensed(values: Values) -> Values:
    """`values` themselves if that would gain little."""
    key, shorten = ("counts", _intervals) if "counts" in values else ("weights", _times)
    if values[key].size <= 2 * _FEWEST:
        return values
    fewer = shorten(values)
    return values | fewer if fewer[key].size < 0.7 * values[key].size else values


def _rule(log_times: Array, weights: Array, least: float) -> tuple[Array, Array]:
    need = min(max(least, np.ptp(log_times) / _WIDEST), 1.0)
    return gauss_rule(log_times, weights, round(_FEWEST + (_MOST - _FEWEST) * need))


def _times(values: Values) -> Values:
    log_times, weights = values["log_times"], values["weights"]
    zero = log_times == LOG_ZERO
    points, mass = _rule(log_times[~zero], weights[~zero], 1.0)
    return {
        "log_times": np.append(points, log_times[zero]),
        "weights": np.append(mass, weights[zero]),
    }


def _intervals(values: Values) -> Values:
    """The log of a narrow interval's mean over its width is about linear in that width squared.

    So each gives its count to two intervals with the same middle, of the least and the most width.
    """
    low, high, counts = values["low"], values["high"], values["counts"]
    narrow = (high - low < _NARROW) & (values["first"] == 0)
    if not narrow.any():
        return values
    middles, widths, mass = (low + high)[narrow] / 2, (high - low)[narrow], counts[narrow]
    least, most = 0.99 * widths.min(), 1.01 * widths.max()
    to_most = (widths**2 - least**2) / (most**2 - least**2)
    constant, rows = (
        values["constant"] + mass @ np.log(widths),
        [(low[~narrow], high[~narrow], counts[~narrow])],
    )
    for width, part in ((least, 1 - to_most), (most, to_most)):
        points, weights = _rule(middles, mass * part, 0.5)
        rows.append((points - width / 2, points + width / 2, weights))
        constant -= weights.sum() * np.log(width)
    low, high, counts = map(np.concatenate, zip(*rows, strict=True))
    first = np.append(values["first"][~narrow], np.zeros(low.size))[: low.size]
    return {"low": low, "high": high, "first": first, "counts": counts, "constant": constant}
