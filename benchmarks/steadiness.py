"""How far the default answer moves with its seed and its end, and whether recent failures count.

    python benchmarks/steadiness.py FOLDER [seeds] [ends] [surges] [crowd]

FOLDER holds releases/ and first-hits/, as docs/evidence/answer.md describes them; only `surges`
reads it. The script fails if it misses a target. It takes about ten minutes.

`seeds` compares the spread over ten seeds with the stated Monte Carlo error. `ends` moves the end
of a made-up test, in which 28 failures die away and five more come on day 94. The MTBF should
recover smoothly, and one more failure should never improve it. `surges` scores the new bugs in the
next 2% of a test, cut at 20%, 50% and 80%, with and without surges. `crowd` compares the cost of
200 testers' lists with that of four.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
from history import in_parallel
from real_data import CHOSEN_ON, pysrat_series, series_in
from scipy import special, stats

import bayes_sr as sr
from bayes_sr.models.spectrum import hidden

SEEDS = 10
#: So many bugs that the posterior is a thin ridge, along which particles move slowly.
BUSY = sr.FailureCounts(np.arange(1, 13), [300, 270, 230, 180, 140, 100, 85, 55, 45, 28, 20, 15])
#: Failures that die away, and then five on one day.
CLUSTER = [*np.ceil(stats.expon(scale=16).ppf(np.arange(1, 29) / 29)), *[94] * 5]
#: The near future that a surge is judged on, as a share of the test.
SOON = 1 / 50


def one_seed(data, seed):
    left = sr.forecast(data, seed=seed).to_dict()["remaining"]
    errors = left["mcse"]
    return {
        "median": left["median"],
        "its error": errors["median"],
        "upper end": left["interval"][1],
        "that error": errors["interval"][1],
    }


def seeds(_folder):
    print(f"The bugs remaining under {SEEDS} seeds")
    print("| Data | Median | s.d. | Stated error | Upper end | s.d. | Stated error |")
    tables = {}
    for name, data in {"ntds": "ntds", "musa-project1": "musa-project1", "busy": BUSY}.items():
        table = tables[name] = in_parallel(one_seed, [(data, seed) for seed in range(SEEDS)])
        cells = [
            f"{table[k].min():,} to {table[k].max():,} | {table[k].std():.1f} "
            f"| {table[e].mean():.1f}"
            for k, e in (("median", "its error"), ("upper end", "that error"))
        ]
        print(f"| {name} | {' | '.join(cells)} |")
    return tables["ntds"]["upper end"].max() <= 1.15 * tables["ntds"]["upper end"].min()


def one_end(end):
    quiet, busy = (sr.plan(sr.FailureTimes([*CLUSTER, *last], end), mtbf=2) for last in ([], [end]))
    chances = {"quiet": quiet.outcomes[0].chance_now, "one more": busy.outcomes[0].chance_now}
    return {"end": end, "MTBF": quiet.mtbf.value} | chances


def ends(_folder):
    table = in_parallel(one_end, [(end,) for end in range(94, 111)]).set_index("end")
    table["over the day before"] = table["MTBF"] / table["MTBF"].shift()
    print("After five failures on day 94: the MTBF, and the chance that it is 2 or more")
    print(table.round(2).to_string())
    helped = table["one more"] > table["quiet"].shift()
    return table["over the day before"].max() < 1.6 and not helped.any()


def one_cut(name, whole, share):
    past = whole.until(share * whole.end)
    later = whole.until(past.end * (1 + SOON))
    if past.faults_found < 5 or later.end == past.end:
        return {}
    came, length = later.faults_found - past.faults_found, later.end - past.end
    posterior = sr.forecast(past).posterior
    row = {"part": "chosen" if CHOSEN_ON.fullmatch(name) else "held out"}
    for label, chance in {"with surges": hidden.CHANCE, "without": 0.0}.items():
        with patch.object(hidden, "CHANCE", chance):
            row[label] = np.log(posterior.predictive(20_000, 0).p_new(came, length))
    lately = past.faults_found - past.until(0.75 * past.end).faults_found
    mean = 0.66 * (lately + 0.5) * 4 * length / past.end
    row["naive"] = stats.nbinom.logpmf(came, 1.46, 1.46 / (1.46 + mean))
    return row


def near_cuts(folder):
    series = pysrat_series() | series_in(folder / "releases") | series_in(folder / "first-hits")
    return [(name, whole, share) for name, whole in series.items() for share in (0.2, 0.5, 0.8)]


def surges(folder):
    table = in_parallel(one_cut, near_cuts(folder)).dropna()
    table["gain"] = table["with surges"] - table["without"]
    parts = table.groupby("part")
    print(f"The mean log chance of the new bugs in the next {SOON:.0%} of a test")
    print(parts.mean().assign(se=parts["gain"].sem(), cuts=parts.size()).round(3).to_string())
    return table["gain"].mean() > -2 * table["gain"].sem()


def seconds(*words):
    start = time.perf_counter()
    subprocess.run([sys.executable, *words], capture_output=True, check=True)
    return time.perf_counter() - start


def crowd(_folder):
    rng, times = np.random.default_rng(0), {}
    with tempfile.TemporaryDirectory() as scratch:
        for testers in (4, 200):
            log_odds = rng.normal(0, 1, (300, 1)) + rng.normal(np.log(1.5 / testers), 0.5, testers)
            found = rng.random(log_odds.shape) < special.expit(log_odds)
            lists = sr.BugLists({i: np.flatnonzero(own) for i, own in enumerate(found.T)})
            sr.write_record(lists, path := Path(scratch, f"{testers}.csv"))
            times[testers] = seconds("-m", "bayes_sr", "fit", path)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(
        f"`fit` on 200 testers: {times[200] / times[4]:.1f} times as long as on 4; {peak:,.0f} MB"
    )
    return times[200] < 4 * times[4] and peak < 1000


if __name__ == "__main__":
    warnings.simplefilter("ignore", sr.BayesSRWarning)
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    parts = {part.__name__: part for part in (crowd, seeds, ends, surges)}
    missed = [name for name in sys.argv[2:] or parts if not parts[name](Path(sys.argv[1]))]
    sys.exit(f"Missed a target: {', '.join(missed)}" if missed else 0)
