"""Whether the groups resemble each other, and the other warnings of a pool."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from bayes_sr.analysis.borrowing.bugs import Group
from bayes_sr.analysis.checks import conflict, overdispersion
from bayes_sr.analysis.checks.influence import falls_far
from bayes_sr.bayes.pooling.hierarchy import RATE_SPREAD, TOTAL_SPREAD
from bayes_sr.bayes.pooling.pooled import Pooled
from bayes_sr.bayes.rates import chance_unlike
from bayes_sr.findings import Finding, Kind, by_group, noted
from bayes_sr.models import Likelihood
from bayes_sr.numerics.arrays import NUMPY, Array, quiet

#: At most about this share of pools of like groups gets a warning that one is unlike the rest.
_FALSE_ALARMS = 0.05
#: With fewer groups than this, the data say little about how much groups differ.
_FEW = 4
#: One group among many can look unlike by chance, so it takes this much to say that it is.
_SURE = 0.8
_POINTS = 500


def findings(
    pooled: Pooled,
    groups: Mapping[str, Group],
    p_values: Mapping[str, Mapping[str, float]],
    level: float,
) -> Iterator[Finding]:
    """`p_values` are those of `resemblance`."""
    yield from assumed(dict(zip(groups, pooled.hierarchy.likelihoods, strict=True)))
    gaps = pooled.state["log_rate"] - pooled.typical.log_rate[:, None]
    chances = chance_unlike(gaps, pooled.state["rate_spread"][:, None]).mean(axis=0)
    for name, chance in zip(groups, chances, strict=True):
        yield from conflict.set_aside({"pace": chance}, f"the group {name!r}", _SURE)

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
        for finding in conflict.conflict_findings(group.alone) if group.alone else ():
            yield finding.prefixed(f"In {name}")
    picks = np.linspace(0, len(pooled.means) - 1, overdispersion.REPEATS).astype(int)
    bins, repeats = zip(*pooled.replicate(picks), strict=True)
    yield from overdispersion.overdispersion_findings(
        np.concatenate([each.counts for each in bins]),
        np.hstack(repeats),
        "Pool under spectrum, which allows for bursts and for curves of other shapes.",
    )
    yield from pooled.diagnostics.findings()


def assumed(likelihoods: Mapping[str, Likelihood]) -> Iterator[Finding]:
    """The groups' notes, each once; and that there are few groups."""
    notes = {name: (*each.record.notes, *each.stats.notes) for name, each in likelihoods.items()}
    yield from by_group({name: noted(Kind.ASSUMED, own) for name, own in notes.items()})
    if len(likelihoods) < _FEW:
        yield Finding(
            Kind.PRIOR,
            f"{len(likelihoods)} groups say little about how much groups differ, so the prior on "
            "that spread sets much of what each borrows. Add groups if you can.",
        )


def _prior(pooled: Pooled, level: float) -> Iterator[Finding]:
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
    """For each group, p-values for its rate, total and shapes against the other groups'."""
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
    """A grid of spreads, and the log prior weight of each."""
    spreads = np.geomspace(least, 5.0, 16)
    return spreads, prior[0] * np.log(spreads) - prior[1] * spreads


def _without_each(log_terms: Array, log_prior: Array) -> Array:
    """For each group (the last axis), the posterior on a grid from all the other groups."""
    others = log_terms.sum(axis=-1, keepdims=True) - log_terms + log_prior[:, None, None]
    return special.softmax(others, axis=(0, 1))


def _rates(pooled: Pooled) -> Array:
    """A likelihood-ratio test of each group's rate against what the others predict for it.

    It uses when the bugs were found and not how many, so a group that says nothing of its rate
    cannot fail it.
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
    """How far each group's count of bugs lies in the tails of what the others predict."""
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
