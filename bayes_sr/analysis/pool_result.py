"""The result of `pool`, and its checks of whether the groups resemble each other."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayes_sr.analysis import data_checks, prior_checks
from bayes_sr.analysis.deciding.backlog import open_figures
from bayes_sr.analysis.deciding.ensemble import Together
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.prior_checks import falls_far
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.compat import for_arviz
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.distributions import Counts, Shifted
from bayes_sr.bayes.export import on_log_scale
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.pooling.hierarchy import RATE_SPREAD, TOTAL_SPREAD
from bayes_sr.bayes.pooling.pooled import Pooled
from bayes_sr.bayes.posterior import Estimate, Posterior, estimate_from
from bayes_sr.bayes.rates import chance_unlike
from bayes_sr.findings import Finding, Kind, by_group, noted
from bayes_sr.models import Likelihood
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.records import Record
from bayes_sr.results import Frame, Later, Plotted, as_figures, describe_data, frame, whole


@dataclass(frozen=True, eq=False, repr=False)
class Bugs:
    """The bugs found, and the distribution of those that remain."""

    found: int
    remaining: Counts

    @property
    def total(self) -> Counts:
        return Shifted(self.remaining, self.found)

    @property
    def p_none_remaining(self) -> float:
        return float(self.remaining.cdf(0))

    def __repr__(self) -> str:
        low, high = self.remaining.interval()
        left = f"{self.remaining.median:,.0f} remain (95% interval {low:,.0f} to {high:,.0f})"
        return f"<{self.found:,} bugs found, {left}>"


@dataclass(frozen=True, eq=False, repr=False)
class Group(Bugs):
    """One group's pooled result.

    Attributes:
        alone: the posterior from its own data, as `fit` gives it. None if it has no failure and
            no prior on its total was stated.
    """

    data: Record
    size: float | None
    alone: Posterior | None


@dataclass(frozen=True, eq=False, repr=False)
class Pool(Plotted):
    """What `pool` gives: several groups under one population. Print it for the answer in words.

    `plot` draws each group's bugs remaining, pooled and alone.

    Attributes:
        groups: by name, each with the distributions `total` and `remaining`, with
            `p_none_remaining`, and with `alone`, the posterior from its own data.
        posterior: each group's pooled posterior, by its name.
        level: the probability of every interval.
        unit: the time unit in which the groups were pooled.
        shared: a sentence on what the groups share.
        prior: each parameter's prior as resolved, in words.
        population: the parameters of the population that the groups come from.
        resemblance: for each group, how like the others it is in each respect. Under "spectrum"
            that is a posterior probability, and under the papers' models a p-value.
        sampled: the draws of NUTS, under one of the papers' models.

    Examples:
        >>> import bayes_sr as sr
        >>> v1, v2 = sr.FailureCounts([1, 2, 3], [9, 4, 1]), sr.FailureCounts([1, 2, 3], [7, 3, 2])
        >>> pooled = sr.pool({"v1": v1, "v2": v2})
        >>> pooled.system.remaining.median > pooled.groups["v1"].remaining.median
        True
    """

    groups: Mapping[str, Group]
    posterior: Grouped
    level: float
    seed: int
    unit: str | None
    shared: str
    prior: dict[str, str]
    population: dict[str, Estimate]
    resemblance: dict[str, dict[str, float]]
    findings: tuple[Finding, ...]
    carried: Later[PooledPrior]
    sampled: Pooled | None = None

    @property
    def model(self) -> str:
        """The name of the model that every group follows."""
        return next(iter(self.posterior.values())).model.name

    @cached_property
    def system(self) -> Bugs:
        """The `total`, `remaining` and `p_none_remaining` of all groups together."""
        return Bugs(sum(group.found for group in self.groups.values()), self.posterior.remaining)

    @cached_property
    def diagnostics(self) -> Diagnostics | None:
        """The chains' R-hat, ESS and divergences. None under "spectrum", which has no chains."""
        return self.sampled.diagnostics if self.sampled else None

    def intervals(self) -> Frame:
        """Return each group's total number of bugs, pooled and alone."""
        return frame(self.rows).set_index("group")

    def next_prior(self, size: float | None = None) -> PooledPrior:
        """Return a prior for one more group from this population, to give as `history=`.

        `size` is that group's, if the totals were pooled by size.
        """
        prior = self.carried()
        return prior if size is None else prior.sized(size)

    def _json(self) -> dict[str, Any]:
        system = self.system
        groups = [
            {
                "name": row["group"],
                "data": describe_data(group.data),
                "open_bugs": open_figures(group.data),
                "size": group.size,
                "intervals": {
                    "bayes": [whole(row["low"]), whole(row["high"])],
                    "alone": [whole(row["alone_low"]), whole(row["alone_high"])],
                },
                "total_median": whole(row["median"]),
                "total_median_alone": whole(row["alone_median"]),
                "p_none_remaining": row["p_none_remaining"],
                "params": {k: as_figures(v) for k, v in self._parameters_of(g).items()},
                "resemblance": self.resemblance[row["group"]],
            }
            for g, (row, group) in enumerate(zip(self.rows, self.groups.values(), strict=True))
        ]
        return {
            "model": self.model,
            "level": self.level,
            "unit": self.unit,
            "groups": groups,
            "system": {
                "faults_found": system.found,
                "total_median": whole(system.total.median),
                "intervals": {"bayes": [*map(whole, system.total.interval(self.level))]},
                "p_none_remaining": system.p_none_remaining,
            },
            "population": {name: as_figures(each) for name, each in self.population.items()},
            "prior": self.prior,
            "diagnostics": self.diagnostics and self.diagnostics.to_dict(),
        }

    def to_arviz(self, *, log_scale: bool = False) -> Any:
        """The draws by group, and their companions, as the type that the installed ArviZ takes.

        With `log_scale`, `log10_total` replaces the long-tailed totals.
        """
        groups = (self.sampled or self.posterior).groups()
        return for_arviz(on_log_scale(groups) if log_scale else groups)

    def __repr__(self) -> str:
        low, high = self.system.remaining.interval(self.level)
        return (
            f"<Pool of {len(self.groups)} groups under {self.model}: {self.system.found:,} bugs "
            f"found, {self.system.remaining.median:,.0f} remain ({100 * self.level:g}% interval "
            f"{low:,.0f} to {high:,.0f})>"
        )

    @cached_property
    def ensemble(self) -> Together:
        """The sum of the groups, on which forecasts and plans for the pool rest."""
        return Together.of(self.posterior, self.seed, *self.findings)

    def _parameters_of(self, group: int) -> dict[str, Estimate]:
        """Return a group's own parameters: its rate in the common unit, or all under "spectrum"."""
        posterior = list(self.posterior.values())[group]
        if self.sampled:
            rate = posterior.model.rate_name
            return {rate: estimate_from(self.sampled.draws(rate)[:, group], self.level)}
        found = posterior.params(self.level)
        return {name: each for name, each in found.items() if name != posterior.model.size_name}

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Each group's total, pooled and alone, as a row of `intervals`."""
        shares, rows = interval_shares(self.level), []
        keys = ("median", "low", "high")
        for name, group in self.groups.items():
            alone = group.alone.total.quantile(shares) if group.alone else np.full(3, math.nan)
            rows.append(
                {
                    "group": name,
                    "found": group.found,
                    **dict(zip(keys, group.total.quantile(shares).tolist(), strict=True)),
                    "p_none_remaining": group.p_none_remaining,
                    **{f"alone_{k}": v for k, v in zip(keys, alone.tolist(), strict=True)},
                }
            )
        return rows


#: At most about this share of pools of like groups gets a warning that one is unlike the rest.
_FALSE_ALARMS = 0.05
#: With fewer groups than this, the data say little about how much groups differ.
_FEW = 4
#: One group among many can look unlike by chance, so it takes this much to say that it is.
_SURE = 0.8
_POINTS = 500


def rate_findings(
    pooled: Pooled,
    groups: Mapping[str, Group],
    p_values: Mapping[str, Mapping[str, float]],
    level: float,
) -> Iterator[Finding]:
    """Yield the warnings of a pool under a paper's model, given the `p_values` of `resemblance`."""
    yield from assumed(dict(zip(groups, pooled.hierarchy.likelihoods, strict=True)))
    gaps = pooled.state["log_rate"] - pooled.typical.log_rate[:, None]
    chances = chance_unlike(gaps, pooled.state["rate_spread"][:, None]).mean(axis=0)
    for name, chance in zip(groups, chances, strict=True):
        yield from prior_checks.set_aside({"pace": chance}, f"the group {name!r}", _SURE)

    for name, checks in p_values.items():
        least = _FALSE_ALARMS / (len(groups) * len(checks))
        if unlike := [what for what, p_value in checks.items() if p_value < least]:
            yield Finding(
                Kind.REJECTED,
                f"The group {name!r} does not resemble the others in its {' or '.join(unlike)} "
                f"(p = {max(min(checks.values()), 1e-6):.1g}). Distrust its pooled interval. Check "
                f"its time unit{' and size' if 'total' in unlike else ''}, or pool without it.",
            )
    yield from _prior(pooled, level)
    for name, group in groups.items():
        for finding in prior_checks.conflict_findings(group.alone) if group.alone else ():
            yield finding.prefixed(f"In {name}")
    picks = np.linspace(0, len(pooled.means) - 1, data_checks.REPEATS).astype(int)
    bins, repeats = zip(*pooled.replicate(picks), strict=True)
    yield from data_checks.overdispersion_findings(
        np.concatenate([each.counts for each in bins]),
        np.hstack(repeats),
        "Pool under spectrum, which allows for bursts and for curves of other shapes.",
    )
    yield from pooled.diagnostics.findings()


def assumed(likelihoods: Mapping[str, Likelihood]) -> Iterator[Finding]:
    """Yield each note on the groups' data once, and a warning if the groups are few."""
    notes = {name: (*each.record.notes, *each.stats.notes) for name, each in likelihoods.items()}
    yield from by_group({name: noted(Kind.ASSUMED, own) for name, own in notes.items()})
    if len(likelihoods) < _FEW:
        yield Finding(
            Kind.PRIOR,
            f"{len(likelihoods)} groups say little about how much groups differ, so the prior on "
            "that spread sets much of what each borrows. Add groups if you can.",
        )


def _prior(pooled: Pooled, level: float) -> Iterator[Finding]:
    """Yield a warning if the prior sets the upper end of the bugs remaining in all."""
    share = (1 + level) / 2
    # As for one fit: does a mild lean towards thorough tests cut the upper end by a third?
    remaining = pooled.draws("system_remaining")
    lean = np.exp(np.log(pooled.draws("detected") + 1e-300).mean(axis=1))
    moved = np.quantile(remaining, share, weights=lean, method="inverted_cdf")
    if falls_far(pooled.system.quantile(share), moved):
        yield Finding(
            Kind.UPPER_END,
            "Even together, the groups only weakly bound their totals from above, so the prior "
            "sets the upper ends. Its pull adds up, so the interval for all together can sit too "
            "high. --sizes, or a group that was tested until its failures died out, would help.",
        )


@quiet()
def resemblance(pooled: Pooled, groups: Mapping[str, Group]) -> dict[str, dict[str, float]]:
    """Return, for each group, p-values for its rate, total and shapes against the other groups'."""
    columns = {"rate": _rates(pooled)}
    if pooled.hierarchy.sizes is not None:
        columns["total"] = _totals(pooled)
    for shape in pooled.hierarchy.typical.shapes:
        shared = np.sort(pooled.typical[shape.name])
        above = np.array(
            [
                np.searchsorted(shared, own.nodes[shape.name]) @ own.weights / shared.size
                if (own := group.alone)
                else 0.5
                for group in groups.values()
            ]
        )
        columns[f"shape {shape.name}"] = np.clip(2 * np.minimum(above, 1 - above), 0, 1)
    return {
        name: {what: float(values[g]) for what, values in columns.items()}
        for g, name in enumerate(groups)
    }


def _spreads(prior: tuple[float, float], least: float) -> tuple[Array, Array]:
    """Return a grid of spreads between groups, and the log prior weight of each."""
    spreads = np.geomspace(least, 5.0, 16)
    return spreads, prior[0] * np.log(spreads) - prior[1] * spreads


def _without_each(log_terms: Array, log_prior: Array) -> Array:
    """Return, for each group on the last axis, the posterior on a grid from the other groups."""
    others = log_terms.sum(axis=-1, keepdims=True) - log_terms + log_prior[:, None, None]
    return special.softmax(others, axis=(0, 1))


def _rates(pooled: Pooled) -> Array:
    """Return the p-value of each group's rate against what the others predict for it.

    This likelihood-ratio test uses when the bugs were found and not how many, so a group that says
    nothing of its rate cannot fail it.
    """
    from scipy.linalg import toeplitz

    hierarchy, numbers = pooled.hierarchy, pooled.hierarchy.numbers
    typical = pooled.typical.map(np.median)
    centres = np.median(pooled.state["log_rate"], axis=0)
    grid = np.linspace(centres.min() - 6, centres.max() + 6, _POINTS)
    blocks = []
    for part in np.array_split(grid[:, None] + np.zeros(centres.size), 25):
        found = np.hstack(hierarchy.log_found(NUMPY, numbers, typical, part))
        found = found[:, np.argsort(np.concatenate(hierarchy.batches))]
        log_p = NUMPY.log_chance(hierarchy.log_hazard(NUMPY, numbers, typical, part))
        blocks.append(np.nan_to_num(found - hierarchy.found * log_p, nan=-1e300))
    own = np.vstack(blocks)
    own -= own.max(axis=0)

    spreads, log_prior = _spreads(RATE_SPREAD, grid[1] - grid[0])
    kernels = [toeplitz(np.exp(-0.5 * ((grid - grid[0]) / s) ** 2)) for s in spreads]
    kernels = [kernel / kernel.sum(axis=1, keepdims=True) for kernel in kernels]
    smoothed = np.log(np.array([kernel @ np.exp(own) for kernel in kernels]) + 1e-300)
    others = _without_each(smoothed, log_prior)
    predicted = np.log(sum(k.T @ weights for k, weights in zip(kernels, others, strict=True)))
    deviance = 2 * (predicted.max(axis=0) - (own + predicted).max(axis=0))
    return special.chdtrc(1, np.maximum(deviance, 0.0))


def _totals(pooled: Pooled) -> Array:
    """Return the p-value of each group's count of bugs against what the others predict for it."""
    hierarchy = pooled.hierarchy
    found, exposure = hierarchy.found, hierarchy.sizes * np.median(pooled.draws("detected"), axis=0)
    seen = np.log((found + 0.5) / exposure)
    spreads, log_prior = _spreads(TOTAL_SPREAD, 0.04)
    means = np.exp(np.linspace(seen.min() - 3, seen.max() + 3, _POINTS))[:, None] * exposure
    shapes = spreads[:, None, None] ** -2.0
    chance = shapes / (shapes + means)
    ways = special.gammaln(found + shapes) - special.gammaln(shapes)
    others = _without_each(ways + shapes * np.log(chance) + found * np.log1p(-chance), log_prior)
    at_most = (others * special.betainc(shapes, found + 1, chance)).sum(axis=(0, 1))
    at_least = (others * special.betainc(np.maximum(found, 1), shapes, 1 - chance)).sum(axis=(0, 1))
    return np.minimum(2 * np.minimum(at_most, np.where(found > 0, at_least, 1.0)), 1.0)
