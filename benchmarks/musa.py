"""pysrat's Musa series and its eleven distributions, read from the installed package."""

from importlib.resources import files

import pandas as pd
from pysrat.data.nhpp import NHPPData
from pysrat.nhpp import models

import bayes_sr as sr

LAWS = {
    "goel-okumoto": models.ExponentialNHPP,
    "gamma": models.GammaNHPP,
    "pareto": models.Pareto2NHPP,
    "weibull": models.LogExtremeValueMinNHPP,
    "log-normal": models.LogNormalNHPP,
    "log-logistic": models.LogLogisticNHPP,
    "log-extreme-value-max": models.LogExtremeValueMaxNHPP,
    "truncated-normal": models.TruncatedNormalNHPP,
    "inflection-s": models.TruncatedLogisticNHPP,
    "gompertz": models.TruncatedExtremeValueMaxNHPP,
    "truncated-extreme-value-min": models.TruncatedExtremeValueMinNHPP,
}


def series():
    """For each name: our record, and pysrat's."""
    found = {}
    for path in sorted((files("pysrat") / "datasets" / "musa").iterdir(), key=lambda p: p.name):
        table = pd.read_csv(path)
        theirs = NHPPData.from_intervals(
            intervals=table["time"].to_numpy(),
            counts=table["fault"].to_numpy(),
            on_boundary=table["indicator"].to_numpy() if "indicator" in table else None,
        )
        found[path.name.removesuffix(".csv")] = sr.read(path), theirs
    return found
