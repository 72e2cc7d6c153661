"""The coverage of the default intervals, against their targets.

    python benchmarks/interval_coverage.py exponential|sizes|shapes|priors|renewal [--scale 1]

    exponential   48 cells; the Bayes interval must cover 94%
    sizes         by the bugs found; the figures that `fit` quotes must agree
    shapes        delayed S, Weibull and renewal models; it must cover 93%
    priors        the hardest cells, under other priors on the shape and the share detected
    renewal       right and wrong gap distributions, against a separate NumPy calculation

The script fails where a target is missed by more than Monte Carlo error. It is not named
coverage.py because Numba imports a module of that name, and would find this one.

The 16 cells of each model have totals of 10, 20, 50 and 100, with 5, 20, 40 and 60% undetected. In
`sizes`, the totals are log-uniform from 2 to 1,500, 5 to 60% are expected to go undetected, and
periodic tests have 4 or 10 periods. Wilks intervals with no upper end are counted separately there,
because in small tests the method owes its overall coverage to them. `priors` shows that a wider
prior on the shape is not enough. The default priors were chosen on such cells, with other random
numbers.
"""

import argparse
import math
import sys
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

import bayes_sr as sr
from bayes_sr.analysis.fitting import intervals
from bayes_sr.classical.exponential import Summaries, simulate_summaries
from bayes_sr.models import get_model
from bayes_sr.studies import vectorised

GRID = {"nu": [10, 20, 50, 100], "undetected": [0.05, 0.2, 0.4, 0.6]}

#: Model, true shape, replicates.
SHAPES = [
    ("delayed-s", None, 1000),
    *(("weibull", c, 300) for c in (0.5, 1.0, 2.0)),
    *(("periodic-weibull", c, 300) for c in (0.6, 2.0)),
    *(("periodic-log-normal", c, 200) for c in (0.5, 2.0)),
    *(("periodic-gamma", c, 100) for c in (0.6, 2.0)),
]

#: The Beta prior on the share detected, and the range of the shape. The last is the default.
PRIORS = [("1,1", "0.3,3.5"), ("1,1", "0.3,6"), ("1,0.5", "0.3,3.5"), ("1,0.5", "0.3,6")]

#: From a separate NumPy and SciPy calculation with 400 replicates, at ν = 1000, 20% undetected and
#: 10 periods: for each true law, the mean and s.d. of the exponential, Weibull and gamma estimates.
SEPARATE = {
    ("exponential", None): [(1001, 32), (1003, 53), (1002, 45)],
    ("weibull", 0.9): [(922, 23), (1003, 50), (979, 40)],
    ("weibull", 1.1): [(1120, 47), (1000, 55), (1024, 51)],
    ("gamma", 0.9): [(944, 24), (1023, 57), (1002, 45)],
    ("gamma", 1.1): [(1070, 40), (983, 51), (1000, 46)],
}
#: The same for the nonparametric estimate, by the share undetected.
SEPARATE_NONPARAMETRIC = {0.1: (1014, 103), 0.2: (None, 149)}


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names):
    row(*names)
    print("|" + "---|" * len(names))


def span(values):
    return f"{100 * float(values.min()):.1f} to {100 * float(values.max()):.1f}"


def lowest_bayes(study):
    """The lowest coverage, with its error and its cell."""
    data = study.dataset.sel(interval="bayes")
    worst = data.isel(data["coverage"].argmin(...))
    where = f"ν = {int(worst['nu'])}, {float(worst['undetected']):.0%}"
    return f"{100 * worst['coverage']:.1f} ± {100 * worst['coverage_mcse']:.1f} at {where}"


def meets(study, target):
    """No cell is significantly under the target, at 5% over the study's cells."""
    data = study.dataset.sel(interval="bayes")
    errors = (target * (1 - target) / data["fitted"]) ** 0.5
    allowed = -special.ndtri(0.05 / data["fitted"].size) * errors
    return bool((data["coverage"] >= target - allowed).all())


def exponential(run):
    header("Data", "Wald", "Wilks", "Bootstrap", "Bayes", "Lowest Bayes", "Wilks unbounded")
    met = True
    for model, periods in (("jm", None), ("periodic-exponential", 4), ("periodic-exponential", 10)):
        study = run(model, 20_000, periods=periods, bootstrap=0, **GRID)
        resampled = run(model, 1000, periods=periods, methods=["bootstrap"], **GRID)
        wald, wilks, bayes = map(span, study["coverage"].transpose("interval", ...))
        unbounded = study["unbounded"].sel(interval="wilks").max()
        name = f"{periods} periods" if periods else "Jelinski-Moranda"
        spans = wald, wilks, span(resampled["coverage"]), bayes
        row(name, *spans, lowest_bayes(study), f"up to {unbounded:.0%}")
        met &= meets(study, 0.94) and not study["unbounded"].sel(interval="bayes").any()
    return met


def of_any_size(name, methods, count, rng):
    """Tests with 2 to 1,500 bugs, even in the log, of which 5 to 60% are expected to be missed."""
    model, frames = get_model(name), []
    for i, undetected in enumerate(np.linspace(0.05, 0.6, 12)):
        periods = (4, 10)[i % 2]
        fixes = np.arange(1, periods + 1) / periods if "periodic" in name else None
        nominal = np.round(np.exp(rng.uniform(math.log(1.5), math.log(1500), count // 12)))
        totals = nominal.astype(int) if model.counts_faults else rng.poisson(nominal)
        data = simulate_summaries(rng, totals, -math.log(undetected), totals.size, fixes)
        kept = data.found > 0
        data = Summaries(data.found[kept], data.failures[kept], data.fixed[kept])
        form = (vectorised.Counted if model.counts_faults else vectorised.Poisson)(model, fixes)
        fits = vectorised.fit_together(form, data, methods, 0.95, 199, rng)
        for method in methods:
            (low, high, _), truth = fits[method], (totals if method == "bayes" else nominal)[kept]
            columns = {
                "method": np.where(np.isinf(high) & (method == "wilks"), "open", method),
                "size": np.searchsorted(intervals.SIZES, data.found),
                "held": (low <= truth) & (truth <= high),
            }
            frames.append(pd.DataFrame(columns)[np.isfinite(high) | (method == "wilks")])
    return pd.concat(frames)


def sizes(_run):
    rng, agreed = np.random.default_rng(0), []
    edges = [0, *intervals.SIZES]
    header("Model", "Interval", *(f"{a + 1} to {b}" for a, b in pairwise(edges)), "More")
    for name in ("jelinski-moranda", "goel-okumoto", "periodic-exponential"):
        quick = of_any_size(name, ("wald", "wilks", "bayes"), 240_000, rng)
        tests = pd.concat([quick, of_any_size(name, ("bootstrap",), 24_000, rng)])
        held = tests.groupby(["method", "size"])["held"]
        table = (100 * held.mean()).where(held.size() >= 200).round().unstack()
        for method in ("wald", "bootstrap", "wilks", "open", "bayes"):
            figures = [None if math.isnan(v) else int(v) for v in table.loc[method]]
            row(name, method, *(each or "" for each in figures))
            agreed.append(method == "bayes" or tuple(figures) == intervals.COVERAGE[name][method])
    return all(agreed)


def shapes(run):
    header("Model", "True c", "Replicates", "Mean", "Range", "Lowest", "Failed", "93% met")
    met = []
    for model, c, replicates in SHAPES:
        study = run(model, replicates, parameters=c and {"c": c}, methods=["bayes"], **GRID)
        met.append(meets(study, 0.93))
        failed = round(float((study["no_interval"] * study["fitted"]).sum()))
        figures = f"{100 * study['coverage'].mean():.1f}", span(study["coverage"])
        count, verdict = study.settings["replicates"], "yes" if met[-1] else "NO"
        row(model, c or "", count, *figures, lowest_bayes(study), failed, verdict)
    return all(met)


def priors(run):
    cells = [
        ("weibull", 2.0, 50, 0.05),
        ("weibull", 2.0, 100, 0.2),
        ("periodic-weibull", 0.6, 100, 0.6),
    ]
    header(
        "Share detected", "95% of c", *(f"{m}, c = {c}, ν = {n}, {u:.0%}" for m, c, n, u in cells)
    )
    for beta, between in PRIORS:
        prior, figures = [f"detected=beta:{beta}", f"c=between:{between}"], []
        for model, c, nu, undetected in cells:
            where = {"parameters": {"c": c}, "nu": nu, "undetected": undetected}
            study = run(model, 600, prior=prior, methods=["bayes"], **where)
            figures.append(
                f"{100 * study['coverage'].item():.1f} ± {100 * study['coverage_mcse'].item():.1f}"
            )
        row(f"Beta({beta})", between.replace(",", " to "), *figures)
    return True


def beside(data, separate):
    """Ours beside the separate mean and s.d., and whether both are within three errors."""
    data, agree = data.sel(estimator="mle"), True
    for name, theirs in zip(("mean", "sd"), separate, strict=True):
        error = float(data[f"{name}_mcse"]) * math.sqrt(1 + int(data["fitted"]) / 400)
        agree &= theirs is None or abs(float(data[name]) - theirs) <= 3 * error + 0.5
    text = f"{data['mean']:.0f} ({data['sd']:.0f}); {separate[0] or '–'} ({separate[1]})"
    return text + " DIFFERS" * (not agree), agree


def renewal(run):
    fits, agreed = [f"periodic-{law}" for law in ("exponential", "weibull", "gamma")], []
    header("True law", *fits)
    for (law, c), separate in SEPARATE.items():
        truth = {"true_model": f"periodic-{law}", "parameters": c and {"c": c}}
        study = run(fits, 400, nu=1000, undetected=0.2, methods=["wald"], **truth)
        data = study.dataset.squeeze(["schedule", "nu", "undetected"])
        texts, agree = zip(*map(beside, (data.sel(model=f) for f in fits), separate), strict=True)
        row(f"{law} {c or ''}".strip(), *texts)
        agreed += agree
    print()
    header("Undetected", "Nonparametric", "Wilks coverage", "Bayes coverage", "Profile (8) at M")
    for undetected, separate in SEPARATE_NONPARAMETRIC.items():
        cell = {"true_model": fits[0], "nu": 1000, "undetected": undetected}
        data = run("periodic-nonparametric", 400, **cell).dataset.squeeze()
        literal = {"fixed": {"hazards": "profiled"}, "methods": ["wald"]}
        collapsed = run("periodic-nonparametric", 400, **cell, **literal)["at_found"].item()
        text, agree = beside(data, separate)
        covered = (f"{data['coverage'].sel(interval=m):.1%}" for m in ("wilks", "bayes"))
        row(f"{undetected:.0%}", text, *covered, f"{collapsed:.0%}")
        agreed.append(agree)
    return all(agreed)


def main():
    parts = {part.__name__: part for part in (exponential, sizes, shapes, priors, renewal)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the replicates")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler")
    parser.add_argument("--checkpoint")
    where = vars(parser.parse_args())
    part, scale = parts[where.pop("part")], where.pop("scale")
    warnings.simplefilter("ignore", sr.BayesSRWarning)

    def run(model, replicates, **options):
        return sr.coverage_study(
            model, replicates=math.ceil(replicates * scale), **options, **where
        )

    return not part(run)


if __name__ == "__main__":
    sys.exit(main())
