"""Location-scale laws cut off at time 0. In the formulas x = b·t, and c places the peak."""

import math

from ...numerics.arrays import LOG_SQRT_2PI, Array, Namespace
from ..shapes import Shape
from .base import Law


class TruncatedLogistic(Law):
    """F = (1 − e⁻ˣ) / (1 + c e⁻ˣ), which is Ohba's inflection S curve."""

    shapes = (Shape("c", 0.05, 200.0, reach=(-30.0, 600.0)),)
    regular_at_zero = closed_form = True

    def log_pdf(self, xp: Namespace, z: Array, c: Array) -> Array:
        x = xp.exp(z)
        return xp.log1p(c) - x - 2 * xp.log1p(c * xp.exp(-x))

    def log_cumhaz(self, xp: Namespace, z: Array, c: Array) -> Array:
        return xp.log_softplus(xp.log_expm1(z) - xp.log1p(c))

    def quantile(self, xp: Namespace, log_h: Array, c: Array) -> Array:
        return xp.log_softplus(xp.log_expm1(log_h) + xp.log1p(c))

    def locate(self, xp: Namespace, w: Array, c: Array) -> Array:
        return w + 0.5


class TruncatedGumbelMax(Law):
    """S = (1 − exp(−c e⁻ˣ)) / (1 − e⁻ᶜ), which is the Gompertz growth curve."""

    shapes = (Shape("c", 0.1, 30.0, reach=(-30.0, 13.5)),)
    regular_at_zero = closed_form = True

    def log_pdf(self, xp: Namespace, z: Array, c: Array) -> Array:
        x = xp.exp(z)
        return (xp.log(c) - xp.log1mexp(-c)) - x - c * xp.exp(-x)

    def log_cumhaz(self, xp: Namespace, z: Array, c: Array) -> Array:
        log_c, kept, x = xp.log(c), xp.log1mexp(-c), xp.exp(z)
        log_cdf = xp.log_chance(log_c + xp.log_chance(z)) - c * xp.exp(-x) - kept
        return xp.log_hazard(log_cdf, xp.log_chance(log_c - x) - kept)

    def quantile(self, xp: Namespace, log_h: Array, c: Array) -> Array:
        log_c, kept = xp.log(c), xp.log1mexp(-c)
        spent = xp.log_softplus(xp.log_chance(log_h) + c + kept) - log_c  # log(1 − e⁻ˣ)
        left = xp.log_hazard(kept - xp.exp(log_h)) - log_c  # log e⁻ˣ
        return xp.log_hazard(spent, left)


class TruncatedGumbelMin(Law):
    """S = exp(−(eˣ − 1) / c), which is the Gompertz law of mortality."""

    shapes = (Shape("c", 0.1, 100.0, reach=(-25.0, 600.0)),)
    regular_at_zero = closed_form = True

    def log_pdf(self, xp: Namespace, z: Array, c: Array) -> Array:
        x = xp.exp(z)
        return x - xp.log(c) - xp.expm1(x) / c

    def log_cumhaz(self, xp: Namespace, z: Array, c: Array) -> Array:
        return xp.log_expm1(z) - xp.log(c)

    def quantile(self, xp: Namespace, log_h: Array, c: Array) -> Array:
        return xp.log_softplus(log_h + xp.log(c))

    def locate(self, xp: Namespace, w: Array, c: Array) -> Array:
        return w / 2 + xp.log_softplus(xp.log(c))


class TruncatedNormal(Law):
    """S = Φ(c − x) / Φ(c)."""

    shapes = (Shape("c", -3.0, 4.0, "real", reach=(-11.5, 7.6)),)
    regular_at_zero = True

    def log_pdf(self, xp: Namespace, z: Array, c: Array) -> Array:
        x = xp.exp(z)
        return _log_normal_hazard(xp, -c) + x * (c - x / 2)

    def log_cumhaz(self, xp: Namespace, z: Array, c: Array) -> Array:
        # Before the peak the two survivals both round to 1, so the law is mirrored there.
        x = xp.exp(z)
        early = x < c
        at_start, at_end = _log_normal_hazard(xp, -c), _log_normal_hazard(xp, xp.abs(x - c))
        fall = x * (x / 2 - c)
        drop = xp.where(early, _log_normal_hazard(xp, c) - at_end - fall, at_end - at_start + fall)
        drop = xp.maximum(drop, 1e-300)
        log_cdf = at_start - at_end - fall + xp.log(-xp.expm1(-drop))
        exact = xp.where(early, xp.log_hazard(xp.minimum(log_cdf, -0.5)), xp.log(drop))
        brief = x * (1 + xp.abs(c)) < 1e-5
        slope = xp.exp(at_start) + c  # of the log hazard, at time 0
        return xp.where(brief, z + at_start + x * slope / 2, exact)

    def locate(self, xp: Namespace, w: Array, c: Array) -> Array:
        return w + 0.5


def _log_normal_hazard(xp: Namespace, y: Array) -> Array:
    """log of φ(y) / (1 − Φ(y))."""
    scaled, half_square = xp.erfcx(xp.abs(y) / math.sqrt(2)) / 2, y * y / 2
    left = -half_square - xp.log1p(-scaled * xp.exp(-half_square))
    return xp.where(y < 0, left, -xp.log(scaled)) - LOG_SQRT_2PI
