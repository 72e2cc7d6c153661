"""One small result of each kind that can be saved."""

import numpy as np

import bayes_sr as sr

WEEKS = sr.FailureCounts(range(1, 9), [9, 2, 14, 1, 4, 1, 6, 0], {"h<é>": [8, 3, 9, 4, 7, 2, 8, 3]})
RELEASES = {
    name: sr.simulate(nu=30, undetected=0.2, seed=i) for i, name in enumerate(["v/1", "=é\0"])
}


def _rate_pool():
    """Any draws will do, so nothing is compiled."""
    shapes = dict.fromkeys(["rate_spread", "total_spread", "typical_phi", "density"], (2, 50))
    rng = np.random.default_rng(0)
    draws = {
        name: rng.uniform(0.01, 0.03, shape)
        for name, shape in (shapes | {"phi": (2, 50, 2)}).items()
    }
    return sr.recover(sr.build_pool_model(RELEASES, sizes=[900, 1400]), draws)


MAKERS = {
    "checks": lambda: sr.check(sr.fit("ntds-production", "goel-okumoto", bootstrap=0)),
    "forecast": lambda: sr.forecast(
        "ntds", "goel-okumoto", horizon=50, level=0.8, seeded="3/4", seed=2
    ),
    "plan": lambda: sr.plan(
        "flight-control",
        "periodic-exponential",
        mtbf=500,
        test_cost=1,
        field_cost=300,
        round_cost=5,
        repeat_cost=9,
    ),
    "comparison": lambda: sr.compare("ntds", ["goel-okumoto", "duane", "periodic-weibull"]),
    "backtest": lambda: sr.backtest("ntds", "goel-okumoto", cuts=[0.001, 0.5]),
    "demonstration": lambda: sr.demonstrate("ntds", mtbf=5, consumer_risk=0.05),
    "effort": lambda: sr.fit(
        WEEKS, "weibull", covariates="h<é>", fixed={"c": 1.2}, prior="nb:50,30", bootstrap=0
    ),
    "effort-forecast": lambda: sr.forecast(
        sr.fit(WEEKS, covariates="h<é>", overdispersion=False), planned=[5, 30]
    ),
    "rate-pool": _rate_pool,
}
