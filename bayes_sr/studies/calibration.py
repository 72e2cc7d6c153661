"""Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman, 2018).

Draw the truth from the prior and data from the truth. If the engine is right, the truth's rank
among the posterior's draws is uniform. The log-likelihood is ranked as well, since it exposes an
engine that ignores some of the data (Modrák and others, 2023).
"""

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayes_sr.analysis.inputs.priors import as_prior
from bayes_sr.analysis.methods import methods_for
from bayes_sr.arguments import at_least, check_engine, check_seed
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters import draw_prior
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import ModelError, PriorError
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.models import Likelihood, Model, Parametric, Size, Theta, get_model, overdispersed
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.options import documented
from bayes_sr.records import FailureTimes, Record
from bayes_sr.results import Frame, issued
from bayes_sr.studies import truth
from bayes_sr.studies.results import Study, Tallies
from bayes_sr.studies.running import MOST_REPLICATES, Runner
from bayes_sr.studies.scenario import FIT_FAILURES
from bayes_sr.studies.truth import Truth

if TYPE_CHECKING:
    import xarray as xr

#: The number of equal bins in which ranks are counted.
BINS = 100
#: The chance that a correct engine is flagged, over all the quantities of one study.
FALSE_ALARM = 0.01

#: The default priors on the total and, where one is needed, on the rate.
_TOTAL, _RATE = "negative-binomial:40,15", "rate=log-normal:0.01,0.7"
#: A model with no total draws the log of its expected failures uniformly from this range.
_LOG_EXPECTED = np.log([10.0, 200.0])
_DRAWS = 2000


@dataclass(frozen=True)
class Calibration:
    """The `Job` of a calibration study: one model under one proper prior, fitted by one engine."""

    model: Model
    design: Record
    prior: Prior
    engine: str
    seed: int
    chunk: int = 10

    @property
    def key(self) -> str:
        schedule = self.design.kind, truth.ends_of(self.design).tolist()
        model = truth.fingerprint(self.model)
        return f"sbc {model} {schedule} {self.prior} {self.engine} {self.seed}"

    @property
    def quantities(self) -> list[str]:
        """Return the names of the quantities whose true values are ranked."""
        model = self.model
        first = ["total", model.rate_name] if model.finite else [model.size_name]
        return [*first, *(shape.name for shape in model.free_shapes), "loglik"]

    @cached_property
    def _before_data(self) -> Joint:
        """Return the prior, bound to a placeholder record so that it can be drawn from."""
        blank = self.design if self.model.finite else _timed(self.design.end, [1.0])
        return Joint.of(Likelihood.of(self.model, blank), self.prior)

    def _log_expected(self, theta: Theta) -> Array:
        """Return the log of the failures that θ expects in the placeholder record."""
        return theta.log_size + self._before_data.likelihood.log_exposure(NUMPY, theta)

    def _draw_truth(self, rng: np.random.Generator) -> Truth:
        """Draw a true model from the prior."""
        theta = draw_prior(self._before_data, rng, 1).take(0)
        if not self.model.finite:
            log_exposure = self._log_expected(theta.but(log_size=0.0))
            theta = theta.but(log_size=rng.uniform(*_LOG_EXPECTED) - log_exposure)
        counted = self.model.finite and self.model.size is Size.POISSON
        model = replace(self.model, size=Size.COUNT) if counted else self.model
        return Truth(model, theta, self.design)

    def tally(self, start: int, count: int) -> Tallies:
        """Run `count` replicates from number `start`, and return the tallies of their ranks.

        Tests with no failure are left out. A selection that depends only on the data keeps the
        ranks uniform.
        """
        ranks = np.full((len(self.quantities), count), np.nan)
        empty, doubted = np.zeros((2, count))
        for i in range(count):
            rng = truth.stream(self.seed, "calibration", start + i)
            drawn = self._draw_truth(rng)
            record = drawn.draw(rng) if drawn.theta.log_size > -np.inf else self.design
            empty[i] = record.n_failures == 0
            if not empty[i]:
                with suppress(*FIT_FAILURES):
                    ranks[:, i], doubted[i] = self._rank(drawn, record, rng)
        tallies = Tallies()
        tallies.add("empty", empty)
        tallies.add("doubted", doubted)
        for name, row in zip(self.quantities, ranks, strict=True):
            tallies.add(f"rank {name}", np.minimum(np.floor(row * BINS), BINS - 1), ranked=True)
        return tallies

    @quiet()
    def _rank(self, drawn: Truth, record: Record, rng: np.random.Generator) -> tuple[Array, bool]:
        """Fit one record, and return each true quantity's rank and whether the fit is in doubt."""
        likelihood, routines = Likelihood.of(self.model, record), methods_for(self.model)
        joint = Joint.of(likelihood, self.prior)
        if self.engine != "pymc":
            posterior = routines.quick(joint, self.seed)
            doubted = not (posterior.error or 0.0) < 0.01
        else:
            seed = int(rng.integers(2**31))
            posterior = routines.pymc(joint, draws=_DRAWS // 2, chains=2, seed=seed)
            doubted = bool(posterior.diagnostics and posterior.diagnostics.divergences)
        draws, true = posterior.sample(_DRAWS, rng), Theta(drawn.theta)
        if self.model.finite:
            true["remaining"] = drawn.draw_total(rng, likelihood.found) - likelihood.found
        else:
            # The engine's prior on the size is improper. Keeping the draws within the range that
            # the truth came from gives the posterior under the proper prior.
            expected = self._log_expected(draws)
            inside = (expected >= _LOG_EXPECTED[0]) & (expected <= _LOG_EXPECTED[1])
            draws = draws.broadcast(_DRAWS).take(inside)
        fitted = posterior.model.as_a(Parametric)
        for theta in (draws, true):
            theta["loglik"] = fitted.loglik(NUMPY, likelihood.stats, theta)
        own = {"total": "remaining", self.model.size_name: "log_size"}
        own |= {self.model.rate_name: "log_rate"} if self.model.finite else {}
        keys = [own.get(name, name) for name in self.quantities]
        return np.array([rank(true[key], draws[key], rng) for key in keys]), doubted


def rank(true: Array | float, draws: Array, rng: np.random.Generator) -> float:
    """Return the truth's place among the draws, from 0 to 1, with ties broken at random."""
    below, tied = np.count_nonzero(draws < true), np.count_nonzero(draws == true)
    return float((below + rng.random() * (tied + 1)) / (draws.size + 1))


def uniformity(counts: Array) -> float:
    """Return the p-value of the hypothesis that ranks, counted in `BINS` bins, are uniform.

    It is twice the smaller p-value of two tests. The Kolmogorov-Smirnov test detects a shift, and
    Pearson's, on up to 20 bins, detects a wrong spread.
    """
    from scipy import stats

    if (n := int(counts.sum())) == 0:
        return math.nan
    gap = np.abs(np.cumsum(counts) / n - np.arange(1, BINS + 1) / BINS).max()
    bins = max([2, *(k for k in (5, 10, 20) if n >= 10 * k)])
    pearson = ((counts.reshape(bins, -1).sum(axis=1) - n / bins) ** 2).sum() / (n / bins)
    return float(min(1.0, 2 * stats.kstwo.sf(gap, n), 2 * special.chdtrc(bins - 1, pearson)))


@dataclass(frozen=True, eq=False, repr=False)
class CalibrationStudy(Study):
    """The result of `calibration_study`: the ranks of the truth among the posterior's draws.

    Attributes:
        dataset: an xarray Dataset. For each quantity it has the `ranks` counted in 100 bins, the
            `p_value` of their uniformity, and the shares of truths `within_50` and `within_90`
            percent central intervals.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.calibration_study(replicates=20).to_frame()["quantity"].tolist()
        ['total', 'phi', 'loglik']
    """

    kind = "calibration"

    @cached_property
    def calibrated(self) -> bool:
        """Return whether every quantity passes. A correct engine fails at most 1 study in 100."""
        return bool((self["p_value"] > FALSE_ALARM / self["p_value"].size).all())

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Return warnings about ranks that are not uniform, and about failed or doubtful fits."""
        texts, fitted = [], int(self["fitted"])
        if fitted and not self.calibrated:
            p_values = self["p_value"].to_series()
            texts.append(
                f"The ranks of {p_values.idxmin()} are not uniform (p = {p_values.min():.2g}). "
                "If another seed agrees, distrust this engine for this model."
            )
        if failed := int(self["failed"]):
            texts.append(f"{failed} replicates gave no posterior, and have no rank.")
        if doubted := int(self["doubted"]):
            texts.append(
                f"{doubted} of {fitted} posteriors had divergences or a quadrature error over 1%. "
                "Their ranks are included."
            )
        return tuple(noted(Kind.INACCURATE, texts))

    def to_frame(self) -> Frame:
        """Return a table with each quantity's p-value and the coverage of its central intervals."""
        return self.dataset[["p_value", "within_50", "within_90"]].to_dataframe().reset_index()

    def figures(self) -> dict[str, Any]:
        counts = {name: int(self[name]) for name in ("fitted", "no_failure", "failed", "doubted")}
        rows = zip(self.to_frame().to_dict("records"), self["ranks"].values, strict=True)
        quantities = [row | {"ranks": ranks} for row, ranks in rows]
        return counts | {"calibrated": self.calibrated, "quantities": quantities}


def _timed(end: float, shares: list[float]) -> FailureTimes:
    """Return a record with failures at these shares of its length."""
    return FailureTimes(end * np.array(shares), end)


def _proper_prior(model: Model, design: Record, prior: object) -> Prior:
    """Return the user's prior or the default, checked to be one that can be drawn from."""
    log_ends = set()
    if FailureTimes.kind in model.kinds:
        one, other = (Likelihood.of(model, _timed(truth.END, s)) for s in ([0.5], [0.1, 0.2]))
        if any(one.stats.unit(shape) != other.stats.unit(shape) for shape in model.free_shapes):
            raise ModelError(
                f"The priors on the shapes of {model.name} are scaled by the data, so no truth can "
                "be drawn from them first. Fix those shapes, or calibrate another model."
            )
        shapes = one.shape_values(NUMPY, [0.0] * len(model.free_shapes))
        log_ends = {float(model.log_end(NUMPY, each.stats, shapes)) for each in (one, other)}
    own_clock = len(log_ends) > 1
    if prior is None and model.finite:
        prior = [_TOTAL, _RATE] if own_clock else _TOTAL
    belief = as_prior(prior).suited_to(Likelihood.of(model, design))
    if model.finite and not belief.total.proper:
        raise PriorError(f"Calibration draws the total from its prior. Add one, such as {_TOTAL}.")
    if own_clock and not belief.rate.on_rate:
        raise PriorError(
            f"The clock of {model.name} depends on the data, and so does a prior on the share "
            f"detected. Add a prior on the rate, such as {_RATE}."
        )
    return belief


@quiet()
def _as_dataset(tallies: Tallies, quantities: list[str]) -> "xr.Dataset":
    """Return the study's figures, from the tallies of all its replicates."""
    import xarray as xr

    tables = [tallies.table(f"rank {name}") for name in quantities]
    ranks = np.array([np.bincount(np.rint(v).astype(int), n, BINS) for v, n in tables], dtype=int)
    fitted, empty = ranks[0].sum(), round(tallies.sum("empty"))
    variables = {
        "ranks": (("quantity", "rank"), ranks),
        "p_value": ("quantity", [uniformity(row) for row in ranks]),
        "within_50": ("quantity", ranks[:, 25:75].sum(axis=1) / fitted),
        "within_90": ("quantity", ranks[:, 5:95].sum(axis=1) / fitted),
        "fitted": fitted,
        "no_failure": empty,
        "failed": tallies.finite("empty") - empty - fitted,
        "doubted": round(tallies.sum("doubted")),
    }
    return xr.Dataset(variables, {"quantity": quantities, "rank": (np.arange(BINS) + 0.5) / BINS})


@documented
def calibration_study(
    model: str = "jelinski-moranda",
    *,
    engine: str = "auto",
    prior: object = None,
    periods: int | None = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool = False,
    replicates: int | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> CalibrationStudy:
    """Check that an engine computes a model's posterior, by simulation-based calibration.

    Args:
        model: A name from the list of models.
        prior: A proper prior for a test of 100 time units, such as "poisson:20" for the total. By
            default the total is negative binomial with mean 40 and s.d. 15, and the other
            parameters have their usual priors.
        periods: The number of debugging periods, or of intervals that failures are counted in.
        overdispersion: Let the failures of an NHPP come in bursts.
        replicates: The number of simulated tests. The default is 500, or 100 with PyMC.
        workers: The number of local processes. The default is all cores for a slow study, but 1
            with PyMC, since each process compiles the model.

    Returns:
        A `CalibrationStudy`, with the ranks of the truth. A correct engine makes them uniform.

    References:
        Talts, Betancourt, Simpson, Vehtari and Gelman (2018); Modrák and others (2023).

    Examples:
        >>> import bayes_sr as sr
        >>> sr.calibration_study("goel-okumoto", replicates=20)
        <CalibrationStudy of goel-okumoto: 20 replicates>
    """
    check_engine(engine)
    engine = "pymc" if engine == "pymc" else "grid"  # as saved studies and checkpoints name it
    alone = engine == "pymc" and workers is None and scheduler is None
    runner = Runner(1 if alone else workers, scheduler, checkpoint)
    chosen = get_model(model)
    if not isinstance(chosen, Parametric):
        raise ModelError(
            f"{chosen.name} has an improper prior on its hazards, so no truth can be drawn from "
            "it. Check its intervals with a coverage study."
        )
    chosen = overdispersed(chosen) if overdispersion and not chosen.bursty else chosen
    chosen = truth.without_floor(chosen.fixing(fixed), fixed)
    design = truth.design_for(chosen, periods)
    belief = _proper_prior(chosen, design, prior)
    described = belief.describe(chosen)
    if not chosen.finite:
        described[chosen.size_name] += ", cut to a twenty-fold range"
    if replicates is None:
        replicates = 100 if engine == "pymc" else 500
    replicates = at_least("replicates", replicates, 1, MOST_REPLICATES)
    job = Calibration(chosen, design, belief, engine, check_seed(seed))
    [tallies] = runner.run([job], replicates, "Chunks of replicates")
    settings = {
        "model": chosen.name,
        "engine": engine,
        "kind": design.kind,
        "prior": described,
        "fixed": dict(fixed or {}),
        "overdispersion": bool(overdispersion),
        "replicates": replicates,
        "seed": job.seed,
    }
    return issued(CalibrationStudy.of(_as_dataset(tallies, job.quantities), settings))
