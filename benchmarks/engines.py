"""Sample every model with PyMC, and hold it against the grid.

    python benchmarks/engines.py [MODEL ...]

Exits with 1 on an R-hat above 1.01, a divergence, or a gap of more than 4 Monte Carlo errors.
"""

import sys
import warnings

import pandas as pd

import bayes_sr as sr
from bayes_sr.bayes.diagnostics import disagreement
from bayes_sr.models import all_models

warnings.simplefilter("ignore")
records = [sr.load_dataset(name) for name in sr.list_datasets()["name"]]
records.append(sr.load_dataset("ntds-production").binned(range(25, 251, 25)))
rows = []
for record in records:
    for model in all_models(record):
        if sys.argv[1:] and model.name not in sys.argv[1:]:
            continue
        posterior = sr.fit(record, model.name, engine="pymc", bootstrap=0).posterior
        found, gap = posterior.diagnostics, 0.0
        if model.finite:
            quick = sr.fit(record, model.name, bootstrap=0).posterior
            gap = disagreement(
                posterior.sampled["posterior"]["total"].values, quick.total, quick.ess
            )
        label = f"{record.name} ({record.kind})"
        rows.append(
            (model.name, label, found.r_hat_max, found.ess_bulk_min, found.divergences, gap)
        )
        print(*rows[-1], file=sys.stderr, flush=True)
table = pd.DataFrame(rows, columns=["model", "data", "r_hat", "ess", "divergences", "gap"])
worst = {"r_hat": "max", "ess": "min", "divergences": "sum", "gap": "max"}
print(table.groupby("model", sort=False).agg(worst).round(3).to_string())
print(f"\n{len(table)} fits:", table.agg(worst).round(4).to_dict())
sys.exit(int(((table["r_hat"] > 1.01) | (table["divergences"] > 0) | (table["gap"] > 4)).any()))
