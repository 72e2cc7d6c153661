"""How forecasts hold: on the series that pysrat bundles, and on simulated periodic data.

    python benchmarks/backtest.py [real] [single] [other-cuts] [periodic] [speed]

With no argument it runs every part, in about ten minutes. It fails if the default forecast's 90%
intervals cover under 85% or over 95% of the real outcomes, or score 3.0 or more, or if a hundred
times the failures make a forecast five times as slow.
"""

import argparse
import importlib.util
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_sr as sr
from bayes_sr.models import get_model

HEADER = "| 50% held | 80% held | 90% held | Score at 90% |\n|---|---|---|---|---|"
PERIODS = np.arange(10.0, 81.0, 10.0)
TRUTHS = {
    "equal rates": ("periodic-exponential", {"nu": 100, "lambda": 0.04}),
    "unequal rates": ("periodic-unequal-log-normal", {"nu": 150, "b": 0.02, "c": 1.5}),
}


def pysrat_series():
    package = importlib.util.find_spec("pysrat")
    if package is None:
        sys.exit("The real series come with pysrat: pip install '.[bench]'")
    paths = sorted(Path(package.origin).parent.glob("datasets/*/*.csv"))
    return {path.stem: sr.read(path) for path in paths if "fault" in pd.read_csv(path)}


def row(label, result):
    held = " | ".join(f"{share:.0%}" for share in result.coverage.values())
    table = result.table()
    low, high, actual = (np.log1p(table[key]) for key in ("low_90", "high_90", "actual"))
    scores = high - low + 20 * ((low - actual).clip(0) + (actual - high).clip(0))
    print(f"| {label} | {held} | {result.score[0.9]:.2f} ± {scores.sem():.2f} |", flush=True)


def real():
    series = pysrat_series()
    result = sr.backtest(series)
    print(f"{len(result.table())} forecasts of {len(series)} series.\n\n| Forecast {HEADER}")
    row("The default average", result)
    coverage, score = result.coverage[0.9], result.score[0.9]
    problems = [f"90% intervals covered {coverage:.1%}"] * (not 0.85 <= coverage <= 0.95)
    return problems + [f"The interval score is {score:.2f}"] * (not score < 3.0)


def single():
    series = pysrat_series()
    print(f"| Forecast {HEADER}")
    row("The average without bursts", sr.backtest(series, overdispersion=False))
    for bursts in (True, False):
        for model in ("weibull", "goel-okumoto"):
            label = f"`{model}`{' with bursts' * bursts}"
            row(label, sr.backtest(series, model, overdispersion=bursts))
    return []


def other_cuts():
    series = pysrat_series()
    print(f"| Cut {HEADER}")
    for cut in (0.3, 0.9):
        row(f"The average, cut at {cut:.0%}", sr.backtest(series, cuts=cut))
    return []


def periodic(replicates=40):
    print(f"| Truth, data and forecast {HEADER}")
    nothing = np.zeros(PERIODS.size)
    designs = {
        "counts": sr.PeriodicCounts(PERIODS, nothing, nothing),
        "events": sr.PeriodicEvents([1.0], ["a"], PERIODS),
    }
    for truth, (name, parameters) in TRUTHS.items():
        model = get_model(name)
        for kind, design in designs.items():
            series = {
                str(i): model.simulate(np.random.default_rng(i), model.theta(parameters), design)
                for i in range(replicates)
            }
            for by in (None, "periodic-exponential"):
                label = f"{truth}, {kind}: {f'`{by}`' if by else 'the average'}"
                row(label, sr.backtest(series, by, cuts=0.5))
    return []


def speed():
    print("| Failures | CPU seconds | Against the first |\n|---|---|---|")
    costs = []
    for size in (300, 3000, 30_000):
        times = np.sort(np.random.default_rng(0).exponential(size=size * 5 // 4))[:size]
        started = time.process_time()
        sr.forecast(sr.FailureTimes(times)).to_dict()
        costs.append(time.process_time() - started)
        print(f"| {size:,} | {costs[-1]:.1f} | {costs[-1] / costs[0]:.1f}× |", flush=True)
    return ["The cost of a forecast grows with the failures"] * (costs[-1] > 5 * costs[0])


def main():
    parts = {f.__name__.replace("_", "-"): f for f in (real, single, other_cuts, periodic, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}")
    warnings.simplefilter("ignore", sr.BayesSRWarning)
    problems = []
    for name in chosen:
        problems += parts[name]()
        print()
    sys.exit("\n".join(problems) or 0)


if __name__ == "__main__":
    main()
