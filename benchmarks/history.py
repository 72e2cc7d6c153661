"""What pooling under `spectrum` adds to a forecast, on real releases and on simulated ones.

    python benchmarks/history.py FOLDER [releases] [tandem] [simulated]

FOLDER holds releases/ and tandem/, as docs/evidence/answer.md describes them. The script fails if
it misses a target. It takes about ten minutes.

`releases` forecasts days 30 to 180 of a release from its first 30 days. Its history is the releases
of that project that were 180 days old by then, as they stood on that day. It needs two such
releases, and a report of its own. `tandem` forecasts Tandem's fourth release from its first three.
`simulated` follows seven similar Jelinski-Moranda releases with an eighth, which is either like
them or five times slower. A slow release with a few failures looks like a small one, so it seldom
gets a warning, and its coverage comes from the interval's width.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from measures import in_parallel, run_parts
from pooling import END, LIKE
from pooling import releases as simulated_releases
from real_data import series_in

import bayes_sr as sr

SEEN, UNTIL = 30, 180
#: The projects that were looked at while the population's priors were chosen.
CHOSEN_ON = ("HDFS", "Hadoop")


def judged(estimate, actual):
    _, low, high = np.log1p(estimate)
    miss = max(low - np.log1p(actual), np.log1p(actual) - high, 0)
    return {"held": miss == 0, "score": high - low + 20 * miss, "width": high - low}


def one_release(name, whole, history):
    past, prior = whole.until(SEEN), sr.pool(history, "spectrum").next_prior()
    actual = whole.until(UNTIL).n_failures - past.n_failures
    pace = replace(prior, histories=tuple(replace(each, level=None) for each in prior.histories))
    row = {"part": "chosen" if name.startswith(CHOSEN_ON) else "held out"}
    for label, given in {"alone": None, "pace alone": pace, "pooled": prior}.items():
        ahead = sr.forecast(past, horizon=UNTIL - SEEN, level=0.9, prior=given)
        row |= {(label, key): value for key, value in judged(ahead.new_failures, actual).items()}
    return row


def releases(folder):
    """A series ends on the day that the data were taken, so the older release has the later end."""
    every, cases = series_in(folder / "releases"), []
    for name, whole in every.items():
        ages = {
            k: v.end - whole.end for k, v in every.items() if k.split("-")[0] == name.split("-")[0]
        }
        history = {k: every[k].until(age) for k, age in ages.items() if age >= UNTIL}
        if len(history) > 1 and whole.until(SEEN).n_failures:
            cases.append((name, whole, history))
    table = in_parallel(one_release, cases)
    parts, table = table.pop("part"), table.astype(float)
    means = pd.concat([table.groupby(parts).mean(), table.mean().to_frame("all").T])
    print(f"Days {SEEN} to {UNTIL}, by 90% intervals:", dict(parts.value_counts()))
    print(means.T.round(2))
    whole = means.loc["all"]
    return (
        whole["pooled", "held"] >= 0.85
        and whole["pooled", "score"] <= 0.85 * whole["alone", "score"]
    )


def tandem(folder):
    *earlier, last = series_in(folder / "tandem").values()
    prior = sr.pool(earlier, "spectrum").next_prior()
    print(f"Tandem's fourth release, until {last.end:.0f} hours: median and 90% interval")
    for share in (0.15, 0.3, 0.5, 0.75):
        past = last.until(share * last.end)
        alone, pooled = (
            tuple(sr.forecast(past, horizon=last.end - past.end, level=0.9, prior=p).new_failures)
            for p in (None, prior)
        )
        came = last.n_failures - past.n_failures
        print(f"  {past.end:.0f} hours, {past.n_failures} found: {alone=} {pooled=} {came=}")
    return True


def one_set(seed, slower):
    rng = np.random.default_rng([seed, 15])
    groups, truth = simulated_releases(rng, *LIKE["like, 20% missed"], slower=slower)
    prior, new = sr.pool(groups[1:], "spectrum").next_prior(), groups[0]
    ahead = sr.forecast(new, horizon=END, prior=prior)
    low, high = ahead.remaining.interval()
    row = {"covered": low <= truth[0] - new.n_failures <= high}
    row["set aside"] = any("set aside" in str(each) for each in ahead.warnings)
    if new.n_failures:
        row["width over alone"] = (high - low) / np.ptp(sr.forecast(new).remaining.interval())
    return row


def simulated(_folder):
    print("A Jelinski-Moranda release after seven like ones; 95% intervals of the bugs remaining")
    covered = []
    for slower in (1.0, 5.0):
        table = in_parallel(one_set, [(seed, slower) for seed in range(40)]).astype(float)
        figures = table.agg({"covered": "mean", "set aside": "mean", "width over alone": "median"})
        print(f"  {slower:g} times slower:", figures.round(2).to_dict())
        covered.append(figures["covered"])
    return min(covered) >= 0.85


if __name__ == "__main__":
    run_parts(__doc__, releases, tandem, simulated)
