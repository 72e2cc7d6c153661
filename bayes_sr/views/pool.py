"""A pool of groups, leading with the answer in words, and its prior for the next release."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.pool_result import Pool
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.text import number
from bayes_sr.views import sentences as say
from bayes_sr.views.document import Block, Heading, Table, Text, cautions, opening
from bayes_sr.views.evidence import open_now
from bayes_sr.views.sentences import bugs, cells, chance

_MEANINGS = {
    "half_life": "the time to find half of what a test twice as long would",
    "rate_spread": "the s.d. of their logarithms",
    "density": "bugs for each unit of size",
    "total_spread": "the density's s.d. between groups, over its mean",
}


def describe(pool: Pool) -> Iterator[Block]:
    """Yield all that is printed of a pool."""
    yield from [*opening(_answer(pool)), *cautions(pool.findings)]
    yield from [*_groups(pool), *_population(pool)]
    yield from _diagnostics(pool.diagnostics) if pool.diagnostics else ()


def _answer(pool: Pool) -> Iterator[str]:
    """Yield sentences on the bugs that remain in all the groups, and on what pooling gained."""
    together = f"In the {len(pool.groups)} groups together, "
    informed = all(each.total_is_informed for each in pool.posterior.values())
    yield say.bugs_remain(pool.system.remaining, pool.level, informed, together)
    yield from open_now(*(group.data for group in pool.groups.values()))
    widths = [(row["high"] - row["low"], row["alone_high"] - row["alone_low"]) for row in pool.rows]
    if ratios := [pooled / alone for pooled, alone in widths if alone > 0]:
        yield f"A typical group's interval is {np.median(ratios):.0%} as wide as it is alone."
    found = say.counted(pool.system.found, "bug")
    yield f"Based on {found} found, and the model {pool.model}. {pool.shared}"


def _groups(pool: Pool) -> Iterator[Block]:
    """Yield each group's total, both pooled and alone, and the sum over the groups."""
    system, interval, rows = pool.system, say.interval(pool.level), []
    for row in pool.rows:
        pooled = [*cells([row["median"], row["low"], row["high"]]), chance(row["p_none_remaining"])]
        alone = cells([row["alone_median"], row["alone_low"], row["alone_high"]])
        rows.append([row["group"], bugs(row["found"]), *pooled, *alone])
    sums = cells([system.total.median, *system.total.interval(pool.level)])
    rows.append(
        ["All together", bugs(system.found), *sums, chance(system.p_none_remaining), "", ""]
    )
    yield Heading("Total bugs, counting those found")
    yield Table(["Group", "Found", "Pooled", interval, "None left", "Alone", interval], rows)


def _population(pool: Pool) -> Iterator[Block]:
    """Yield the hyperparameters that the groups share, with their meanings and priors."""
    formula, rows = next(iter(pool.posterior.values())).model.formula, []
    for name, estimate in pool.population.items():
        otherwise = "the median of the groups' rates" if "typical_" in name else "common to all"
        rows.append([name, *cells(estimate, number), _MEANINGS.get(name, otherwise)])
    yield Heading(f"Population: {formula}" + (f", in {pool.unit}" if pool.unit else ""))
    yield Table(["Parameter", "Median", say.interval(pool.level), "Meaning"], rows, "lrrl")
    yield from (Text(f"Prior on {name}: {text}.") for name, text in pool.prior.items())


def _diagnostics(found: Diagnostics) -> Iterator[Block]:
    """Yield the diagnostics of the hyperparameters, and of the groups' worst variables."""
    rows = found.variables
    own = [name for name in rows if "[" in name]
    worst = {max(own, key=lambda n: rows[n]["r_hat"]), min(own, key=lambda n: rows[n]["ess_bulk"])}
    shown = {name: row for name, row in rows.items() if name in worst or name not in own}
    yield from say.sampling(replace(found, variables=shown))
    yield Text(f"Of the groups' {len(own)} variables, only the worst are shown.")


def describe_prior(prior: PooledPrior) -> Iterator[Block]:
    """Yield what a pool's prior expects of the next release, and its prior on each parameter."""
    sized = "" if prior.size is None else f" of size {number(prior.size, 6)}"
    half = say.duration(say.significant(prior.half_life.first, 3), prior.unit)
    yield Text(
        f"A prior for a release{sized}, from {len(prior.groups)} groups under "
        f"{prior.model}. It expects half of the bugs to be found in about {half}."
    )
    total = prior.total.describe() + ("" if prior.total.proper else " (not pooled)")
    rows = [["total", total], ["rate", prior.rate.describe()]]
    rows += [[name, f"95% from {say.between(ends, number)}"] for name, ends in prior.shapes.items()]
    if prior.histories:
        shared = "pace and number of bugs" if prior.histories[0].level else "pace"
        rows = [[shared, "like the earlier releases', with heavy tails"]]
    yield Table(["Parameter", "Prior"], rows, "ll")
