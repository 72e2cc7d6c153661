"""The posterior of ν under the nonparametric model, whose hazards are integrated out.

No continuous parameter is left, so the grid is a sum over ν. NUTS needs the model `Blurred`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from scipy import special

from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.compat import groups_of, shape_of, tree_of, with_variables
from bayes_sr.bayes.diagnostics import diagnose
from bayes_sr.bayes.distributions import Counts, Tabulation
from bayes_sr.bayes.export import as_dataset
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters import Numbers, Parameter
from bayes_sr.bayes.posterior import EXPORTED, Posterior
from bayes_sr.bayes.rates import Detected
from bayes_sr.bayes.single import Sampled, Single
from bayes_sr.bayes.totals import GammaPoisson, Poisson, Tabulated
from bayes_sr.errors import ModelError, PriorError
from bayes_sr.models import Theta
from bayes_sr.models.periodic import Nonparametric
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet

if TYPE_CHECKING:
    import xarray as xr


def log_mass_of(xp: Namespace[T], joint: Joint[T], rest: T) -> T:
    """Return the unnormalised log posterior probability that `rest` bugs remain."""
    model, stats = joint.likelihood.model.as_a(Nonparametric), joint.likelihood.stats
    log_prior = joint.prior.total.log_pmf(xp, joint.hyper, stats.found, rest)
    return model.log_integrated(xp, stats, rest) + log_prior


def check_prior(joint: Joint) -> None:
    """Raise if the prior does not suit the nonparametric model and these data."""
    record = joint.likelihood.record
    if joint.prior.rate != Detected():
        raise PriorError("The nonparametric model has no rate. Give a prior on the total only.")
    if record.n_failures == record.faults_found and not joint.prior.total.proper:
        raise PriorError(
            "No bug failed twice, so the nonparametric model has no information about the total, "
            "and the default prior gives no posterior. Use a parametric model such as "
            "periodic-exponential."
        )


@dataclass(frozen=True, eq=False, repr=False)
class CountPosterior(Posterior):
    """A posterior whose nodes are values of "remaining".

    Where the nodes are sparse, each stands for all the counts since the one before it.
    """

    @cached_property
    def remaining(self) -> Counts:
        return self.remaining_with(self.weights)

    def remaining_with(self, weights: Array) -> Counts:
        rest, node = np.unique(self.nodes.remaining, return_inverse=True)
        smooth = self.engine == "grid" and not isinstance(self.joint.prior.total, Tabulated)
        return Tabulation(rest, np.cumsum(np.bincount(node, weights)) / weights.sum(), smooth)

    @cached_property
    def log_hazard(self) -> Array:
        """Return the log hazard at which the bugs found would be their expected number."""
        return np.log(np.log1p(self.joint.likelihood.found / (self.nodes.remaining + 0.5)))

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise ModelError(
            "The nonparametric model says nothing beyond the end of the test, so it cannot give a "
            "reliability or forecast. Use a parametric model."
        )

    p_no_failure = reliability = intensity = _refuse

    def complete(self, picks: Array, rng: np.random.Generator) -> Theta:
        rest = self.nodes.remaining[picks]
        return Theta(remaining=rest, log_size=np.log(rest + self.joint.likelihood.found))

    def named(self, theta: Theta) -> dict[str, Array]:
        return {"nu": theta.remaining + self.joint.likelihood.found}

    def survival(self, level: float = 0.95, points: int = 200) -> tuple[Array, Array]:
        """Return gaps, and the posterior median and pointwise band of the chance of a longer one.

        Given ν the hazards are independent Betas, so −log S is a sum whose cumulants are known.
        That sum is drawn from the gamma distribution with the same mean and variance.
        """
        stats, rng = self.joint.likelihood.stats, np.random.default_rng(0)
        shown = np.unique(np.linspace(0, stats["gaps"].size - 1, points).astype(int))
        draws = []
        for rest in self.remaining.quantile((np.arange(200) + 0.5) / 200):
            low = stats["outlast"] + rest + 1
            mean = np.cumsum(special.psi(low + stats["ties"]) - special.psi(low))[shown]
            spread = np.cumsum(special.zeta(2, low) - special.zeta(2, low + stats["ties"]))[shown]
            draws.append(rng.gamma(mean**2 / spread, spread / mean, (20, shown.size)))
        shares = interval_shares(level)
        return stats["gaps"][shown], np.quantile(np.exp(-np.vstack(draws)), shares, axis=0)

    def groups(self) -> "xr.DataTree":
        """Return the ArviZ groups. Without hazards there are no replicates and no terms of LOO."""
        import xarray as xr

        rng, stats = np.random.default_rng(0), self.joint.likelihood.stats
        groups, joint = groups_of(self.sampled), self.joint
        if self.engine != "pymc":
            drawn = self.sample(EXPORTED[1], rng).remaining
            groups["posterior"] = totals_of(joint, drawn, EXPORTED)
        draws = groups["posterior"] = self.labelled(groups["posterior"])
        rest = draws["remaining"]
        log_prior = joint.prior.total.log_pmf(NUMPY, joint.hyper, stats.found, rest.values)
        groups["log_prior"] = rest.copy(data=log_prior).to_dataset(name="total")
        ties = {"ties": ("gap", stats["ties"])}
        groups["observed_data"] = xr.Dataset(ties, {"gap": stats["gaps"]})
        if (prior := self.joint.prior.total.draw(rng, 2000)) is not None:
            groups["prior"] = as_dataset({"total": prior}, (1, 2000))
        return tree_of(groups)


def totals_of(joint: Joint, rest: Array, shape: tuple[int, ...]) -> "xr.Dataset":
    """Return draws of the bugs remaining as a dataset, with the totals that they imply."""
    total = rest + joint.likelihood.found
    return as_dataset({"nu": total, "total": total, "remaining": rest}, shape)


@quiet()
def grid_posterior(joint: Joint) -> Posterior:
    """Sum over ν. The log mass is smooth, so it is splined between a few hundred counts."""
    from scipy.interpolate import CubicSpline

    check_prior(joint)
    likelihood = joint.likelihood

    def log_mass(rest: Array) -> Array:
        return likelihood.evaluate(lambda c: log_mass_of(NUMPY, joint, c[0]), rest[:, None])

    if "total_rest" in joint.hyper:
        rest = joint.hyper["total_rest"]
        weights = special.softmax(log_mass(rest))
        return CountPosterior(joint, "grid", Theta(remaining=rest), weights, error=0.0)
    knots: Array = np.unique(np.round(np.geomspace(1, 1e13, 90))) - 1
    for _ in range(3):
        values = log_mass(knots)
        heavy = np.flatnonzero(values + np.log1p(knots) > (values + np.log1p(knots)).max() - 25)
        low, high = knots[max(heavy[0] - 1, 0)], knots[min(heavy[-1] + 1, knots.size - 1)]
        knots = np.unique(np.round(np.geomspace(low + 1, high + 1, 90))) - 1
    knots = np.union1d(knots, np.arange(low, min(low + 30, high) + 1))
    values = log_mass(knots)
    spline = CubicSpline(np.log1p(knots), values)
    error = np.abs(CubicSpline(np.log1p(knots[::2]), values[::2])(np.log1p(knots)) - values)
    rest = np.unique(np.round(np.geomspace(low + 1, high + 1, 40_000))) - 1
    runs = np.diff(rest, prepend=rest[0] - 1)
    weights = special.softmax(spline(np.log1p(rest - (runs - 1) / 2)) + np.log(runs))
    error = float(error @ special.softmax(values + np.log(np.gradient(knots))))
    return CountPosterior(joint, "grid", Theta(remaining=rest), weights, error=error)


_NAME = "remaining_coordinate"
_NEIGHBOURS = np.arange(-1.0, 3.0)


def _neighbours(xp: Namespace[T], joint: Joint[T], coordinate: T) -> tuple[T, T]:
    """Return the four counts near x, and the log of each one's mass times its spline weight."""
    x = xp.exp(coordinate) * xp.sqrt(joint.likelihood.stats.found + 1) - 2
    rest = xp.column(xp.floor(x)) + _NEIGHBOURS
    distance = xp.abs(xp.column(x) - rest)
    spline = xp.maximum(2 - distance, 1e-30) ** 3 - 4 * xp.maximum(1 - distance, 0.0) ** 3
    terms = log_mass_of(xp, joint, xp.maximum(rest, 0.0)) + xp.log(spline)
    return rest, xp.where(rest < 0, -1e30, terms)


@quiet()
def _draw_rest(rng: np.random.Generator, joint: Joint, coordinates: Array) -> Array:
    """Draw the number of bugs remaining given each value of the blurred coordinate."""
    blocks, picked = 1 + coordinates.size * joint.likelihood.stats["ties"].size // 50_000, []
    for block in np.array_split(coordinates, min(blocks, coordinates.size)):
        near, terms = _neighbours(NUMPY, joint, block)
        picked.append(near[np.arange(block.size), (terms + rng.gumbel(size=terms.shape)).argmax(1)])
    return np.concatenate(picked)


@dataclass(frozen=True, eq=False)
class Blurred(Single):
    """The nonparametric model for NUTS, which cannot step from one whole number to the next.

    ν − M is blurred into a real x by a cubic B-spline: x = ν − M + the sum of four uniforms on ±½.
    The density of x is a smooth sum over its four nearest counts, and the count is recovered
    exactly from each draw. The prior on the total is blurred with the likelihood, so the
    coordinate's own is flat.
    """

    def __post_init__(self) -> None:
        check_prior(self.joint)
        if not isinstance(self.joint.prior.total, GammaPoisson | Poisson):
            raise PriorError(
                "NUTS cannot cross the edges of a tabulated prior in the nonparametric model. "
                "The grid engine sums it exactly."
            )

    @cached_property
    def parameters(self) -> list[Parameter]:
        return [Parameter(name=_NAME, key=_NAME, coordinate_name=_NAME, family="Flat", native=True)]

    def log_likelihood(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> T:
        terms = _neighbours(xp, self.joint.with_numbers(numbers), theta[_NAME])[1]
        return xp.logsumexp(terms) + theta[_NAME]

    def derived(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        return {}

    def simulate(self, rng: np.random.Generator, numbers: Numbers, theta: Theta) -> Array:
        stats = self.whole_likelihood(numbers).stats
        [rest] = _draw_rest(rng, self.joint.with_numbers(numbers), theta[_NAME][None])
        return self.model.as_a(Nonparametric).draw_new_bugs(rng, stats, rest)

    def posterior(self, sampled: Sampled, seed: int) -> Posterior:
        if sampled.drawn:
            raise PriorError(
                "The nonparametric model takes a prior on its total with plain numbers."
            )
        joint = self.joint_of(sampled)[0]
        rest = _draw_rest(np.random.default_rng([seed, 2]), joint, sampled.theta[_NAME])
        tree = with_variables(sampled.tree, totals_of(joint, rest, shape_of(sampled.tree)))
        posterior = CountPosterior(
            joint, "pymc", Theta(remaining=rest), np.full(rest.size, 1 / rest.size)
        )
        return replace(posterior, sampled=tree, diagnostics=diagnose(tree, ["total"]))
