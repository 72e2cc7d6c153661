"""Distributions of the time at which one fault first fails.

Each has a rate b and unit-free shapes. In the formulas x = b·t and z = log x. F is the distribution
function, f its density, S = 1 − F its survival function, and H = −log S its cumulative hazard.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import ClassVar

import numpy as np
from scipy import special

from bayes_sr.models.parameters import Shape
from bayes_sr.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.optimize import solve_increasing


class Law:
    """A lifetime distribution F(t) = F₁(b·t), with a rate b and unit-free shapes.

    A subclass lists its `shapes` and writes `log_pdf` and `log_sf` for a rate of 1. Both take
    `(xp, z, *shapes)`, where z = log(b·t) and `xp` holds the array functions of NumPy or PyTensor.
    `log_cumhaz` may stand in for `log_sf`, and keeps more digits in the far left tail. The rest is
    optional. `register_law` then makes models of it.

    Attributes:
        shapes: a `Shape` for each parameter beside the rate, in the order that the methods take.
        detected: the default Beta prior on the chance of detection, while a shape is free.

    Examples:
        >>> import bayes_sr as sr
        >>> class Lomax(sr.Law):
        ...     shapes = (sr.Shape("c", 0.2, 20),)
        ...     def log_pdf(self, xp, z, c): return xp.log(c) - (c + 1) * xp.softplus(z)
        ...     def log_sf(self, xp, z, c): return -c * xp.softplus(z)
        ...
        >>> sr.register_law("lomax", Lomax())
        >>> sorted(sr.fit("ntds", "lomax", bootstrap=0).mle.params)
        ['a', 'b', 'c']
    """

    shapes: ClassVar[tuple[Shape, ...]] = ()
    detected: ClassVar[tuple[float, float]] = (1.0, 1.0)
    #: Whether the density at time 0 is positive, and cannot be made as large as one likes.
    regular_at_zero: ClassVar[bool] = False
    #: Whether `quantile` is written in `xp` alone, so that PyMC can use it.
    closed_form: ClassVar[bool] = False
    #: The range of w, the coordinate that `locate` takes, over which an MLE is sought.
    reach: ClassVar[tuple[float, float]] = (-45.0, 45.0)

    def log_pdf(self, xp: Namespace[T], z: T, *shapes: T) -> T:
        """Return the log density at the time exp(`z`), given the `shapes`, using `xp`."""
        raise NotImplementedError

    def log_sf(self, xp: Namespace[T], z: T, *shapes: T) -> T:
        """Return the log survival function at the time exp(`z`), given the `shapes`, using
        `xp`.
        """
        return -xp.exp(self.log_cumhaz(xp, z, *shapes))

    def log_cumhaz(self, xp: Namespace[T], z: T, *shapes: T) -> T:
        """Return the log cumulative hazard at the time exp(`z`), given the `shapes`, using `xp`."""
        return xp.log(-self.log_sf(xp, z, *shapes))

    def locate(self, xp: Namespace[T], w: T, *shapes: T) -> T:
        """Return a cheap approximation to the z at which log H equals w.

        Searches move in w, so a good approximation straightens the ridges of the likelihood. It
        must be linear in w unless `chart` is overridden too.
        """
        return w

    def quantile(self, xp: Namespace[T], log_h: T, *shapes: T, **named: object) -> T:
        """Return the z at which log H is `log_h`, given the `shapes`, using
        `xp`.

        The root is found numerically unless a subclass gives a formula. `named` keywords are
        ignored.
        """
        at, *held = map(np.asarray, (log_h, *shapes))  # PyMC calls only a `closed_form`
        return xp.asarray(self.solve(at, self.locate(NUMPY, at, *held), tuple(held)))

    def chart(self, xp: Namespace[T], y: T, *shapes: T) -> tuple[T, T]:
        """Return a z at which logit F is roughly y, and log dz/dy.

        NUTS moves in y when `quantile` has no closed form.
        """
        origin, one = (self.locate(xp, xp.asarray(w), *shapes) for w in (0.0, 1.0))
        log_h = xp.log_softplus(y)
        return self.locate(xp, log_h, *shapes), xp.log(one - origin) - log_h - xp.softplus(-y)

    def unchart(self, xp: Namespace[T], z: T, *shapes: T) -> T:
        """Return the y that `chart` maps to z."""
        origin, one = (self.locate(xp, xp.asarray(w), *shapes) for w in (0.0, 1.0))
        return xp.log_expm1((z - origin) / (one - origin))

    def log_slope(self, xp: Namespace[T], z: T, log_h: T, *shapes: T) -> T:
        """Return the log of d(log H)/dz, given the value of log H at z."""
        return z + self.log_pdf(xp, z, *shapes) + xp.exp(log_h) - log_h

    def solve(self, log_h: Array, start: Array, shapes: tuple[Array, ...]) -> Array:
        """Return `quantile`, found by Newton's method from `start`."""

        def error(z: Array, log_h: Array, *shapes: Array) -> tuple[Array, Array]:
            reached = self.log_cumhaz(NUMPY, z, *shapes)
            return reached - log_h, np.exp(self.log_slope(NUMPY, z, reached, *shapes))

        return solve_increasing(error, start, log_h, *shapes)


class RateMixture(Law, ABC):
    """An exponential distribution with a random rate G, which a bug keeps for all its failures."""

    @abstractmethod
    def log_moment(self, xp: Namespace[T], z: T, hits: T, *shapes: T) -> T:
        """Return log E[G^hits · exp(−G·x)], the likelihood of so many failures of one bug by x."""

    @abstractmethod
    def draw_rates(self, rng: np.random.Generator, n: int, *shapes: Array) -> Array:
        """Draw the rate G of each of n bugs."""


#: The Beta prior on the chance of detection for a distribution whose free shape keeps "almost
#: nothing found yet" plausible. Under a uniform prior its intervals sit too high. This one makes
#: −log S exponential with a mean of 2 instead of 1.
_MOSTLY_FOUND = (1.0, 0.5)


class Exponential(RateMixture):
    """The exponential distribution, S = exp(−x)."""

    regular_at_zero = closed_form = True

    def log_pdf(self, xp: Namespace[T], z: T) -> T:
        return -xp.exp(z)

    def log_cumhaz(self, xp: Namespace[T], z: T) -> T:
        return z

    def quantile(self, xp: Namespace[T], log_h: T) -> T:
        return log_h

    def log_moment(self, xp: Namespace[T], z: T, hits: T) -> T:
        return -xp.exp(z)

    def draw_rates(self, rng: np.random.Generator, n: int) -> Array:
        return np.ones(n)


class _PowerOfTime(Law):
    """A distribution that depends on time only through xᶜ, so that 1/c is the scale of log time."""

    reach = (-45.0, 600.0)
    closed_form = True

    def locate(self, xp: Namespace[T], w: T, c: T) -> T:
        return w / c


class Weibull(_PowerOfTime):
    """The Weibull distribution, S = exp(−xᶜ)."""

    shapes = (Shape("c", 0.3, 6.0),)
    detected = _MOSTLY_FOUND

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        return xp.log(c) + (c - 1) * z - xp.exp(c * z)

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        return c * z

    def quantile(self, xp: Namespace[T], log_h: T, c: T) -> T:
        return log_h / c


class Gamma(Law):
    """The gamma distribution, f = xᶜ⁻¹ exp(−x) / Γ(c)."""

    shapes = (Shape("c", 0.25, 5.0),)
    detected = _MOSTLY_FOUND

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        return (c - 1) * z - xp.exp(z) - xp.gammaln(c)

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        # The incomplete gamma functions underflow in both tails, and their gradient is NaN at 0.
        # There a series (left) and a continued fraction (right) take over.
        x = xp.exp(z)
        kernel = c * z - x - xp.gammaln(c)
        left, right = (kernel < -600) | (z < -600), (kernel < -600) & (x > c)
        safe = xp.where(left, c, x)
        series = kernel - xp.log(c) - xp.log1p(-xp.minimum(x, c) / (c + 1))
        far = xp.maximum(x - c, 10 * xp.sqrt(c) + 10)
        fraction = kernel - xp.log(far + 1 - (1 - c) / (far + 3 - 2 * (2 - c) / (far + 5)))
        inside = xp.log(xp.gamma_cumhaz(c, safe))
        return xp.where(right, xp.log(-xp.minimum(fraction, -1.0)), xp.where(left, series, inside))

    def locate(self, xp: Namespace[T], w: T, c: T) -> T:
        return xp.log(c + 0.5) + w * xp.sqrt(c + 2) / (c * xp.sqrt(3.0))

    def quantile(self, xp: Namespace, log_h: Array, c: Array) -> Array:
        hazard = np.exp(log_h)
        start = np.log(special.gammaincinv(c, -np.expm1(-hazard)))
        tail = np.where(log_h < 0, (log_h + special.gammaln(c + 1)) / c, np.log(hazard + c))
        return self.solve(log_h, np.where(np.isfinite(start), start, tail), (c,))


class DelayedS(Law):
    """The gamma distribution with shape 2, S = (1 + x) exp(−x)."""

    def log_pdf(self, xp: Namespace[T], z: T) -> T:
        return z - xp.exp(z)

    def log_cumhaz(self, xp: Namespace[T], z: T) -> T:
        small, large = xp.exp(xp.minimum(z, -6.0)), xp.exp(xp.maximum(z, -8.0))
        series = 2 * z + xp.log(0.5 - small * (1 / 3 - small * (0.25 - small / 5)))
        return xp.where(z < -7, series, xp.log(large - xp.log1p(large)))

    def locate(self, xp: Namespace[T], w: T) -> T:
        return 0.75 + 0.6 * w


class Pareto(RateMixture):
    """The Pareto distribution of the second kind, S = (1 + x)⁻ᶜ, in which the rates are gamma."""

    shapes = (Shape("c", 0.2, 20.0, reach=(-30.0, 25.0)),)
    closed_form = True

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        return xp.log(c) - (c + 1) * xp.softplus(z)

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        return xp.log(c) + xp.log_softplus(z)

    def quantile(self, xp: Namespace[T], log_h: T, c: T) -> T:
        return xp.log_expm1(log_h - xp.log(c))

    def locate(self, xp: Namespace[T], w: T, c: T) -> T:
        return w + 1 - xp.log1p(c)

    def log_moment(self, xp: Namespace[T], z: T, hits: T, c: T) -> T:
        return xp.log_falling(c - 1, hits) - (c + hits) * xp.softplus(z)

    def draw_rates(self, rng: np.random.Generator, n: int, c: float) -> Array:
        return rng.gamma(c, size=n)


class LogNormal(Law):
    """The log-normal distribution, F = Φ(z / c)."""

    shapes = (Shape("c", 0.35, 4.0, reach=(-9.0, 12.0)),)
    detected = _MOSTLY_FOUND
    reach = (-7.6, 7.6)

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        return -z - 0.5 * (z / c) ** 2 - (xp.log(c) + LOG_SQRT_2PI)

    def log_sf(self, xp: Namespace[T], z: T, c: T) -> T:
        return xp.log_ndtr(-z / c)

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        score = z / c
        left = xp.where(score < 0, score, -score)
        tail = xp.log_ndtr(left)
        return xp.where(score < 0, xp.log_hazard(tail), xp.log(-tail))

    def quantile(self, xp: Namespace[T], log_h: T, c: T) -> T:
        left = special.ndtri_exp(xp.log_chance(xp.minimum(log_h, 0.5)))
        return c * xp.where(log_h < 0, left, -special.ndtri_exp(-xp.exp(xp.maximum(log_h, -0.5))))

    def locate(self, xp: Namespace[T], w: T, c: T) -> T:
        return c * xp.sinh(w)

    def chart(self, xp: Namespace[T], y: T, c: T) -> tuple[T, T]:
        return c * y / 1.7, xp.log(c / 1.7)

    def unchart(self, xp: Namespace[T], z: T, c: T) -> T:
        return 1.7 * z / c


class LogLogistic(_PowerOfTime):
    """The log-logistic distribution, S = 1 / (1 + xᶜ)."""

    shapes = (Shape("c", 0.35, 5.0),)

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        return xp.log(c) + (c - 1) * z - 2 * xp.softplus(c * z)

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        return xp.log_softplus(c * z)

    def quantile(self, xp: Namespace[T], log_h: T, c: T) -> T:
        return xp.log_expm1(log_h) / c


class Frechet(_PowerOfTime):
    """The Fréchet distribution, F = exp(−x⁻ᶜ), in which log time is a Gumbel maximum."""

    shapes = (Shape("c", 0.15, 3.0, reach=(-18.0, 9.0)),)
    reach = (-13.5, 600.0)

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        return xp.log(c) - (c + 1) * z - xp.exp(-c * z)

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        return xp.log_hazard(-xp.exp(-c * z), xp.log_chance(-c * z))

    def quantile(self, xp: Namespace[T], log_h: T, c: T) -> T:
        return -xp.log_hazard(-xp.exp(log_h), xp.log_chance(log_h)) / c


class TwoRates(Law):
    """A mixture of two exponentials, S = d e⁻ˣ + (1 − d) exp(−c x).

    A share d of the faults are easy to find, and the rest fail at c times their rate.
    """

    shapes = (
        Shape("c", 0.02, 0.8, "unit", reach=(-35.0, 20.0)),
        Shape("d", 0.05, 0.95, "unit", reach=(-35.0, 20.0)),
    )

    def log_pdf(self, xp: Namespace[T], z: T, c: T, d: T) -> T:
        x = xp.exp(z)
        return xp.log(d * xp.exp((c - 1) * x) + (1 - d) * c) - c * x

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T, d: T) -> T:
        x = xp.exp(z)
        return xp.log(c * x - xp.log1p(d * xp.expm1((c - 1) * x)))

    def locate(self, xp: Namespace[T], w: T, c: T, d: T) -> T:
        return w + 1


#: The nodes and weights of the two trapezoid rules of `LogNormalRates`. The first rule is over a
#: standard normal score, and the second is over offsets from the peak of an integrand.
_SCORES = np.arange(-7.5, 13.0, 0.125)
_SCORE_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_STEPS = np.linspace(-2.8, 2.4, 40)
_OFFSETS = 2 * np.sinh(_STEPS)
_LOG_OFFSET_WEIGHTS = np.log(2 * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0]))


class LogNormalRates(RateMixture):
    """An exponential distribution with log-normal rates, S = E[exp(−G x)].

    log G is normal with mean 0 and standard deviation c. No closed form exists, so the integrals
    are trapezoid sums. They are good to about six digits for c up to 5, and to three at the end of
    its reach.
    """

    shapes = (Shape("c", 0.4, 5.0, reach=(-9.0, 2.5)),)

    def log_moment(self, xp: Namespace[T], z: T, hits: T, c: T) -> T:
        # The integrand over y = log G peaks at c²·hits − W, where W + log W = target.
        target = z + 2 * xp.log(c) + c * c * hits
        log_w = xp.log_softplus(target)
        for _ in range(3):
            log_w = log_w - (xp.exp(log_w) + log_w - target) / (xp.exp(log_w) + 1)
        width = c / xp.sqrt(1 + xp.exp(log_w))
        y = xp.column(log_w - 2 * xp.log(c) - z) + xp.column(width) * _OFFSETS
        terms = xp.column(hits) * y - xp.exp(xp.column(z) + y) - 0.5 * (y / xp.column(c)) ** 2
        return xp.logsumexp(terms + _LOG_OFFSET_WEIGHTS) + xp.log(width / c) - LOG_SQRT_2PI

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        return self.log_moment(xp, z, xp.asarray(1.0), c)

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        rates = xp.exp(xp.minimum(xp.column(z) + xp.column(c) * _SCORES, 6.0))
        log_cdf = xp.log(-xp.dot(xp.expm1(-rates), _SCORE_WEIGHTS))
        near = xp.log1mexp(xp.minimum(log_cdf, -1e-8))
        log_sf = xp.where(log_cdf < -1e-7, near, self.log_moment(xp, z, xp.asarray(0.0), c))
        return xp.log_hazard(log_cdf, log_sf)

    def locate(self, xp: Namespace[T], w: T, c: T) -> T:
        return w * xp.sqrt(1 + c * c / 3)

    def draw_rates(self, rng: np.random.Generator, n: int, c: float) -> Array:
        return rng.lognormal(0.0, c, n)


_ROOT_HALF = math.sqrt(0.5)


class TruncatedLogistic(Law):
    """The logistic distribution truncated at 0, F = (1 − e⁻ˣ) / (1 + c e⁻ˣ).

    This gives Ohba's inflection S curve. In each truncated distribution, c places the peak.
    """

    shapes = (Shape("c", 0.05, 200.0, reach=(-30.0, 600.0)),)
    regular_at_zero = closed_form = True

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        x = xp.exp(z)
        return xp.log1p(c) - x - 2 * xp.log1p(c * xp.exp(-x))

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        return xp.log_softplus(xp.log_expm1(z) - xp.log1p(c))

    def quantile(self, xp: Namespace[T], log_h: T, c: T) -> T:
        return xp.log_softplus(xp.log_expm1(log_h) + xp.log1p(c))

    def locate(self, xp: Namespace[T], w: T, c: T) -> T:
        return w + 0.5


class TruncatedGumbelMax(Law):
    """The Gumbel distribution of maxima truncated at 0, S = (1 − exp(−c e⁻ˣ)) / (1 − e⁻ᶜ).

    This gives the Gompertz growth curve.
    """

    shapes = (Shape("c", 0.1, 30.0, reach=(-30.0, 13.5)),)
    regular_at_zero = closed_form = True

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        x = xp.exp(z)
        return (xp.log(c) - xp.log1mexp(-c)) - x - c * xp.exp(-x)

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        log_c, kept, x = xp.log(c), xp.log1mexp(-c), xp.exp(z)
        log_cdf = xp.log_chance(log_c + xp.log_chance(z)) - c * xp.exp(-x) - kept
        return xp.log_hazard(log_cdf, xp.log_chance(log_c - x) - kept)

    def quantile(self, xp: Namespace[T], log_h: T, c: T) -> T:
        log_c, kept = xp.log(c), xp.log1mexp(-c)
        spent = xp.log_softplus(xp.log_chance(log_h) + c + kept) - log_c  # log(1 − e⁻ˣ)
        left = xp.log_hazard(kept - xp.exp(log_h)) - log_c  # log e⁻ˣ
        return xp.log_hazard(spent, left)


class TruncatedGumbelMin(Law):
    """The Gumbel distribution of minima truncated at 0, S = exp(−(eˣ − 1) / c).

    This is the Gompertz distribution of mortality.
    """

    shapes = (Shape("c", 0.1, 100.0, reach=(-25.0, 600.0)),)
    regular_at_zero = closed_form = True

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        x = xp.exp(z)
        return x - xp.log(c) - xp.expm1(x) / c

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        return xp.log_expm1(z) - xp.log(c)

    def quantile(self, xp: Namespace[T], log_h: T, c: T) -> T:
        return xp.log_softplus(log_h + xp.log(c))

    def locate(self, xp: Namespace[T], w: T, c: T) -> T:
        return w / 2 + xp.log_softplus(xp.log(c))


class TruncatedNormal(Law):
    """The normal distribution truncated at 0, S = Φ(c − x) / Φ(c)."""

    shapes = (Shape("c", -3.0, 4.0, "real", reach=(-11.5, 7.6)),)
    regular_at_zero = True

    def log_pdf(self, xp: Namespace[T], z: T, c: T) -> T:
        x = xp.exp(z)
        start = xp.log(xp.erfcx(xp.abs(c) * _ROOT_HALF) / 2)
        return (_log_odds(xp, c, start) - start - LOG_SQRT_2PI) + x * (c - x / 2)

    def log_cumhaz(self, xp: Namespace[T], z: T, c: T) -> T:
        # `log_ratio` compares the normal tail beyond |x − c| with that beyond |c|. It gives the
        # survival after the peak, and the CDF before it, where the survival rounds to 1.
        x = xp.exp(z)
        start = xp.log(xp.erfcx(xp.abs(c) * _ROOT_HALF) / 2)
        log_ratio = xp.log(xp.erfcx(xp.abs(x - c) * _ROOT_HALF) / 2) - start + x * (c - x / 2)
        log_odds = _log_odds(xp, c, start)
        before = xp.where(x < c, xp.maximum(log_ratio, 1e-300), 1.0)
        log_cdf = xp.minimum(log_odds + before + xp.log(-xp.expm1(-before)), -0.5)
        early = xp.maximum(log_cdf, -700.0)
        hazard = xp.where(x < c, -xp.log1p(-xp.exp(early)), -log_ratio - log_odds)
        exact = xp.where((x < c) & (log_cdf < -40), log_cdf, xp.log(xp.maximum(hazard, 1e-305)))
        at_zero = log_odds - start - LOG_SQRT_2PI
        brief = z + at_zero + x * (xp.exp(at_zero) + c) / 2
        return xp.where(x * (1 + xp.abs(c)) < 1e-5, brief, exact)

    def locate(self, xp: Namespace[T], w: T, c: T) -> T:
        return w + 0.5


def _log_odds(xp: Namespace[T], c: T, start: T) -> T:
    """Return log[Φ(−|c|) / Φ(c)], where `start` is log Φ(−|c|) + c²/2."""
    tail = start - c * c / 2
    return xp.where(c > 0, tail - xp.log1p(-xp.exp(tail)), 0.0)


#: The log times at which `fingerprint` evaluates the formulas.
_TRIED = np.linspace(-12, 6, 73)


def _instructions(code: CodeType) -> Iterator[object]:
    """Yield a function's bytecode and constants, which do not change with its place or comments."""
    yield code.co_code, code.co_names
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _instructions(each)
        else:
            yield sorted(map(repr, each)) if isinstance(each, frozenset) else each


@quiet()
def fingerprint(law: Law | None) -> str:
    """Return a digest that changes when a user edits their own distribution.

    It covers the code of the user's classes. It also covers the values of the formulas at some
    trial points, since those change with any other code that the classes call.
    """
    if law is None:
        return ""
    parts: list[object] = [
        law.shapes,
        law.detected,
        law.regular_at_zero,
        law.closed_form,
        law.reach,
    ]
    for kind in type(law).__mro__:
        if not kind.__module__.startswith("bayes_sr."):
            methods = (getattr(kind, name, None) for name in sorted(vars(kind)))
            parts += [[*_instructions(f.__code__)] for f in methods if isinstance(f, FunctionType)]
    for score in (-1.1, 0.3, 1.2):
        shapes = [s.map.value(NUMPY, s.normal[0] + score * s.normal[1]) for s in law.shapes]
        for formula in (law.log_pdf, law.log_sf, law.log_cumhaz):
            parts.append([f"{value:.8g}" for value in np.ravel(formula(NUMPY, _TRIED, *shapes))])
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
