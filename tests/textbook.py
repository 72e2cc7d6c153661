"""Each model's likelihood from scipy.stats and the papers' formulas, sharing no code with ours."""

import numpy as np
from scipy import integrate, special, stats

import bayes_sr as sr


class Truncated:
    def __init__(self, law):
        self.law = law

    def sf(self, t):
        return self.law.sf(t) / self.law.sf(0)

    def pdf(self, t):
        return self.law.pdf(t) / self.law.sf(0)


class TwoTypes:
    def __init__(self, b, c, d):
        self.parts = [(d, stats.expon(scale=1 / b)), (1 - d, stats.expon(scale=1 / (b * c)))]

    def sf(self, t):
        return sum(share * law.sf(t) for share, law in self.parts)

    def pdf(self, t):
        return sum(share * law.pdf(t) for share, law in self.parts)


LAWS = {
    "goel-okumoto": lambda b: stats.expon(scale=1 / b),
    "delayed-s": lambda b: stats.gamma(2, scale=1 / b),
    "weibull": lambda b, c: stats.weibull_min(c, scale=1 / b),
    "gamma": lambda b, c: stats.gamma(c, scale=1 / b),
    "pareto": lambda b, c: stats.lomax(c, scale=1 / b),
    "log-normal": lambda b, c: stats.lognorm(c, scale=1 / b),
    "log-logistic": lambda b, c: stats.fisk(c, scale=1 / b),
    "log-extreme-value-max": lambda b, c: stats.invweibull(c, scale=1 / b),
    "truncated-normal": lambda b, c: stats.truncnorm(-c, np.inf, c / b, 1 / b),
    "inflection-s": lambda b, c: Truncated(stats.logistic(np.log(c) / b, 1 / b)),
    "gompertz": lambda b, c: Truncated(stats.gumbel_r(np.log(c) / b, 1 / b)),
    "truncated-extreme-value-min": lambda b, c: stats.gompertz(1 / c, scale=1 / b),
    "yamada-osaki": TwoTypes,
}

#: Parameters that give a few hundred failures in a test of length 10.
TRUTH = {
    "jelinski-moranda": {"nu": 300, "phi": 0.25},
    "shooman": {"nu": 300, "phi": 0.25},
    "schick-wolverton": {"nu": 300, "phi": 8.0},
    "schick-wolverton-parabolic": {"nu": 300, "phi": 0.2, "rise": 6.0, "fall": 0.4},
    "littlewood": {"nu": 300, "b": 0.2, "c": 2.0},
    "goel-okumoto": {"a": 300, "b": 0.25},
    "delayed-s": {"a": 300, "b": 0.45},
    "modified-goel-okumoto": {"a": 300, "b": 0.25, "c": 0.9},
    "modified-delayed-s": {"a": 300, "b": 0.45, "c": 0.9},
    "yamada-osaki": {"a": 300, "b": 1.5, "c": 0.15, "d": 0.5},
    "inflection-s": {"a": 300, "b": 0.6, "c": 8.0},
    "gompertz": {"a": 300, "b": 0.45, "c": 3.0},
    "weibull": {"a": 300, "b": 0.2, "c": 1.5},
    "gamma": {"a": 300, "b": 0.4, "c": 1.6},
    "pareto": {"a": 300, "b": 0.2, "c": 2.0},
    "log-normal": {"a": 300, "b": 0.35, "c": 0.9},
    "log-logistic": {"a": 300, "b": 0.3, "c": 2.0},
    "truncated-normal": {"a": 300, "b": 0.3, "c": 1.0},
    "truncated-extreme-value-min": {"a": 300, "b": 0.25, "c": 4.0},
    "log-extreme-value-max": {"a": 300, "b": 0.6, "c": 1.2},
    "musa-okumoto": {"a": 80, "b": 2.0},
    "duane": {"a": 60, "b": 0.6},
    "geometric": {"d": 120.0, "c": 0.012},
    "littlewood-verrall": {"alpha": 3.0, "beta0": 0.02, "beta1": 0.0005},
    "littlewood-verrall-quadratic": {"alpha": 3.0, "beta0": 0.03, "beta1": 3e-6},
    "periodic-exponential": {"nu": 200, "lambda": 0.25},
    "periodic-weibull": {"nu": 200, "b": 0.25, "c": 0.8},
    "periodic-gamma": {"nu": 200, "b": 0.3, "c": 1.3},
    "periodic-log-normal": {"nu": 200, "b": 0.4, "c": 1.2},
    "periodic-unequal-gamma": {"nu": 200, "b": 0.5, "c": 1.2},
    "periodic-unequal-log-normal": {"nu": 200, "b": 0.4, "c": 1.0},
}


def curve(name, p):
    """An NHPP's mean function and intensity."""
    a, rest = p["a"], [value for key, value in p.items() if key != "a"]
    if name in LAWS:
        law = LAWS[name](*rest)
        return (lambda t: a * (1 - law.sf(t))), (lambda t: a * law.pdf(t))
    b = p["b"]
    if name == "musa-okumoto":
        return (lambda t: a * np.log(1 + b * t)), (lambda t: a * b / (1 + b * t))
    if name == "duane":
        return (lambda t: a * t**b), (lambda t: a * b * t ** (b - 1))
    law, c = LAWS[name.removeprefix("modified-")](b), p["c"]
    return (
        lambda t: np.log((np.exp(a) - c) / (np.exp(a * law.sf(t)) - c)),
        lambda t: a * law.pdf(t) * np.exp(a * law.sf(t)) / (np.exp(a * law.sf(t)) - c),
    )


def _nhpp(name, p, data):
    mean, intensity = curve(name, p)
    if isinstance(data, sr.FailureCounts):
        return stats.poisson.logpmf(data.counts, np.diff(mean(data.times), prepend=0)).sum()
    return np.log(intensity(data.times)).sum() - mean(data.end)


def _order_statistics(nu, law, data):
    rest = nu - data.n_failures
    if isinstance(data, sr.FailureCounts):
        shares = -np.diff([1, *law.sf(data.times), 0])
        return stats.multinomial.logpmf([*data.counts, rest], nu, shares)
    ways = special.gammaln(nu + 1) - special.gammaln(rest + 1)
    return ways + law.logpdf(data.times).sum() + rest * law.logsf(data.end)


def _gap_law(name, p, i):
    """The law of gap i, counted from 1."""
    if name == "geometric":
        return stats.expon(scale=1 / (p["d"] * (1 - p["c"]) ** (i - 1)))
    if name == "schick-wolverton":
        return stats.rayleigh(scale=(p["phi"] * (p["nu"] - i + 1)) ** -0.5)
    power = 2 if name.endswith("quadratic") else 1
    return stats.lomax(p["alpha"], scale=p["beta0"] + p["beta1"] * i**power)


def _parabolic(p, data):
    hazard = p["phi"] * np.polynomial.Polynomial([1, p["rise"]]) * [1, -p["fall"]]
    left = p["nu"] - np.arange(data.n_failures + 1)
    waits = np.append(data.gaps, data.end - data.times[-1])
    return np.log(left * hazard(waits))[:-1].sum() - left @ hazard.integ()(waits)


def _periodic(name, p, data):
    nu, found = p["nu"], data.faults_found
    ways = special.gammaln(nu + 1) - special.gammaln(nu - found + 1)
    if isinstance(data, sr.PeriodicCounts):
        left = nu - np.cumsum(data.distinct) + data.distinct
        exposure = left @ np.diff(data.debug_times, prepend=0)
        return ways + data.n_failures * np.log(p["lambda"]) - p["lambda"] * exposure
    histories = [(data.times[data.bugs == bug], data.fix_times[bug]) for bug in range(found)]
    if "unequal" in name:
        spread = stats.gamma if name.endswith("gamma") else stats.lognorm
        y = np.linspace(-40, 8, 4001)
        density = spread.pdf(np.exp(y), p["c"], scale=p["b"]) * np.exp(y)

        def chance(times, fix):
            return np.log(
                integrate.trapezoid(np.exp(len(times) * y - np.exp(y) * fix) * density, y)
            )
    else:
        key = name.removeprefix("periodic-").replace("exponential", "goel-okumoto")
        law = LAWS[key](*list(p.values())[1:])

        def chance(times, fix):
            last = max(times, default=0)
            return law.logpdf(np.diff(times, prepend=0)).sum() + law.logsf(fix - last)

    return ways + sum(chance(*h) for h in histories) + (nu - found) * chance([], data.end)


def loglik(name, p, data):
    if name.startswith("periodic"):
        return _periodic(name, p, data)
    if name in ("jelinski-moranda", "shooman"):
        return _order_statistics(p["nu"], stats.expon(scale=1 / p["phi"]), data)
    if name == "littlewood":
        return _order_statistics(p["nu"], LAWS["pareto"](p["b"], p["c"]), data)
    if name == "schick-wolverton-parabolic":
        return _parabolic(p, data)
    if "a" in p:
        return _nhpp(name, p, data)
    n = data.n_failures
    gaps = _gap_law(name, p, np.arange(1, n + 1)).logpdf(data.gaps).sum()
    return gaps + _gap_law(name, p, n + 1).logsf(data.end - data.times[-1])
