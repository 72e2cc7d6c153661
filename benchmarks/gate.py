"""When a gate opens against when it was said to, and how often it is right to open.

    python benchmarks/gate.py FOLDER [releases] [simulated] [few] [costs]

FOLDER holds releases/, as docs/evidence/answer.md describes it; only `releases` reads it. The
script fails if it misses a target. It takes about half an hour.

`releases` measures a date's error as the median of |log(forecast / wait)|, so 0.69 is a factor of
two. `few` simulates 100 days of bugs whose rates are uniform in the logarithm, and tries a target
MTBF of 200 days every 100 days. `simulated` draws rates that are equal, exponential, or log-normal
with a log standard deviation of 2. Its times are in units of one over the mean rate. With 80 tests
for each, its standard errors are up to 3 points, or 6 for the naive gate. `costs` shows how the
cheapest release of the manual's example moves over ten seeds.

Where the bugs are drawn from the prior itself, it is a theorem that a gate at 90% is right at least
that often. The tests of the opening date check that on Jelinski-Moranda data.
"""

import numpy as np
import pandas as pd
from measures import in_parallel, run_parts
from public_history import is_fitted_on
from real_data import series_in

import bayes_sr as sr

SEEN, EVERY, MTBF, AFTER = 180, 30, 14, 180
#: Each bug's rate, as a multiple of the mean, in the simulated tests.
RATES = {
    "equal": lambda rng, n: np.ones(n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "lognormal, sd 2": lambda rng, n: rng.lognormal(-2, 2, n),
}
REPLICATES = 80


def first_opening(whole, checks, **target):
    """The first check at which the gate opens, and whether a doubt kept it shut before that."""
    doubted = False
    for time in checks:
        plan = sr.plan(whole.until(time), **target)
        if plan.targets_met:
            return time, doubted
        doubted |= plan.further_testing == 0
    return np.inf, doubted


def one_release(name, whole, history):
    target = {"mtbf": MTBF, "history": history}
    plan = sr.plan(whole.until(SEEN), check_every=EVERY, **target)
    if plan.further_testing == 0:
        return []
    checks = np.arange(SEEN + EVERY, whole.end - AFTER, EVERY)
    opened, doubted = first_opening(whole, checks, **target)
    came = np.count_nonzero((whole.times > opened) & (whole.times <= opened + AFTER))
    return {
        "fitted on": is_fitted_on(name),
        "wait": opened - SEEN,
        "watched": checks[-1] - SEEN,
        **dict(zip(("median", "low", "high"), plan.gate_opens, strict=True)),
        "committed": plan.further_testing,
        "met": came <= AFTER / MTBF if opened < np.inf else np.nan,
        "doubted": doubted,
    }


def judged(table):
    """A gate that the data never saw open has a wait beyond what was watched."""
    opened = table[np.isfinite(table["wait"])]
    held = (table["low"] <= table["wait"]) & (
        table[["wait", "watched"]].min(axis=1) <= table["high"]
    )

    def off(said):
        return np.log(said / opened["wait"]).abs().median()

    # The naive forecast is the median of the other releases' waits.
    others = pd.Series({i: table["wait"].drop(i).median() for i in opened.index})
    return {
        "shut at first": len(table),
        "opened": len(opened),
        "median wait": table["wait"].median(),
        "median forecast": table["median"].median(),
        "median without checking again": table["committed"].median(),
        "80% range held": held.mean(),
        "upper end over lower": (table["high"] / table["low"]).median(),
        "log error": off(opened["median"]),
        "mean log error": np.log(opened["median"] / opened["wait"]).abs().mean(),
        "bias": np.log(opened["median"] / opened["wait"]).median(),
        "log error without checking again": off(opened["committed"]),
        "log error of others' median": off(others),
        "then met the target": opened["met"].sum(),
        "put off by a doubt": table["doubted"].sum(),
    }


def releases(folder):
    every, figures = series_in(folder / "releases"), {}
    for history in (None, "public-releases"):
        table = in_parallel(one_release, [(*each, history) for each in every.items()])
        figures[history or "alone"] = judged(table)
        figures[f"{history or 'alone'}, held out"] = judged(table[~table["fitted on"]])
    print(f"An MTBF of {MTBF} days, from day {SEEN}, with a check every {EVERY}")
    print(pd.DataFrame(figures).round(2).to_string(), flush=True)
    return figures["alone"]["80% range held"] >= 0.7 and figures["alone"]["log error"] < 0.8


def one_test(kind, seed):
    """10 to 100 bugs with a mean rate of 1, and a target of a 3rd to a 30th of their first rate."""
    rng = np.random.default_rng([seed, list(RATES).index(kind)])
    rates = RATES[kind](rng, round(10 ** rng.uniform(1, 2)))
    shown, most = rng.exponential(1 / rates), rates.size / 3 / 10 ** rng.uniform()
    whole, checks = sr.FailureTimes(np.sort(shown[shown < 20]), 20), np.arange(1, 20, 0.5)
    opened, _ = first_opening(whole, checks, intensity=most)
    # The naive gate opens once the last interval's own rate meets the target.
    recent = np.array([np.count_nonzero((shown > t - 0.5) & (shown <= t)) for t in checks]) / 0.5
    naive = checks[np.argmax(recent <= most)]
    return [
        {"rates": kind, "gate": gate, "time": time, "held": rates[shown > time].sum() <= most}
        for gate, time in (("ours", opened), ("naive", naive))
        if time < np.inf
    ]


def simulated(_folder):
    table = in_parallel(one_test, [(kind, seed) for kind in RATES for seed in range(REPLICATES)])
    figures = table.groupby(["gate", "rates"]).agg(
        opened=("held", "size"), held=("held", "mean"), time=("time", "median")
    )
    print(f"Of {REPLICATES} simulated tests each, with a gate at 90% that is tried again and again")
    print(figures.round(3), flush=True)
    return figures.loc["ours", "held"].min() >= 0.9


def one_quiet_test(seed):
    """Bugs whose rates are uniform in the logarithm, 0.3 to 1.5 for each factor of e."""
    rng, (low, high) = np.random.default_rng([seed, 3]), np.log([1e-7, 0.3])
    rates = np.exp(rng.uniform(low, high, rng.poisson(rng.uniform(0.3, 1.5) * (high - low))))
    shown = rng.exponential(1 / rates)
    whole = sr.FailureTimes(np.sort(shown[shown < 5000]), 5000)
    if not whole.until(100).n_failures:
        return []
    median, low, high = sr.plan(whole.until(100), mtbf=200, check_every=100).gate_opens
    opened, _ = first_opening(whole, np.arange(200, 5000, 100), mtbf=200)
    return {
        "failures at first": whole.until(100).n_failures,
        "wait": opened - 100,
        "forecast": median,
        "80% range held": low <= opened - 100 <= high,
        "later than the range": opened - 100 > high,
        "target held": rates[shown > opened].sum() <= 1 / 200,
    }


def few(_folder):
    table = in_parallel(one_quiet_test, [(seed,) for seed in range(REPLICATES)])
    print(f"{len(table)} tests with a few failures in 100 days, and an MTBF of 200 days to show")
    print(table.astype(float).agg(["mean", "median"]).round(2).to_string(), flush=True)
    return table["80% range held"].mean() >= 0.7 and table["target held"].mean() >= 0.9


def costs(_folder):
    def one(seed):
        prices = {"test_cost": 1, "fix_cost": 5, "field_cost": 300, "life": 700}
        found = sr.plan("ntds", seed=seed, **prices).release
        low, high = found.near_least
        return {"least": found.further_testing, "from": low, "to": high}

    table = in_parallel(one, [(seed,) for seed in range(10)])
    print("The cheapest release of ntds under ten seeds\n", table.agg(["min", "max"]).round())
    return table["least"].max() <= 1.2 * table["least"].min()


if __name__ == "__main__":
    run_parts(__doc__, releases, simulated, few, costs)
