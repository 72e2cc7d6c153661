"""The grid engine: adaptive quadrature over θ, with an estimate of its error.

The first coordinate is cut into panels with a 7-point Lobatto-Kronrod rule, which are halved until
the embedded 4-point rule agrees. Each value of that coordinate is a *row*. For a finite model it
fixes S, so halving also goes on until neighbouring rows give overlapping distributions of the
remaining faults, whose mixture is then smooth. Along each row, the other coordinates get a sinh-
spaced trapezoid rule that is moved and stretched to match the row's own mean and covariance.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.tempering import systematic_sample
from bayes_sr.errors import ModelError
from bayes_sr.models import Theta
from bayes_sr.numerics.arrays import NUMPY, Array, quiet

_NODES = (1 + np.array([-1, -((2 / 3) ** 0.5), -(0.2**0.5), 0, 0.2**0.5, (2 / 3) ** 0.5, 1])) / 2
_KRONROD = np.array([77, 432, 625, 672, 625, 432, 77]) / 2940
_LOBATTO = np.array([1, 0, 5, 0, 5, 0, 1]) / 12
#: The edges of the first panels, in log H.
_HAZARD_EDGES = np.array([-32.0, -16.0, -8.0, -4.0, -2.0, 0.0, 2.0, 5.0, 22.0])
#: Multipliers of the first coordinate, which give each row an offset in each inner coordinate.
_STAGGER = (997.0, 1613.1, 2610.3, 4223.7)
_MOST_ROWS = 60_000


@dataclass(frozen=True)
class _Rule:
    """The inner rule: so many points along each of `d` coordinates, and how far they reach."""

    d: int
    points: int
    reach: float

    @property
    def step(self) -> float:
        return 2 * self.reach / max(self.points - 1, 1)

    @cached_property
    def _line(self) -> Array:
        return np.linspace(-self.reach, self.reach, self.points)

    @cached_property
    def _index(self) -> Array:
        return np.indices(self.d * [self.points]).reshape(self.d, self.points**self.d).T

    @cached_property
    def nodes(self) -> Array:
        return 2 * np.sinh(self._line[self._index])

    @cached_property
    def log_weights(self) -> Array:
        return np.log(2 * np.cosh(self._line[self._index]) * self.step).sum(axis=1)

    @property
    def doubled(self) -> Array:
        """Return the factors on the weights that give the rule with twice the step."""
        return 2.0**self.d * (self._index % 2 == 0).all(axis=1)

    def coordinates(self, lead: Array, centre: Array, stretch: Array) -> list[Array]:
        """Return each coordinate at the nodes of some rows, with an axis for each inner one.

        `stretch` is lower triangular, so a coordinate varies only along the axes up to its own.
        Formulas then work out what the early coordinates fix once, and not at every node.
        """
        axes = np.meshgrid(*self.d * [2 * np.sinh(self._line)], indexing="ij", sparse=True)
        by_row = (-1, *self.d * [1])
        inner = [
            centre[:, j].reshape(by_row)
            + sum(stretch[:, j, k].reshape(by_row) * axes[k] for k in range(j + 1))
            for j in range(self.d)
        ]
        return [lead.reshape(by_row), *inner]


#: The points and the reach of the inner rule, by the number of inner coordinates.
_USUAL = (1, 0.0), (25, 2.4), (17, 2.1), (11, 1.75), (7, 1.4)
_ROUGH = (1, 0.0), (25, 2.4), (9, 1.6), (7, 1.4), (7, 1.4)


class _Rows(NamedTuple):
    """Values of the first coordinate, each with its own placement of the inner rule.

    Attributes:
        lead: the first coordinate.
        centre, stretch: the linear map from the rule's nodes to the other coordinates.
        log_mass: the log of the row's integral, which is the sum of the exponentials of `terms`.
    """

    lead: Array
    centre: Array
    stretch: Array
    log_mass: Array
    terms: Array

    def joined(self, other: "_Rows") -> "_Rows":
        return _Rows(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


def _log_density(joint: Joint, rule: _Rule, lead: Array, centre: Array, stretch: Array) -> Array:
    """Return the log density at each node of each row."""
    values = np.empty((lead.size, *rule.d * [rule.points]))
    piece = max(joint.likelihood.piece // len(rule.nodes), 1)
    for part in (slice(at, at + piece) for at in range(0, lead.size, piece)):
        values[part] = joint.log_density(rule.coordinates(lead[part], centre[part], stretch[part]))
    return np.where(values < np.inf, values, -np.inf).reshape(lead.size, -1)


def _fit_rows(
    joint: Joint, lead: Array, centre: Array, stretch: Array, rule: _Rule, top: float
) -> _Rows:
    """Return rows with fitted inner rules, sparing those far below the log mass `top`."""
    d, nodes = rule.d, rule.nodes
    # Each row's rule is moved by part of a step, or a shape would take the same few values in all.
    phase = np.outer(lead, _STAGGER[:d]) % 1 - 0.5
    centre = centre + (stretch @ phase[..., None])[..., 0] * 2 * rule.step
    terms, log_mass = np.empty((lead.size, len(nodes))), np.full(lead.size, -np.inf)
    rows, along = np.arange(lead.size), joint.log_row(lead)
    for attempt in range(16, -1, -1):
        volume = np.log(np.diagonal(stretch[rows], axis1=1, axis2=2)).sum(axis=1)
        terms[rows] = _log_density(joint, rule, lead[rows], centre[rows], stretch[rows])
        terms[rows] += (volume + along[rows])[:, None] + rule.log_weights
        before, log_mass[rows] = log_mass[rows], NUMPY.logsumexp(terms[rows])
        if d == 0 or attempt == 0:
            break
        share = np.nan_to_num(special.softmax(terms[rows], axis=1))
        mean = share @ nodes
        spread = (share[:, None] * nodes.T) @ nodes - mean[:, None] * mean[:, :, None]
        spread += 0.03 * np.eye(d) * (1 + (mean**2).sum(axis=1) / 4)[:, None, None]
        sizes = np.linalg.eigvalsh(spread)
        misfit = ((mean**2).sum(axis=1) > 0.8) | (sizes[:, 0] < 0.5) | (sizes[:, -1] > 2.0)
        hope = log_mass[rows] + 4 * np.abs(log_mass[rows] - before)
        again = misfit & (hope > max(top, log_mass.max()) - 20)
        rows = rows[again]
        if rows.size == 0:
            break
        centre[rows] += (stretch[rows] @ mean[again, :, None])[..., 0]
        stretch[rows] = stretch[rows] @ np.linalg.cholesky(spread[again])
    return _Rows(lead, centre, stretch, log_mass, terms)


def _between(known: _Rows, lead: Array) -> tuple[Array, Array]:
    """Return the centres and stretches for new rows, interpolated from their neighbours."""
    order = np.argsort(known.lead)
    position = np.interp(lead, known.lead[order], np.arange(order.size))
    left = np.minimum(position.astype(int), order.size - 2)
    share, low, high = position - left, order[left], order[left + 1]
    centre = known.centre[low] + share[:, None] * (known.centre[high] - known.centre[low])
    stretch = known.stretch[low] + share[:, None, None] * (known.stretch[high] - known.stretch[low])
    return centre, stretch


def _too_coarse(joint: Joint, ends: Array) -> Array:
    """Return which panels span too many remaining faults for seven rows to bridge smoothly."""
    likelihood = joint.likelihood
    if not likelihood.model.finite:
        return np.zeros(len(ends), bool)
    means, excess = joint.prior.total.rest(max(likelihood.found, 1), ends)
    floor = 0.001 if likelihood.dimension == 1 else 0.015
    width = np.maximum(np.sqrt(means * (1 + excess)), floor * means) + 0.3
    return means[:, 0] - means[:, 1] > (9 if likelihood.tied else 5) * np.sqrt(width.prod(axis=1))


def _integrate(joint: Joint, rule: _Rule, rough: bool) -> tuple[_Rows, Array, float, float]:
    """Return the rows, the log of each one's weight, and the outer and the inner error."""
    likelihood = joint.likelihood
    normals = [shape.normal for shape in joint.shapes]
    if likelihood.tied:
        normals.append((0.0, 0.4))
    if likelihood.model.finite:
        edges = _HAZARD_EDGES
    else:
        mean, sd = normals.pop(0)
        low, high = (wall[0] for wall in likelihood.reach)
        edges = np.unique(np.clip(mean + sd * np.array([-40, -8, -3, 0, 3, 8, 40]), low, high))
    means, sds = np.array(normals).reshape(-1, 2).T
    tolerance = 1e-7 if not rule.d else 1e-2 if rough else 1e-4

    lead = np.append((edges[:-1, None] + np.diff(edges)[:, None] * _NODES[:-1]).ravel(), edges[-1])
    start = np.tile(means, (lead.size, 1)), np.tile(np.diag(sds), (lead.size, 1, 1))
    rows = _fit_rows(joint, lead, *start, rule, -np.inf)
    panels = 6 * np.arange(edges.size - 1)[:, None] + np.arange(7)
    while True:
        top, ends = rows.log_mass[panels].max(), rows.lead[panels[:, [0, -1]]]
        if not np.isfinite(top):
            raise joint.ruled_out()
        widths, density = ends[:, 1] - ends[:, 0], np.exp(rows.log_mass[panels] - top)
        mass = widths * (density @ _KRONROD)
        errors = np.abs(mass - widths * (density @ _LOBATTO)) / mass.sum()
        coarse = (mass > tolerance * mass.sum()) & (not rough and _too_coarse(joint, ends))
        split = ((errors > tolerance) | coarse) & (widths > 1e-7)
        if not split.any() or rows.lead.size * len(rows.terms[0]) ** 0.5 > _MOST_ROWS:
            break
        halves = np.concatenate([panels[split][:, [0, 3]], panels[split][:, [3, 6]]])
        low, high = rows.lead[halves].T
        lead = (low[:, None] + (high - low)[:, None] * _NODES[1:-1]).ravel()
        fresh = rows.lead.size + np.arange(lead.size).reshape(-1, 5)
        rows = rows.joined(_fit_rows(joint, lead, *_between(rows, lead), rule, top))
        panels = np.vstack([panels[~split], np.hstack([halves[:, :1], fresh, halves[:, 1:]])])

    weights = np.bincount(panels.ravel(), (widths[:, None] * _KRONROD).ravel(), rows.lead.size)
    scale = top + np.log(mass.sum())
    share = np.exp(rows.terms - scale + np.log(weights)[:, None])
    # Doubling a trapezoid rule's step takes about the square root of its error.
    inner = float(np.abs(share @ (1 - rule.doubled)).sum()) ** 2
    beyond = 30 * np.exp(rows.log_mass[[0, 6 * (edges.size - 1)]] - scale).sum()
    return rows, np.log(weights), float(errors.sum() + beyond), inner


@quiet()
def grid_posterior(joint: Joint, rough: bool = False) -> Posterior:
    """Return the posterior by quadrature.

    A `rough` one has enough nodes for a forecast, but too few for the bugs remaining.
    """
    likelihood = joint.likelihood
    if (fewer := likelihood.condensed()) is not likelihood and (rough or likelihood.dimension > 1):
        quick = _on_grid(replace(joint, likelihood=fewer), rough)
        if _stands_for(quick, joint):
            return replace(quick, joint=joint)
    return _on_grid(joint, rough)


def _stands_for(quick: Posterior, joint: Joint) -> bool:
    """Return whether condensed data have the real data's likelihood, across their posterior."""
    shares = np.append(np.linspace(0.05, 0.95, 10), [1e-4, 1e-3, 0.01, 0.99, 0.999, 0.9999])
    theta = quick.nodes.take(np.searchsorted(quick.weights.cumsum(), shares))
    gaps = quick.joint.log_seen(NUMPY, theta)[1] - joint.log_seen(NUMPY, theta)[1]
    return bool(np.all(np.abs(gaps) < 0.01))


def _on_grid(joint: Joint, rough: bool) -> Posterior:
    """Return the posterior of the data as they are, refining the inner rule once if need be."""
    likelihood = joint.likelihood
    if likelihood.dimension == 0:
        only = float(joint.log_density([]))
        theta = likelihood.theta(NUMPY, []).broadcast(1)
        return Posterior(joint, "grid", theta, np.ones(1), error=0.0, log_evidence=only)
    if likelihood.dimension > len(_USUAL):
        raise ModelError("The grid takes at most 5 parameters. Fix one, or use --engine pymc.")
    rough = rough and likelihood.dimension > 1
    rule = _Rule(likelihood.dimension - 1, *(_ROUGH if rough else _USUAL)[likelihood.dimension - 1])
    rows, log_weights, outer, inner = _integrate(joint, rule, rough)
    if inner > 2e-3 and likelihood.dimension <= 3 and not rough:
        rule = replace(rule, points=2 * rule.points - 1)
        rows, log_weights, outer, inner = _integrate(joint, rule, rough)
    terms = (rows.terms + log_weights[:, None]).ravel()
    log_evidence = float(NUMPY.logsumexp(terms))
    weights = np.exp(terms - log_evidence)
    kept = weights > (1e-15 if likelihood.dimension == 1 else 1e-6 / weights.size)
    shape = (rows.lead.size, *rule.d * [rule.points])
    theta = likelihood.theta(NUMPY, rule.coordinates(rows.lead, rows.centre, rows.stretch))
    nodes = theta.map(lambda value: np.broadcast_to(value, shape).ravel()[kept])
    weights = weights[kept] / weights[kept].sum()
    return Posterior(joint, "grid", nodes, weights, error=outer + inner, log_evidence=log_evidence)


_DRAWS, _STEPS = 16_000, 5


@quiet()
def shape_draws(posterior: Posterior) -> Theta:
    """Return draws of the free shapes, for their quantiles.

    The grid's nodes suit an integral, but can put a tail quantile a tenth of a standard
    deviation off. A few Metropolis steps from them fill the gaps, and keep the posterior.
    """
    joint, nodes = posterior.joint, posterior.nodes
    if posterior.engine != "grid" or not joint.shapes:
        return nodes
    rng, likelihood = np.random.default_rng(0), joint.likelihood
    picks = systematic_sample(posterior.weights, _DRAWS, 0.5)
    shapes = [shape.map.coordinate(NUMPY, nodes[shape.name][picks]) for shape in joint.shapes]
    x = np.column_stack([posterior.log_hazard[picks], *shapes])
    given_rate = np.linalg.cholesky(np.cov(x.T) + 1e-14 * np.eye(x.shape[1]))[1:, 1:]
    here = likelihood.evaluate(joint.log_density, x)
    for _ in range(_STEPS):
        tried = x.copy()
        tried[:, 1:] += 0.5 * rng.normal(size=(_DRAWS, len(shapes))) @ given_rate.T
        there = likelihood.evaluate(joint.log_density, tried)
        moved = -rng.exponential(size=_DRAWS) < there - here
        x[moved], here[moved] = tried[moved], there[moved]
    return likelihood.shape_values(NUMPY, list(x.T[1:]))
