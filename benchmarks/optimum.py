"""Is our MLE the true optimum? Against pysrat, and against 40 random restarts of our own search.

    python benchmarks/optimum.py

Exits with 1 if either beats it by more than 1e-4 on any model and series.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from musa import LAWS, series

from bayes_sr.classical import mle
from bayes_sr.models import Likelihood, get_model


def restarted(likelihood, rng):
    shapes = [rng.normal(s.normal[0], 3 * s.normal[1], 40) for s in likelihood.model.free_shapes]
    with np.errstate(all="ignore"):
        starts = np.column_stack([rng.uniform(-8, 3, 40), *shapes])
        return float(mle.climb(likelihood, starts).value[0])


def main():
    warnings.simplefilter("ignore")
    rng, rows = np.random.default_rng(0), []
    for name, (ours, theirs) in series().items():
        for law, rival in LAWS.items():
            likelihood = Likelihood.of(get_model(law), ours)
            fit, other = mle.estimate(likelihood), rival().fit(theirs)
            rows.append(
                {
                    "series": name,
                    "law": law,
                    "total": fit.total,
                    "loglik": fit.loglik,
                    "pysrat_total": other.params_[0],
                    "over_pysrat": fit.loglik - other.llf_,
                    "over_restarts": fit.loglik - restarted(likelihood, rng),
                    "infinite": not fit.finite,
                    "on_boundary": fit.finite and bool(fit.boundary),
                }
            )
    table = pd.DataFrame(rows)
    summary = table.groupby("law", sort=False).agg(
        least_over_pysrat=("over_pysrat", "min"),
        most_over_pysrat=("over_pysrat", "max"),
        least_over_restarts=("over_restarts", "min"),
        infinite=("infinite", "sum"),
        on_boundary=("on_boundary", "sum"),
    )
    print(summary.to_string(float_format="{:.2g}".format))
    plain = table[table["law"] == "goel-okumoto"].set_index("series")
    shown = plain[plain["infinite"] | plain.index.isin(["sys1", "ss1b"])]
    print("\nGoel-Okumoto:", shown[["total", "pysrat_total", "loglik"]].to_string(), sep="\n")
    beaten = table[~(table[["over_pysrat", "over_restarts"]] >= -1e-4).all(axis=1)]
    print(f"\n{len(beaten)} of {len(table)} fits were beaten.")
    if len(beaten):
        print(beaten.to_string())
        sys.exit(1)


if __name__ == "__main__":
    main()
