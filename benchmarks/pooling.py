"""Coverage, convergence and cost of `pool`, and what the effort model recovers.

    python benchmarks/pooling.py [coverage] [carried] [sampling] [gradient] [effort] [--runs 32]

Without a name it runs them all. The script fails if like releases miss their targets for width
and coverage, if default sampling does not converge, or if a gradient's cost outgrows the groups.
`sampling` and `effort` also read the Tomcat and dmetrics files of pysrat, where it is installed.
"""

import argparse
import importlib.util
import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import bayes_sr as sr

END = 100.0

#: The share of bugs that a typical test misses, the s.d. of the log rates, and the totals' range.
LIKE = {f"like, {share:.0%} missed": (share, 0.15, (15, 30)) for share in (0.05, 0.2, 0.4, 0.6)}
UNLIKE = {
    "rates differ": (0.2, 1.0, (15, 30)),
    "totals differ": (0.2, 0.15, (5, 200)),
    "one 5 times slower": (0.2, 0.15, (15, 30)),
}


def releases(rng, missed, spread, totals, count=8, slower=1.0):
    """Jelinski-Moranda records of equal length, and their true totals."""
    rates = -np.log(missed) / END * np.exp(spread * rng.normal(size=count))
    rates[0] /= slower
    if totals[1] > 3 * totals[0]:
        truth = np.round(np.exp(rng.uniform(*np.log(totals), count))).astype(int)
    else:
        truth = rng.integers(totals[0], totals[1] + 1, count)
    times = [np.sort(rng.exponential(1 / rate, n)) for rate, n in zip(rates, truth, strict=True)]
    return [sr.FailureTimes(t[t < END], END) for t in times], truth


def pysrat_files(pattern):
    found = importlib.util.find_spec("pysrat")
    return sorted(Path(found.origin).parent.glob(f"datasets/{pattern}")) if found else []


def coverage(runs, settings=LIKE | UNLIKE):
    print("Eight releases; 95% intervals for each total; 2 chains of 500 draws")
    print(
        "setting              pooled   cover  alone  width ratio: median, of means  system  flagged"
    )
    met = True
    for name, setting in settings.items():
        odd = name.startswith("one")
        for sizes in (None, "equal") if setting[0] == 0.2 else (None,):
            rng, rows, systems, flagged, diverged = np.random.default_rng(8), [], [], [], 0
            for seed in range(runs):
                groups, truth = releases(rng, *setting, slower=5.0 if odd else 1.0)
                result = sr.pool(
                    groups, "jelinski-moranda", sizes=sizes, draws=500, chains=2, seed=seed
                )
                ends = result.intervals()[["low", "high", "alone_low", "alone_high"]]
                rows.append(np.column_stack([truth, ends]))
                diverged += result.diagnostics.divergences > 0
                low, high = result.system.total.interval()
                systems.append(low <= truth.sum() <= high)
                flagged.append(
                    any(re.search("not resemble|set aside", str(w)) for w in result.warnings)
                )
            truth, low, high, own_low, own_high = np.transpose(rows, (2, 0, 1))
            covered, fitted = (low <= truth) & (truth <= high), np.isfinite(own_low)
            alone = ((own_low <= truth) & (truth <= own_high))[fitted].mean()
            widths, own = (high - low)[fitted], (own_high - own_low)[fitted]
            ratio = np.median(widths[own > 0] / own[own > 0])
            print(
                f"{name:20} {'both' if sizes else 'rates':8} {covered.mean():.3f}  {alone:.3f} "
                f"{ratio:20.2f} {widths.mean() / own.mean():9.2f} {np.mean(systems):7.2f} "
                f"{np.mean(flagged):8.2f}   s.e. {covered.mean(axis=1).std() / runs**0.5:.3f}"
                f"; {diverged} diverged" + f"; the slow one {covered[:, 0].mean():.2f}" * odd,
                flush=True,
            )
            if name in LIKE:
                # Tests that miss most bugs leave even the shared rate open, and nothing is gained.
                met &= bool(covered.mean() >= 0.93 and (ratio < 1 or setting[0] > 0.3))
            if odd:
                met &= bool(covered[:, 0].mean() >= 0.85)
    return met


def slower(runs):
    return coverage(runs, {name: each for name, each in UNLIKE.items() if "slower" in name})


def carried(runs):
    print("A ninth release, tested a quarter as long, under the prior from eight like ones")
    for sizes in (None, "equal"):
        rng, rows = np.random.default_rng(9), []
        for seed in range(runs // 2):
            groups, truth = releases(rng, *LIKE["like, 20% missed"], count=18)
            prior = sr.pool(
                groups[:8], "jelinski-moranda", sizes=sizes, draws=500, chains=2, seed=seed
            ).next_prior()
            for record, total in zip(groups[8:], truth[8:], strict=True):
                if (early := record.until(END / 4)).n_failures:
                    fits = (
                        sr.fit(early, "jelinski-moranda", history=p, bootstrap=0)
                        for p in (prior, None)
                    )
                    rows.append([total, *(x for f in fits for x in f.posterior.total.interval())])
        total, low, high, own_low, own_high = np.transpose(rows)
        covered = np.mean((low <= total) & (total <= high))
        print(
            f"{'both' if sizes else 'rates':6} coverage {covered:.3f} in {len(rows)} releases; "
            f"median width {np.median(high - low):.0f}, {np.median(own_high - own_low):.0f} alone",
            flush=True,
        )
    return True


def sampling(runs):
    print("Default sampling")
    rng = np.random.default_rng(10)
    like = [releases(rng, *LIKE["like, 20% missed"])[0] for _ in range(runs // 4)]
    cases = [("eight like releases", like, None), ("the same, by size", like, "equal")]
    if files := pysrat_files("smetrics/tomcat5_*.csv"):
        import pandas as pd

        metrics = next(file for file in files if file.stem.endswith("smetrics"))
        modules = {f.stem.partition("_")[2]: sr.read(f) for f in files if f != metrics}
        lines = pd.read_csv(metrics, index_col=0)["LOC"]
        cases += [
            ("Tomcat", [modules], None),
            ("Tomcat by lines of code", [modules], lines),
        ]
    met = True
    for name, pools, sizes in cases:
        found, seconds = [], []
        for seed, groups in enumerate(pools):
            started = time.process_time()
            found.append(sr.pool(groups, "jelinski-moranda", sizes=sizes, seed=seed).diagnostics)
            seconds.append(time.process_time() - started)
        r_hat, diverged = max(d.r_hat_max for d in found), sum(d.divergences for d in found)
        print(
            f"{name:24} {len(pools):3} runs: R-hat at most {r_hat:.4f}, bulk ESS at least "
            f"{min(d.ess_bulk_min for d in found):.0f}, {diverged} divergences; CPU "
            f"{seconds[0]:.1f} s at first, median {np.median(seconds):.1f} s",
            flush=True,
        )
        met &= r_hat <= 1.01 and diverged == 0
    return met


def gradient(_runs):
    print("CPU time of one gradient of the model that `build_pool_model` gives")
    seconds = {}
    for count in (10, 100, 1000):
        groups = releases(np.random.default_rng(11), *LIKE["like, 20% missed"], count=count)[0]
        model = sr.build_pool_model(groups)
        function = model.logp_dlogp_function(ravel_inputs=True, mode="NUMBA")
        function.set_extra_values({})
        point, trials = np.full(count + 2, 0.1), []
        for _ in range(7):
            started = time.process_time()
            for _ in range(1000):
                function(point)
            trials.append((time.process_time() - started) / 1000)
        seconds[count] = min(trials)
        ratio = seconds[count] / seconds[10]
        print(f"{count:5} groups: {1e6 * seconds[count]:6.1f} µs, {ratio:.1f} times", flush=True)
    return seconds[100] <= 12 * seconds[10] and seconds[1000] <= 12 * seconds[100]


def effort(runs):
    for bursts, overdispersion in ((0.0, None), (0.5, None), (0.5, False)):
        print(f"24 weeks, 100 bugs, bursts of variance {bursts}, {overdispersion=}")
        simulated_effort(runs, bursts, overdispersion)
    for file in pysrat_files("dmetrics/*.csv"):
        result = sr.fit(file, covariates=["tc", "cov"], bootstrap=0)
        best, none = result.subsets().iloc[0], result.subsets().query("covariates.str.len() == 0")
        gain = none.delta_aic.item()
        print(f"{file.stem}: best subset {best.covariates}, AIC {gain:.1f} below none; {result!r}")
    return True


def simulated_effort(runs, bursts, overdispersion):
    """The effects are 0.04 for an hour and 0.3 for a tester. Bursts scale each week's hazard."""
    rng, truth, rows = np.random.default_rng(12), np.array([0.04, 0.3]), []
    for _ in range(4 * runs):
        columns = {"hours": rng.integers(5, 45, 28), "testers": rng.integers(1, 5, 28)}
        counts = []
        factors = rng.gamma(1 / bursts, bursts, 28) if bursts else 1.0
        for hazard in 0.012 * np.exp(truth @ list(columns.values())) * factors:
            counts.append(rng.binomial(100 - sum(counts), -np.expm1(-hazard)))
        data = sr.FailureCounts(np.arange(1, 29), counts, columns).until(24)
        result = sr.fit(
            data, covariates=list(data.covariates), overdispersion=overdispersion, bootstrap=0
        )
        effects, totals = result.effects(), result.intervals()
        low, high = sr.forecast(
            result, planned={k: v[24:] for k, v in columns.items()}
        ).new_bugs.interval()
        row = {"mean MLE": effects.mle.values, "forecast": low <= sum(counts[24:]) <= high}
        for method in ("wald", "wilks", "bayes"):
            inside = (effects[f"{method}_low"] <= truth) & (truth <= effects[f"{method}_high"])
            row[method] = [*inside, totals.low[method] <= 100 <= totals.high[method]]
        rows.append(row)
    print("coverage of the two effects and the total, and of a four-week forecast")
    for key in rows[0]:
        print(f"{key:9}", np.mean([row[key] for row in rows], axis=0).round(4))


def main():
    parts = {
        part.__name__: part for part in (coverage, slower, carried, sampling, gradient, effort)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=32, help="simulated pools for each setting")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sr.BayesSRWarning)
    missed = [name for name in arguments.parts or parts if not parts[name](arguments.runs)]
    sys.exit(f"Missed a target: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
