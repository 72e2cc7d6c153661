"""Simulation-based calibration of each family of models.

    python benchmarks/calibration.py grid|pymc [--replicates N] [--only TEXT] [--checkpoint FOLDER]

The script fails if any ranks are not uniform, at a false-alarm rate of 1% for the whole run.

The grid draws parameters from its nodes, so a long study can detect their spacing. The total is
summed exactly, and is not affected.
"""

import argparse
import sys
import warnings

import bayes_sr as sr

FAMILIES = {
    "default, times": ("spectrum", {}),
    # Under the default range, some draws of the spread give a bug millions of failures.
    "default, events": (
        "spectrum",
        {"periods": 5, "prior": ["negative-binomial:40,15", "spread=between:0.13,2"]},
    ),
    "fault count": ("jelinski-moranda", {}),
    "NHPP, counts": ("delayed-s", {"periods": 10}),
    "NHPP with a shape": ("weibull", {}),
    "modified NHPP": ("modified-goel-okumoto", {}),
    "overdispersed NHPP": ("goel-okumoto", {"overdispersion": True}),
    "hazard by gap": ("schick-wolverton", {}),
    "no total": ("musa-okumoto", {}),
    "periodic": ("periodic-exponential", {}),
    "renewal": ("periodic-weibull", {}),
    # Under the default range, some draws of the shape give a bug millions of failures.
    "unequal bugs": (
        "periodic-unequal-gamma",
        {"prior": ["negative-binomial:40,15", "c=between:0.8,8"]},
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("engine", choices=["auto", "pymc"])
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--only", default="", help="the families whose name contains this")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--checkpoint")
    options = vars(parser.parse_args())
    only = options.pop("only")
    warnings.simplefilter("ignore", sr.BayesSRWarning)

    p_values = []
    print("| Family | Model | Ranked | Failed | Doubted | Lowest p | In the central 90% |")
    print("|---|---|---|---|---|---|---|")
    for family, (model, settings) in FAMILIES.items():
        if only in family:
            study = sr.calibration_study(model, **settings, **options)
            p_values += study["p_value"].values.tolist()
            counts = " | ".join(str(int(study[name])) for name in ("fitted", "failed", "doubted"))
            within = f"{study['within_90'].min():.0%} to {study['within_90'].max():.0%}"
            lowest = f"{study['p_value'].min():.2g}"
            print(f"| {family} | {model} | {counts} | {lowest} | {within} |", flush=True)
    limit = 0.01 / len(p_values)
    print(f"\nLowest of {len(p_values)} p-values: {min(p_values):.2g}. Limit: {limit:.1g}.")
    return not all(p > limit for p in p_values)


if __name__ == "__main__":
    sys.exit(main())
