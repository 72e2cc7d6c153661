"""A test with a known answer: forecast the new bugs of a random-testing campaign.

    python benchmarks/seeded_faults.py [--campaigns 10] [--write data/seeded-faults.csv]

Each run calls one function, chosen at random, on a random input. A fault shows when its mutant's
outcome differs from the original's. Models see the first 1,000 runs, with fixes every 200.

There are 300 one-token faults in 27 pure functions, and 20,000 runs. The faults depend on the
version of Python. The bundled dataset `seeded-faults` is the first 1,000 runs of one campaign.
"""

import argparse
import random
import warnings

import numpy as np
import pandas as pd
from mutants import seed_faults

import bayes_sr as sr

FAULTS, FITTED, FIX_EVERY = 300, 1000, 200
HORIZONS = (1000, 19_000)


def campaign(seed):
    """Every failure as (run, fault). A fault is taken out at the first fix after it shows."""
    rng, log, shown = random.Random(seed), [], set()
    targets = seed_faults(rng, FAULTS)
    for run in range(1, FITTED + max(HORIZONS) + 1):
        make, original, mutants = rng.choice(targets)
        arguments = make(rng)
        right = original.outcome(arguments)
        failed = [name for name, mutant in mutants.items() if mutant.outcome(arguments) != right]
        log += [(run, name) for name in failed]
        shown.update(failed)
        if run % FIX_EVERY == 0:
            for _, _, mutants in targets:
                for name in shown & set(mutants):
                    del mutants[name]
    return pd.DataFrame(log, columns=["time", "bug"])


def compare(log):
    early = log[log["time"] <= FITTED]
    data = sr.PeriodicEvents(early["time"], early["bug"], np.arange(1, 6) * FIX_EVERY)
    first = log.groupby("bug")["time"].min()
    models = sr.list_models()
    names = list(models["name"][["periodic-events" in kinds for kinds in models["data"]]])
    for name in names:
        total = sr.fit(data, name, bootstrap=0, level=0.9).posterior.total
        yield name, "total", total.median, *total.interval(0.9), first.size
    for name in [*(name for name in names if "nonparametric" not in name), "average"]:
        for horizon in HORIZONS:
            new = sr.forecast(data, model=name, horizon=horizon, level=0.9).to_dict()[
                "new_failures"
            ]
            actual = int(first.between(FITTED + 1, FITTED + horizon).sum())
            yield (
                name,
                f"new in {horizon}",
                new["median"],
                *new["interval"],
                actual,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--campaigns", type=int, default=10)
    parser.add_argument("--write", help="write the fitted part of the first campaign here")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = []
    for seed in range(options.campaigns):
        log = campaign(seed)
        if seed == 0 and options.write:
            log[log["time"] <= FITTED].to_csv(options.write, index=False)
        rows += [(seed, *row) for row in compare(log)]
    columns = ["campaign", "model", "what", "median", "low", "high", "actual"]
    table = pd.DataFrame(rows, columns=columns)
    table["held"] = table["actual"].between(table["low"], table["high"])
    print(f"{FAULTS} faults seeded. For the total, 'actual' counts those that ever showed.\n")
    print("The first campaign, with 90% intervals:")
    print(table[table["campaign"] == 0].drop(columns="campaign").to_string(index=False))
    print(f"\nMeans over {options.campaigns} campaigns:")
    print(table.groupby(["what", "model"], sort=False)[["median", "actual", "held"]].mean())


if __name__ == "__main__":
    main()
