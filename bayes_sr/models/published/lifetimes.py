"""The NHPPs that are a lifetime law and nothing more."""

from bayes_sr.models.detection import Detection
from bayes_sr.models.laws import Law, mixtures, positive, truncated
from bayes_sr.models.published.endless import DUANE


class _TendsToDuane(Detection):
    limit = DUANE


def nhpp(
    name: str, law: Law, curve: str, source: str, *aliases: str, kind: type[Detection] = Detection
) -> Detection:
    return kind(name=name, law=law, formula=f"m = {curve}", source=source, aliases=aliases)


YAMADA_OSAKI = nhpp(
    "yamada-osaki",
    mixtures.TwoRates(),
    "a(1 − d exp(−b t) − (1 − d) exp(−c b t))",
    "Yamada and Osaki (1985)",
    "two-type",
)
PARETO = nhpp("pareto", positive.Pareto(), "a(1 − (1 + b t)^−c)", "pysrat", "pareto2")
#: The rest of pysrat's laws.
OF_PYSRAT = (
    nhpp(
        "weibull",
        positive.Weibull(),
        "a(1 − exp(−(b t)^c))",
        "SFRAT; pysrat",
        "log-extreme-value-min",
        "lxvmin",
    ),
    nhpp("gamma", positive.Gamma(), "a·P(c, b t), the incomplete gamma function", "pysrat"),
    PARETO,
    nhpp(
        "log-normal",
        positive.LogNormal(),
        "a·Φ(log(b t) / c)",
        "pysrat",
        "lnorm",
        kind=_TendsToDuane,
    ),
    nhpp("log-logistic", positive.LogLogistic(), "a / (1 + (b t)^−c)", "pysrat", "llogis"),
    nhpp(
        "truncated-normal",
        truncated.TruncatedNormal(),
        "a(1 − Φ(c − b t) / Φ(c))",
        "pysrat",
        "tnorm",
    ),
    nhpp(
        "truncated-extreme-value-min",
        truncated.TruncatedGumbelMin(),
        "a(1 − exp(−(exp(b t) − 1) / c))",
        "pysrat",
        "txvmin",
    ),
    nhpp(
        "log-extreme-value-max",
        positive.Frechet(),
        "a·exp(−(b t)^−c)",
        "pysrat",
        "frechet",
        "lxvmax",
        kind=_TendsToDuane,
    ),
)
