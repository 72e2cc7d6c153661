"""Fit the hyperparameters of the bundled histories to some of the public series.

    python benchmarks/public_history.py FOLDER

FOLDER is that of real_data.py. The hyperparameters are those with the least mean CRPS, and
evidence.py scores them on the other series. The script fails if the package's own values do clearly
worse here. It takes a few minutes.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from measures import SHARES, in_parallel, judged
from real_data import CHOSEN_ON, pysrat_series, series_in
from scipy import optimize

import bayes_sr as sr
from bayes_sr.bayes.evidence import PACES, UNLIKE_PACE, pace_of
from bayes_sr.bayes.pooling.curves import AGES, PUBLIC
from bayes_sr.models.spectrum.curve import curve_statistics, share_by
from bayes_sr.numerics.arrays import NUMPY

FITTED_PROJECTS = ("HDFS", "Hadoop")
#: The least scale. A few series cannot vouch for a narrower law.
NARROWEST = 0.3


def is_fitted_on(name):
    """Whether a series plays a part in a bundled history."""
    is_release = name.startswith(("MAPREDUCE", *FITTED_PROJECTS))
    return name.startswith(FITTED_PROJECTS) if is_release else bool(CHOSEN_ON.fullmatch(name))


def drawn(whole, seen, until, reach):
    """The default forecast's draws, in order, each with its pace."""
    past = whole.until(seen)
    if not past.n_failures:
        return []
    ahead = sr.forecast(past).posterior.predictive(10_000, 0)
    curve = curve_statistics(ahead.stats, past.end * np.array([1.0, reach]))
    paces = pace_of(NUMPY, *share_by(NUMPY, ahead.stats, ahead.theta, curve).T)
    new = ahead.new(np.array([until - past.end]))[:, 0]
    actual, order = whole.until(until).n_failures - past.n_failures, np.argsort(new)
    return {"end": past.end, "new": new[order], "paces": paces[order], "actual": actual}


def mean_crps(public, table):
    scores = []
    for row in table.itertuples():
        factors = public.history(row.end, row.end).factors
        weights = (1 - UNLIKE_PACE) * np.interp(row.paces, PACES, factors) + UNLIKE_PACE
        quantiles = row.new[np.searchsorted(weights.cumsum(), SHARES * weights.sum())]
        scores.append(judged(quantiles, row.actual)["crps"])
    return np.mean(scores)


def fit(public, cuts):
    table = in_parallel(drawn, [(*cut, public.reach) for cut in cuts])
    count = len(public.centres)
    best = optimize.minimize(
        lambda x: mean_crps(replace(public, scale=x[0], centres=tuple(x[1:])), table),
        [0.5, *np.zeros(count)],
        method="Powell",
        bounds=[(NARROWEST, 3), *[(-4, 4)] * count],
        options={"xtol": 0.01},
    )
    own = mean_crps(public, table)
    scale, *centres = best.x.round(2).tolist()
    print(f"{public.name}, on {len(table)} forecasts: scale {scale}, centres {centres}")
    print(f"  CRPS {best.fun:.3f}, and with the package's numbers {own:.3f}", flush=True)
    return own < best.fun + 0.005


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    tests = [whole for name, whole in pysrat_series().items() if is_fitted_on(name)]
    every = series_in(Path(sys.argv[1]) / "releases")
    releases = [whole for name, whole in every.items() if is_fitted_on(name)]
    cuts = {
        "public-tests": [(w, share * w.end, w.end) for w in tests for share in (0.2, 0.3, 0.5)],
        "public-releases": [(w, age, min(6 * age, 1080)) for w in releases for age in AGES],
    }
    stale = [name for name, public in PUBLIC.items() if not fit(public, cuts[name])]
    sys.exit(f"Put these numbers in the package: {', '.join(stale)}" if stale else 0)
