"""Whether another bug comes after a few failures and a long silence, on real series.

    python benchmarks/quiet.py FOLDER

FOLDER holds code/, nasa/ and trackers/, as docs/evidence/answer.md describes them. A series is cut
at five times the time of its k-th bug, for the first k from 1 to 8 with no further bug by then. The
script fails if the default model misses a target. It takes about a minute.

A cut is at least 90 days for a DPDK module, 20 runs for a NASA replicate, and 60 days for an Apache
version, counted from its release. The model assumes that use goes on, so it cannot give another bug
within three times as long a probability under 75%, even for a version that has gone out of use.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from measures import SHARES, in_parallel, judged, naive, ours

import bayes_sr as sr

SILENCE, MOST_FOUND = 5, 8
#: The shortest test that counts, in each source's own unit: days, runs and days.
SHORTEST = {"modules": 90, "replicates": 20, "versions": 60}
#: For each horizon, in lengths of the test: the Brier score to stay under.
MOST_BRIER = {1: 0.27, 3: 0.18}
MOST_NONE_REMAIN = 0.3
DAY = pd.Timedelta(days=1)


def modules(folder):
    """Each module's fixes, in days from its first commit, and how long it was followed."""
    bugs = pd.read_csv(folder / "code/bugs.csv", parse_dates=["fixed"])
    changes = pd.read_csv(folder / "code/changes.csv", parse_dates=["date"])
    starts, last = changes.groupby("module").date.min(), bugs.fixed.max()
    for name, own in bugs.groupby("module"):
        yield (own.fixed - starts[name]) / DAY, (last - starts[name]) / DAY


def replicates(folder):
    for path in sorted(folder.glob("nasa/*.csv")):
        for _, own in pd.read_csv(path).groupby("replicate"):
            yield own.time, own.end.max()


def versions(folder):
    """Each version's reports, in days from its release."""
    for dates in sorted(folder.glob("trackers/*-releases.csv")):
        rows = pd.read_csv(dates.with_name(dates.name.replace("-releases", "")), dtype=str)
        created = pd.to_datetime(rows["Created"])
        listed = rows["Affects Version/s"].str.split(", ").explode()
        for version, date in pd.read_csv(dates, dtype=str).to_numpy():
            days = (created - pd.Timestamp(date)) / DAY
            yield days[listed.index[listed == version]], days.max()


def quiet_cuts(folder):
    """Each source's name, the times of a series' bugs, the cut, and the end of the series."""
    for source in (modules, replicates, versions):
        for times, end in source(folder):
            times = np.sort(times[times > 0])
            cuts = np.maximum(SILENCE * times[:MOST_FOUND], SHORTEST[source.__name__])
            quiet = cuts[np.searchsorted(times, cuts, "right") == np.arange(cuts.size) + 1]
            if quiet.size and quiet[0] * (1 + max(MOST_BRIER)) <= end:
                yield source.__name__, times, quiet[0]


def outcome(source, times, cut):
    past, rows = sr.FailureTimes(times[times <= cut], cut), []
    fitted = sr.forecast(past)
    for horizon in MOST_BRIER:
        ahead = sr.forecast(fitted, horizon=horizon * cut)
        actual = np.count_nonzero(times <= (1 + horizon) * cut) - past.n_failures
        plain = naive(past, horizon * cut)
        ways = {
            "spectrum": (1 - ahead.p_no_failure, ours(ahead)),
            "naive": (1 - np.max(SHARES[plain == 0], initial=0), plain),
        }
        rows += [
            {"source": source, "horizon": horizon, "forecast": way, "came": actual > 0}
            | {"chance": chance, "brier": (chance - (actual > 0)) ** 2, **judged(quantiles, actual)}
            | {"none_remain": fitted.remaining.cdf(0) if way == "spectrum" else np.nan}
            for way, (chance, quantiles) in ways.items()
        ]
    return rows


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    table = in_parallel(outcome, quiet_cuts(Path(sys.argv[1])))
    columns = ["came", "chance", "brier", "held", "crps", "none_remain"]
    for by in (["horizon", "source", "forecast"], ["horizon", "forecast"]):
        means = table.groupby(by)[columns].mean().assign(cuts=table.groupby(by).size())
        print(means.round(3).to_string(), end="\n\n")
    means = means.xs("spectrum", level="forecast")
    missed = [
        f"The Brier score at {horizon} times the test is not under {most}."
        for horizon, most in MOST_BRIER.items()
        if not means.brier[horizon] < most
    ]
    if not means.none_remain.max() < MOST_NONE_REMAIN:
        missed.append(f"The mean chance that none remain is not under {MOST_NONE_REMAIN:.0%}.")
    sys.exit("\n".join(missed) or 0)


if __name__ == "__main__":
    main()
