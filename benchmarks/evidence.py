"""What effort and the bundled histories add on real series, beside the naive forecast.

    python benchmarks/evidence.py FOLDER [effort] [tests] [releases]

FOLDER is that of real_data.py, with effort/ too. The script fails if it misses a target. It takes
about five minutes.

`effort` fits the first 50% and 75% of each test's weeks, if they have five defects by then, and
forecasts the rest with its actual hours as the plan. The choice to continue the bursts into the
plan was made with these series in view.

`public-tests` was fitted to the textbook series on which the priors were tuned, and
`public-releases` to HDFS and Hadoop. The other releases are those of MapReduce, YARN and Storm, and
all but Storm's share reports with Hadoop.
"""

from measures import in_parallel, judged, naive, ours, run_parts, show
from public_history import is_fitted_on
from real_data import pysrat_series, series_in

import bayes_sr as sr

LEAST_HELD, MOST_BIAS = 0.85, 0.4


def three_ways(labels, whole, seen, until, **evidence):
    past = whole.until(seen)
    horizon, actual = until - past.end, whole.until(until).n_failures - past.n_failures
    if not past.n_failures:
        return []
    forecasts = {
        "naive": naive(past, horizon),
        "alone": ours(sr.forecast(past, horizon=horizon)),
        "with it": ours(sr.forecast(past, horizon=horizon, **evidence)),
    }
    return [labels | {"Forecast": k} | judged(each, actual) for k, each in forecasts.items()]


def effort(folder):
    def one(whole, weeks):
        hours = whole.covariates["hours"][weeks:]
        return three_ways({}, whole, weeks, whole.end, effort="hours", planned=hours)

    series = [sr.read(path, covariates="hours") for path in sorted(folder.glob("effort/*.csv"))]
    cuts = [(whole, int(share * whole.end)) for whole in series for share in (0.5, 0.75)]
    print("The rest of each test, with its hours\n")
    table = in_parallel(one, [(w, weeks) for w, weeks in cuts if w.until(weeks).n_failures >= 5])
    means = show(table, ["Forecast"])
    own = means.loc["with it"]
    return own.held >= 0.82 and own.crps <= 0.88 * means.loc["alone"].crps


def with_history(history, cuts):
    def one(label, name, whole, seen, until):
        labels = {"Seen": label, "Series": "fitted on" if is_fitted_on(name) else "held out"}
        return three_ways(labels, whole, seen, until, history=history)

    print(f"With {history}\n")
    table = in_parallel(one, cuts).sort_values(["Seen", "Series"], kind="stable")
    return show(table, ["Seen", "Series", "Forecast"]), show(table, ["Seen", "Forecast"])


def tests(folder):
    series = pysrat_series() | series_in(folder / "tandem")
    cuts = [
        (label, name, whole, share * whole.end, whole.end)
        for name, whole in series.items()
        for share, label in ((0.3, "30%"), (0.5, "50% or 75%"), (0.75, "50% or 75%"))
    ]
    parts, whole = with_history("public-tests", cuts)
    rows = parts.loc["30%", "held out", "with it"], whole.loc["30%", "with it"]
    return all(r.held >= LEAST_HELD and r.crps < 0.5 and abs(r.bias) <= MOST_BIAS for r in rows)


def releases(folder):
    cuts = [
        (f"{seen} of {until:,} days", name, whole, seen, until)
        for name, whole in series_in(folder / "releases").items()
        for seen, until in ((180, 1080), (90, 180))
    ]
    parts, whole = with_history("public-releases", cuts)
    far = "180 of 1,080 days"
    return all(
        (own := means.loc["with it"]).held >= LEAST_HELD
        and own.crps <= 0.9 * means.loc["alone"].crps
        and abs(own.bias) <= MOST_BIAS
        for means in (parts.loc[far, "held out"], whole.loc[far])
    )


if __name__ == "__main__":
    run_parts(__doc__, effort, tests, releases)
