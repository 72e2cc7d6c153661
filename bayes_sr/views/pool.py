"""A pool, leading with the answer in words.

A prior carried forward from a pool.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.pool_result import Pool
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.text import number
from bayes_sr.views import evidence
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions
from bayes_sr.views.sentences import (
    bugs,
    chance,
    counted,
    duration,
    level,
    sampling,
    sentence,
    span,
)


def describe(pool: Pool) -> Document:
    return Document(
        [
            *answer(pool),
            *cautions(pool.findings),
            *groups(pool),
            *population(pool),
            *(diagnostics(pool.diagnostics) if pool.diagnostics else ()),
        ]
    )


def answer(pool: Pool) -> Iterator[Block]:
    opening = f"In the {len(pool.groups)} groups together, "
    informed = all(each.total_is_informed for each in pool.posterior.values())
    yield Text(sentence(pool.system.remaining, pool.level, informed, opening), "answer")
    yield from map(Text, evidence.among([group.data for group in pool.groups.values()]))
    ratios = [
        (row["high"] - row["low"]) / width
        for row in pool.rows
        if (width := row["alone_high"] - row["alone_low"]) > 0
    ]
    if ratios:
        yield Text(f"A typical group's interval is {np.median(ratios):.0%} as wide as it is alone.")
    found = counted(pool.system.found, "bug")
    yield Text(f"Based on {found} found, and the model {pool.model}. {pool.shared}")


def groups(pool: Pool) -> Iterator[Block]:
    interval = f"{level(pool.level)} interval"
    yield Heading("Total bugs, counting those found")
    rows = [
        [
            row["group"],
            bugs(row["found"]),
            bugs(row["median"]),
            span(bugs(row["low"]), bugs(row["high"])),
            chance(row["p_none_remaining"]),
            bugs(row["alone_median"]),
            span(bugs(row["alone_low"]), bugs(row["alone_high"])),
        ]
        for row in pool.rows
    ]
    system = pool.system
    ends = span(*map(bugs, system.total.interval(pool.level)))
    together = [bugs(system.found), bugs(system.total.median), ends]
    rows.append(["All together", *together, chance(system.p_none_remaining), "", ""])
    yield Table(["Group", "Found", "Pooled", interval, "None left", "Alone", interval], rows)


def population(pool: Pool) -> Iterator[Block]:
    formula = next(iter(pool.posterior.values())).model.formula
    yield Heading(f"Population: {formula}" + (f", in {pool.unit}" if pool.unit else ""))
    meanings = {
        **{
            name: "the median of the groups' rates"
            for name in pool.population
            if "typical_" in name
        },
        "half_life": "the time to find half of what a test twice as long would",
        "rate_spread": "the s.d. of their logarithms",
        "density": "bugs for each unit of size",
        "total_spread": "the density's s.d. between groups, over its mean",
    }
    rows = [
        [name, number(x), span(number(low), number(high)), meanings.get(name, "common to all")]
        for name, (x, low, high) in pool.population.items()
    ]
    yield Table(["Parameter", "Median", f"{level(pool.level)} interval", "Meaning"], rows, "lrrl")
    yield from (Text(f"Prior on {name}: {text}.") for name, text in pool.prior.items())


def diagnostics(found: Diagnostics) -> Iterator[Block]:
    """The population's variables, and the groups' worst."""
    rows = found.variables
    own = [name for name in rows if "[" in name]
    worst = {max(own, key=lambda n: rows[n]["r_hat"]), min(own, key=lambda n: rows[n]["ess_bulk"])}
    shown = {name: row for name, row in rows.items() if name in worst or name not in own}
    yield from sampling(replace(found, variables=shown))
    yield Text(f"Of the groups' {len(own)} variables, only the worst are shown.")


def describe_prior(prior: PooledPrior) -> Document:
    sized = "" if prior.size is None else f" of size {number(prior.size, 6)}"
    rows = [
        ["total", prior.total.describe() + ("" if prior.total.proper else " (not pooled)")],
        ["rate", prior.rate.describe()],
        *([name, "95% from " + span(*map(number, ends))] for name, ends in prior.shapes.items()),
    ]
    if prior.histories:
        shared = "pace and number of bugs" if prior.histories[0].level else "pace"
        rows = [[shared, "like the earlier releases', with heavy tails"]]
    half = duration(float(f"{prior.half_life.first:.3g}"), prior.unit)
    return Document(
        [
            Text(
                f"A prior for a release{sized}, from {len(prior.groups)} groups under "
                f"{prior.model}. It expects half of the bugs to be found in about {half}."
            ),
            Table(["Parameter", "Prior"], rows, "ll"),
        ]
    )
