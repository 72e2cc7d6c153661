"""How a forecast of a count is judged, and the naive forecast that it has to beat.

Coverage is the share of 90% intervals that hold the count. The score is the 90% interval score, and
the CRPS is twice the mean pinball loss of 199 quantiles, both on log(1 + count). The width is the
geometric mean of (1 + upper end) / (1 + lower end). The bias is the mean of log(1 + median) - log(1
+ count), and the error is the mean of its absolute value.

The naive forecast is negative binomial with shape 1.46. Its mean is 0.66 of what the failure rate
in the last quarter of the test would give, with half a bug added to that quarter. Those two
constants were fitted to the textbook series and the releases.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import bayes_sr as sr

SHARES = np.arange(1, 200) / 200
_LOW, _MEDIAN, _HIGH = 9, 99, 189


def in_parallel(work, cases):
    """`work` gives a row, or a list of rows, for each case."""

    def quietly(case):
        warnings.simplefilter("ignore", sr.BayesSRWarning)
        rows = work(*case)
        return rows if isinstance(rows, list) else [rows]

    return pd.DataFrame(
        [row for rows in Parallel(-1)(map(delayed(quietly), cases)) for row in rows]
    )


def judged(quantiles, actual):
    """From the quantiles at `SHARES`. All but `held` are on log(1 + count), at 90%."""
    logs, came = np.log1p(quantiles), np.log1p(actual)
    low, high = logs[_LOW], logs[_HIGH]
    miss = max(low - came, came - high, 0)
    return {
        "held": float(miss == 0),
        "score": high - low + 20 * miss,
        "crps": 2 * np.mean((came - logs) * (SHARES - (came < logs))),
        "bias": logs[_MEDIAN] - came,
        "width": high - low,
    }


def ours(forecast):
    return np.quantile(forecast.draws["new_failures"], SHARES, method="inverted_cdf")


def naive(past, horizon):
    """Negative binomial, from the bugs in the last quarter of the test."""
    seen = past.detections()
    if isinstance(seen, sr.FailureTimes):
        late = np.count_nonzero(seen.times > 0.75 * seen.end)
    else:
        so_far = np.append(0, seen.counts.cumsum())
        late = seen.n_failures - np.interp(0.75 * seen.end, np.append(0, seen.times), so_far)
    mean = 0.66 * (late + 0.5) * 4 * horizon / past.end
    return stats.nbinom.ppf(SHARES, 1.46, 1.46 / (1.46 + mean))


def show(table, by):
    """Print the means for each value of the columns `by`, and return them."""
    groups = table.groupby(by, sort=False)
    means = groups[["held", "score", "crps", "bias", "width"]].mean().assign(count=groups.size())
    print("| " + " | ".join(by) + " | Forecasts | 90% held | Score | CRPS | Bias | Width |")
    print("|---" * (len(by) + 6) + "|")
    for names, row in means.iterrows():
        print(
            f"| {' | '.join(np.atleast_1d(names))} | {row['count']:.0f} | {row.held:.0%} "
            f"| {row.score:.2f} | {row.crps:.3f} | {row.bias:+.2f} | ×{np.exp(row.width):.0f} |"
        )
    print(flush=True)
    return means


def run_parts(usage, *parts):
    """Run the parts that the command line names, or all. Each says whether it met its targets."""
    warnings.simplefilter("ignore", sr.BayesSRWarning)
    if len(sys.argv) < 2:
        sys.exit(usage)
    named = {part.__name__: part for part in parts}
    missed = [name for name in sys.argv[2:] or named if not named[name](Path(sys.argv[1]))]
    sys.exit(f"Missed a target: {', '.join(missed)}" if missed else 0)
