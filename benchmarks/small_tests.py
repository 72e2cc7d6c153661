"""Simulated tests of 4 to 15 failures, with every source of evidence, and with one that misleads.

    python benchmarks/small_tests.py [RUNS]

The truth is not the model's own: rates are log-normal, the clock has no drift, and a bug that is
hard to test for is somewhat hard to see. The script fails if it misses a target. With the default
of 150 runs, it takes about a quarter of an hour.

Each test lasts ten weeks, and follows an inspection by four people. It has uneven hours, five
earlier releases, 15 seeded faults, and an expert's range that is right 90% of the time. Then one
source at a time misleads: the earlier releases had a quarter of the bugs, found four times as fast;
the hours are in the wrong order; the inspectors share half of their finds; the seeded faults are
five times as easy to find; or the expert's range is a third of what it should be.
"""

import sys

import numpy as np
from measures import in_parallel
from scipy import special

import bayes_sr as sr
from bayes_sr.analysis.inputs.history import as_history

WEEKS, EARLIER_WEEKS, RELEASES, INSPECTORS, PLANTED = 10, 30, 5, 4, 15
MISLEADING = {
    "history": "Earlier releases had a quarter of the bugs, found 4 times as fast",
    "effort": "The hours are listed in the wrong order",
    "lists": "The inspectors conferred, and so share half of their finds",
    "seeded": "Seeded faults are 5 times as easy to find",
    "prior": "The expert's range is a third of what it should be",
}


def weeks_of(rng, log_rates, hours):
    """The week in which each bug first fails, from 0. It may be past the last."""
    return np.searchsorted(hours.cumsum(), rng.exponential(np.exp(-log_rates)))


def release(rng, bugs, log_rate, weeks):
    """The inspectors' finds, the record of the test that follows, and the bugs that it had."""
    ease = rng.standard_normal(rng.poisson(bugs * rng.lognormal(0, 0.3)))
    visible = 0.5 * ease + 0.87 * rng.standard_normal(ease.size)
    seen = rng.random((INSPECTORS, ease.size)) < special.expit(0.7 * visible - 1.3)
    log_rates = log_rate + rng.normal(0, 0.3) + ease[~seen.any(axis=0)]
    hours = rng.gamma(3, 10, weeks).round() + 1
    counts = np.bincount(weeks_of(rng, log_rates, hours), minlength=weeks + 1)[:weeks]
    record = sr.FailureCounts(np.arange(1, weeks + 1), counts, {"hours": hours}, unit="weeks")
    return seen, record, log_rates


def case(run):
    rng = np.random.default_rng([run, 20])
    while True:
        bugs, log_rate = rng.uniform(20, 60), np.log(rng.uniform(0.5, 2.5) / 300)
        seen, record, log_rates = release(rng, bugs, log_rate, WEEKS)
        if 4 <= record.n_failures <= 15:
            break
    hours, guess = record.covariates["hours"], log_rates.size * rng.lognormal(0, 0.5)
    planted = rng.choice(log_rates, PLANTED)

    def history(fewer):
        earlier = [
            release(rng, bugs / fewer, log_rate + np.log(fewer), EARLIER_WEEKS)[1]
            for _ in range(RELEASES)
        ]
        return as_history(earlier, record, None, 0)

    def lists(shared):
        finds = seen | (seen.any(axis=0) & (rng.random(seen.shape) < shared))
        return {name: np.flatnonzero(own) for name, own in enumerate(finds)}

    def seeded(easier):
        return int((weeks_of(rng, planted + np.log(easier), hours) < WEEKS).sum()), PLANTED

    def expert(fewer):
        low, high = np.array([1 / 2.3, 2.3]) * guess / fewer
        return f"90% sure it is between {np.floor(low):.0f} and {np.ceil(high) + 1:.0f}"

    sound = {"history": history(1), "lists": lists(0), "seeded": seeded(1), "prior": expert(1)}
    wrong = {"history": history(4), "lists": lists(0.5), "seeded": seeded(5), "prior": expert(3)}
    shuffled = sr.FailureCounts(
        record.times, record.counts, {"hours": rng.permutation(hours)}, unit="weeks"
    )
    yield "Alone", record, {}
    yield "All sources", record, sound | {"effort": "hours"}
    for name, words in MISLEADING.items() if run % 3 == 0 else ():
        evidence = sound | {"effort": "hours"} | ({name: wrong[name]} if name in wrong else {})
        yield words, shuffled if name == "effort" else record, evidence
    yield log_rates.size - record.n_failures


def outcomes(run):
    *ways, left = case(run)
    rows = []
    for name, record, evidence in ways:
        ahead = sr.forecast(record, **evidence)
        low, high = ahead.remaining.interval()
        warned = any("conflict" in str(each) for each in ahead.warnings)
        row = {"covers": low <= left <= high, "too few": left > high, "warned": warned}
        rows.append(row | {"name": name, "width": high - low})
    return [row | {"ratio": row["width"] / rows[0]["width"]} for row in rows]


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 150
    groups = in_parallel(outcomes, [(run,) for run in range(runs)]).groupby("name", sort=False)
    table = groups[["covers", "too few", "warned"]].mean().assign(runs=groups.size())
    table = table.join(groups[["width", "ratio"]].median())
    print("95% intervals of the bugs remaining. The ratio is of the width to that alone.")
    print(table.round(3).to_string())
    own = table.loc["All sources"]
    sys.exit(0 if own.covers >= 0.93 and own.ratio < 1 / 3 else "Missed a target.")
