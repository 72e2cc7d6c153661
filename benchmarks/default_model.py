"""The default model on data simulated from the papers' models, where the truth is known.

    python benchmarks/default_model.py [coverage] [plans] [--replicates 60]

It fails if the 95% intervals for the bugs remaining cover under 93% in all, or if a plan that is
90% sure holds less often than that. It takes about ten minutes.

`plans` simulates Jelinski-Moranda bugs, and asks for the testing that is 90% sure to give 90%
reliability with no further check. With 1,000 bugs and 1% left, that needs every bug to be found.
"""

import argparse
import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import bayes_sr as sr

#: The model, the total, the share left undetected, and the rest of `simulate`'s arguments.
TRUTHS = [
    ("jelinski-moranda", 10, 0.3, {}),
    ("jelinski-moranda", 40, 0.2, {}),
    ("jelinski-moranda", 100, 0.6, {}),
    ("jelinski-moranda", 1000, 0.01, {}),
    ("jelinski-moranda", 100, 0.2, {"periods": 10}),
    ("delayed-s", 100, 0.2, {}),
    ("littlewood", 100, 0.3, {}),
    ("periodic-exponential", 100, 0.2, {"counts": True}),
    ("periodic-exponential", 100, 0.2, {}),
    ("periodic-weibull", 100, 0.2, {}),
]
#: Jelinski-Moranda bugs, the share left, and the mission as a share of the test.
PLANS = [(1000, 0.01, 0.2), (40, 0.2, 0.1)]


def in_parallel(work, replicates, *arguments):
    def quietly(seed):
        warnings.simplefilter("ignore", sr.BayesSRWarning)
        return work(seed, *arguments)

    return pd.DataFrame(Parallel(-1)(delayed(quietly)(seed) for seed in range(replicates)))


def intervals(seed, model, nu, undetected, options):
    data = sr.simulate(model, nu=nu, undetected=undetected, seed=seed, **options)
    left = nu - data.faults_found
    if model == "delayed-s":  # an NHPP's hidden bugs are Poisson, whatever was found
        left = np.random.default_rng([seed, 1]).poisson(nu * undetected)
    row = {"kind": data.kind}
    for name, by in (("default", None), ("true", model)):
        low, high = sr.forecast(data, by).remaining.interval()
        row |= {f"{name}_covers": low <= left <= high, f"{name}_width": high - low + 1}
    return row


def coverage(replicates):
    print("| Truth | Data | Bugs | Left | Covers | Width | The true model covers | Width |")
    print("|---" * 8 + "|")
    shares = []
    for truth in TRUTHS:
        rows, (model, nu, undetected, _) = in_parallel(intervals, replicates, *truth), truth
        shares.append(rows["default_covers"].mean())
        cells = [
            f"{rows[f'{name}_covers'].mean():.0%} | {rows[f'{name}_width'].median():,.0f}"
            for name in ("default", "true")
        ]
        kind = rows["kind"][0].replace("-", " ")
        print(
            f"| `{model}` | {kind} | {nu:,} | {undetected:.0%} | {' | '.join(cells)} |", flush=True
        )
    print(f"\nIn all: {np.mean(shares):.1%}")
    return [f"The intervals cover {np.mean(shares):.1%}"] if np.mean(shares) < 0.93 else []


def planned(seed, nu, undetected, share):
    """Every bug fails at rate 1, so the reliability is exp(−mission × the bugs that survive)."""
    times, end = np.sort(np.random.default_rng(seed).exponential(size=nu)), -np.log(undetected)
    data, row = sr.FailureTimes(times[times <= end], end), {}
    for name, by in (("default", None), ("true", "jelinski-moranda")):
        more = sr.plan(data, by, reliability=0.9, mission=share * end).further_testing
        reliability = np.exp(-share * end * np.count_nonzero(times > end + more))
        row |= {f"{name}_holds": reliability >= 0.9, f"{name}_length": more / end}
    return row


def plans(replicates):
    print(
        "| Bugs | Left | Holds | Test lengths asked | The true model holds | Test lengths asked |"
    )
    print("|---" * 6 + "|")
    problems = []
    for nu, undetected, share in PLANS:
        rows = in_parallel(planned, replicates, nu, undetected, share)
        cells = [
            f"{rows[f'{name}_holds'].mean():.0%} | {rows[f'{name}_length'].median():.1f}"
            for name in ("default", "true")
        ]
        print(f"| {nu:,} | {undetected:.0%} | {' | '.join(cells)} |", flush=True)
        if (held := rows["default_holds"].mean()) < 0.9:
            problems.append(f"With {nu} bugs, {held:.0%} of the plans held")
    return problems


def main():
    parts = {part.__name__: part for part in (coverage, plans)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    parser.add_argument("--replicates", type=int, default=60)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}")
    problems = []
    for name in options.parts or parts:
        problems += parts[name](options.replicates)
        print()
    sys.exit("\n".join(problems) or 0)


if __name__ == "__main__":
    main()
