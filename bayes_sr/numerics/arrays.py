"""The array functions that every formula is written against, and a few array utilities.

A formula takes a `Namespace`, called `xp`. NumPy fills it here and PyTensor fills it in
`bayes.graph`, so the MLE, the grid and PyMC all evaluate the same lines. Both branches of a `where`
are always computed and differentiated, which is why the helpers clamp the argument of the branch
that is not taken.

Throughout, F is a distribution function, S = 1 − F is its survival function, and H = −log S is its
cumulative hazard.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special
from typing_extensions import TypeVar

#: A NumPy array. An array with no axes may be a plain number at run time.
Array: TypeAlias = NDArray[Any]

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)

_Operand: TypeAlias = "Symbol | Array | float"


class Symbol(Protocol):
    """A PyTensor variable, described by the operations that a formula may apply to one."""

    owner: object
    ndim: int

    def __add__(self, other: _Operand, /) -> "Symbol": ...
    def __radd__(self, other: _Operand, /) -> "Symbol": ...
    def __sub__(self, other: _Operand, /) -> "Symbol": ...
    def __rsub__(self, other: _Operand, /) -> "Symbol": ...
    def __mul__(self, other: _Operand, /) -> "Symbol": ...
    def __rmul__(self, other: _Operand, /) -> "Symbol": ...
    def __truediv__(self, other: _Operand, /) -> "Symbol": ...
    def __rtruediv__(self, other: _Operand, /) -> "Symbol": ...
    def __pow__(self, other: _Operand, /) -> "Symbol": ...
    def __matmul__(self, other: _Operand, /) -> "Symbol": ...
    def __lt__(self, other: "Symbol | float", /) -> "Symbol": ...
    def __gt__(self, other: "Symbol | float", /) -> "Symbol": ...
    def __and__(self, other: _Operand, /) -> "Symbol": ...
    def __or__(self, other: _Operand, /) -> "Symbol": ...

    def __neg__(self) -> "Symbol": ...
    def __getitem__(self, index: Any) -> "Symbol": ...
    def cumsum(self, axis: int) -> "Symbol": ...
    def sum(self, axis: int = ..., *, keepdims: bool = ...) -> "Symbol": ...
    def swapaxes(self, first: int, second: int, /) -> "Symbol": ...


#: The type of the values in a formula. mypy checks each formula once for each of the two.
T = TypeVar("T", Array, Symbol, default=Array)


@dataclass(frozen=True, eq=False, repr=False)
class Namespace(Generic[T]):
    """The mathematical functions of one array library, and stable formulas built from them.

    The library supplies the fields. Every function is elementwise unless its description says
    otherwise.
    """

    exp: Callable[[T | float], T]
    log: Callable[[T | float], T]
    log1p: Callable[[T | float], T]
    expm1: Callable[[T | float], T]
    sqrt: Callable[[T | float], T]
    sinh: Callable[[T | float], T]
    arcsinh: Callable[[T | float], T]
    floor: Callable[[T | float], T]
    abs: Callable[[T | float], T]
    gammaln: Callable[[T | float], T]
    #: log Γ(x + n) − log Γ(x), for x of moderate size.
    log_rising: Callable[[T, T], T]
    erfcx: Callable[[T | float], T]
    log_ndtr: Callable[[T | float], T]
    #: log(1 + eˣ).
    softplus: Callable[[T | float], T]
    asarray: Callable[[T | Array | float], T]
    minimum: Callable[[T | float, T | float], T]
    maximum: Callable[[T | float, T | float], T]
    logaddexp: Callable[[T | float, T | float], T]
    where: Callable[[T | bool, T | float, T | float], T]
    #: `where(condition, f(*values), g(*values))`. NumPy evaluates the rarer branch only where
    #: needed.
    piecewise: Callable[..., T]
    #: The sum of terms times weights, over the last axis.
    dot: Callable[[T, T | Array], T]
    #: log Σ exp(x), over the last axis.
    logsumexp: Callable[[T], T]
    #: −log Q(shape, x), where Q is the regularised upper incomplete gamma function.
    gamma_cumhaz: Callable[[T, T], T]

    def column(self, x: T | float) -> T:
        """Return `x` with a last axis of length 1, to broadcast against a column of data."""
        return self.asarray(x)[..., None]

    def log_softplus(self, x: T | float) -> T:
        """Return log(log(1 + eˣ)), without underflow for very negative x."""
        return self.where(x < -36, x, self.log(self.softplus(self.maximum(x, -37.0))))

    def log1mexp(self, x: T | float) -> T:
        """Return log(1 − eˣ) for x < 0."""
        return self.piecewise(
            x > -1,
            lambda x: self.log(-self.expm1(self.maximum(x, -2.0))),
            lambda x: self.log1p(-self.exp(self.minimum(x, -0.5))),
            x,
        )

    def log_chance(self, log_hazard: T | float) -> T:
        """Return log F from log H, where F = 1 − exp(−H)."""
        hazard = self.exp(self.minimum(self.maximum(log_hazard, -37.0), 7.0))
        return self.where(log_hazard < -36, log_hazard, self.log1mexp(-hazard))

    def log_expm1(self, log_x: T | float) -> T:
        """Return log(eˣ − 1) from log x."""
        return self.exp(log_x) + self.log_chance(log_x)

    def log_hazard(self, log_cdf: T | float, log_sf: T | None = None) -> T:
        """Return log H from log F. Pass log S as well if F can round to 1."""
        small = self.maximum(log_cdf, -37.0)
        if log_sf is None:
            log_sf = self.log1mexp(small)
        else:
            log_sf = self.where(log_cdf < -1, self.log1mexp(self.minimum(small, -0.5)), log_sf)
        return self.where(log_cdf < -36, log_cdf, self.log(-log_sf))

    def log_falling(self, rest: T | float, count: T | float) -> T:
        """Return log[(rest + count)! / rest!], without subtracting two large log-gammas."""
        return self.piecewise(rest > 100, self._by_stirling, self._by_gammas, rest, count)

    def _by_stirling(self, rest: T, count: T) -> T:
        """Return `log_falling` by Stirling's series, which needs a `rest` of about 100 or more."""
        low = self.maximum(rest, 99.0) + 1
        high = low + count
        return (
            (low - 0.5) * self.log1p(count / low)
            + count * (self.log(high) - 1)
            + (1 - (1 / high) ** 2 / 30) / (12 * high)
            - (1 - (1 / low) ** 2 / 30) / (12 * low)
        )

    def _by_gammas(self, rest: T, count: T) -> T:
        return self.log_rising(self.minimum(rest, 101.0) + 1, count)


def _piecewise(
    condition: Array, f: Callable[..., Array], g: Callable[..., Array], *values: Array
) -> Array:
    """Return f where the condition holds and g elsewhere, computing the rarer only where needed."""
    count = np.count_nonzero(condition)
    if count in (0, np.size(condition)):
        return (f if count else g)(*values)
    if 2 * count > condition.size:
        condition, f, g = ~condition, g, f
    result = g(*values)
    rare = np.broadcast_to(condition, result.shape)
    result[rare] = f(*(np.broadcast_to(each, rare.shape)[rare] for each in values))
    return result


def _dot(terms: Array, weights: Array) -> Array:
    return terms @ weights if weights.ndim == 1 else (terms * weights).sum(axis=-1)


def _logsumexp(x: Array) -> Array:
    """Return log Σ exp(x) over the last axis, with less overhead than SciPy's function."""
    top = np.max(x, axis=-1, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    return np.log(np.exp(x - top).sum(axis=-1)) + top[..., 0]


def _gamma_cumhaz(shape: Array, x: Array) -> Array:
    """Return the gamma cumulative hazard, using SciPy's slow Q only where 1 − P loses digits."""
    lower = special.gammainc(shape, x)
    hazard, far = np.array(-np.log1p(-np.minimum(lower, 0.995))), lower > 0.99
    if far.any():
        shape, x = np.broadcast_arrays(shape, x)
        hazard[far] = -np.log(special.gammaincc(shape[far], x[far]))
    return hazard


def _log_rising(x: Array, n: Array) -> Array:
    """Return log Γ(x + n) − log Γ(x), by whichever log-gamma is faster for this many values."""
    if np.size(x) < 1000:
        return special.gammaln(x + n) - special.gammaln(x)
    return _log_gamma(x + n) - _log_gamma(x)


def _log_gamma(x: Array) -> Array:
    """Return log Γ(x), from Stirling's series at x + 8.

    The result has 12 correct decimals, and on long arrays it is three times as fast as SciPy's.
    """
    far, pair = x + 8, x * (x + 7)
    square = 1 / (far * far)
    series = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / far
    steps = np.log(pair * (pair + 6) * (pair + 10) * (pair + 12))
    return (far - 0.5) * np.log(far) - far + LOG_SQRT_2PI + series - steps


def _softplus(x: Array | float) -> Array:
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))


NUMPY: Namespace[Array] = Namespace(
    exp=np.exp,
    log=np.log,
    log1p=np.log1p,
    expm1=np.expm1,
    sqrt=np.sqrt,
    sinh=np.sinh,
    arcsinh=np.arcsinh,
    floor=np.floor,
    abs=np.abs,
    gammaln=special.gammaln,
    log_rising=_log_rising,
    erfcx=special.erfcx,
    log_ndtr=special.log_ndtr,
    softplus=_softplus,
    asarray=np.asarray,
    minimum=np.minimum,
    maximum=np.maximum,
    logaddexp=np.logaddexp,
    where=np.where,
    piecewise=_piecewise,
    dot=_dot,
    logsumexp=_logsumexp,
    gamma_cumhaz=_gamma_cumhaz,
)


def quiet() -> np.errstate:
    """Return a decorator or context under which overflow and log(0) give infinity silently."""
    return np.errstate(all="ignore")


def pack(arrays: Iterable[ArrayLike]) -> Array:
    """Return several arrays as one vector: for each, its number of axes, shape and values."""
    parts = [part for each in arrays for part in ([np.ndim(each)], np.shape(each), np.ravel(each))]
    return np.concatenate([np.zeros(0), *parts], dtype=float)


def unpack(packed: Array) -> list[Array]:
    """Return the arrays that `pack` joined into this vector."""
    arrays, at = [], 0
    while at < packed.size:
        start = at + 1 + int(packed[at])
        shape = packed[at + 1 : start].astype(int).tolist()
        at = start + math.prod(shape)
        arrays.append(packed[start:at].reshape(shape))
    return arrays


def read_off(known: Array, at: Array, *values: Array, whole: bool = False) -> tuple[Array, ...]:
    """Interpolate linearly in tables that have a row for each draw, extrapolating past the ends.

    Args:
        known: the rising points at which each row's values are known.
        at: the points at which values are wanted, with a row for each draw.
        values: the tables to interpolate. One array is returned for each.
        whole: whether to round each step from a known value down to a whole number.
    """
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
