"""How the intervals for several testers hold: against known totals, and in simulation.

    python benchmarks/testers.py FOLDER [real] [simulated]

FOLDER holds testers/ and index.csv, as docs/evidence/borrowing.md describes them. The script fails
if the default covers under 93% in simulation. It takes about ten minutes.

index.csv has the columns file, total and total_is_exact. The lists are Myers's three experiments,
Lewis's usability problems (whose total is unknown), the golf tees of Borchers et al., Carothers's
taxis, and Edwards and Eberhardt's rabbits. The totals of 420 taxis and 135 rabbits are those
commonly quoted. The simulated inspections have 15 to 120 bugs and 2 to 10 testers.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from history import in_parallel
from scipy import special

import bayes_sr as sr

#: Each bug's log odds of being found, around the testers' own. Only the first two are in `mth`.
EASE = {
    "equal bugs": lambda rng, n: np.zeros(n),
    "normal ease": lambda rng, n: rng.normal(0, 1.2, n),
    "beta chances": lambda rng, n: special.logit(rng.beta(1.5, 3.5, n)) + 1,
    "easy and hard": lambda rng, n: np.where(rng.random(n) < 0.5, 1.2, -1.2),
}
RUNS = 60


def one_real(path, total, exact):
    data, row = sr.read(path), {}
    row["data"] = f"{path.stem}: {data.faults_found} of {total} by {data.end:.0f}"
    for model in ("mth", "mh", "mt", "m0"):
        found = sr.fit(data, model).to_dict()
        row[model] = found["intervals"]["bayes"]
        if model == "mth":
            row |= {name: found["intervals"][name] for name in ("wald", "wilks")}
            row |= {name: found[name]["interval"] for name in ("chapman", "chao2", "jackknife")}
    for name, (low, high) in list(row.items())[1:]:
        high = np.inf if high is None else high
        missed = "" if low is None or ((low <= total or not exact) and total <= high) else " miss"
        row[name] = "none" if low is None else f"{low:.0f} to {high:.0f}{missed}"
    return row


def real(folder):
    index = pd.read_csv(folder / "index.csv").query("file.str.startswith('testers/')")
    print("95% intervals for the total. Only a lower bound is known for:", end=" ")
    print(*index.query("not total_is_exact").file)
    print(
        in_parallel(
            one_real, zip(folder / index.file, index.total, index.total_is_exact, strict=True)
        ).to_string()
    )
    return True


def one_simulated(ease, seed):
    rng = np.random.default_rng([seed, list(EASE).index(ease)])
    total, testers = rng.choice([15, 40, 120]), rng.choice([2, 3, 4, 6, 10])
    typical = special.logit(1 - rng.uniform(0.05, 0.6) ** (1 / testers))
    log_odds = typical + rng.normal(0, rng.choice([0, 0.6]), testers + 1)
    found = rng.random((total, testers + 1)) < special.expit(
        EASE[ease](rng, total)[:, None] + log_odds
    )
    data = sr.BugLists({i: np.flatnonzero(found[:, i]) for i in range(testers)})
    answer, new = sr.forecast(data), found.any(axis=1).sum() - data.faults_found
    low, high = np.add(answer.remaining.interval(), data.faults_found)
    return {
        "ease": ease,
        "total": low <= total <= high,
        "one more": answer.new_failures.low <= new <= answer.new_failures.high,
        "upper end over total": high / total,
    }


def simulated(_folder):
    table = in_parallel(one_simulated, [(ease, seed) for ease in EASE for seed in range(RUNS)])
    how = {"total": "mean", "one more": "mean", "upper end over total": "median"}
    print(f"Coverage of the default's 95% intervals, in {RUNS} inspections of each kind")
    print(table.groupby("ease", sort=False).agg(how).round(3))
    print("All:", table.agg(how).round(3).to_dict())
    return table["total"].mean() >= 0.93


if __name__ == "__main__":
    warnings.simplefilter("ignore", sr.BayesSRWarning)
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    parts = {part.__name__: part for part in (real, simulated)}
    missed = [name for name in sys.argv[2:] or parts if not parts[name](Path(sys.argv[1]))]
    sys.exit(f"Missed a target: {', '.join(missed)}" if missed else 0)
