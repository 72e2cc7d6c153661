"""The proportional-hazards model: failure counts whose hazard follows covariates such as effort.

This file chooses and checks the covariates, and gives their effects and the table of their subsets.
The likelihood is in `models/effort.py`.
"""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, fields
from itertools import combinations
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import special

from bayes_sr.bayes import grid, particles
from bayes_sr.bayes.compat import groups_of
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior, estimate_from
from bayes_sr.classical.intervals import Bounds, effects
from bayes_sr.classical.mle import MLE, estimate
from bayes_sr.errors import DataError, ModelError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Likelihood, Model, Size
from bayes_sr.models.detection import Detection
from bayes_sr.models.effort import Covariate, ProportionalHazards
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.progress import track
from bayes_sr.records import FailureCounts, Record
from bayes_sr.text import listed, number

if TYPE_CHECKING:
    import xarray as xr

#: The most covariates. Every subset is fitted, so the work doubles with each.
MOST = 8
#: A covariate is nearly collinear if the others explain this share of its variance.
_NEARLY = 0.95
_EXACTLY = 1 - 1e-10
#: With more parameters than this beside the total, the grid is coarse and particles take over.
_GRID_DIMENSIONS = 4
#: Unless the user says otherwise, the model allows for bursts below this p-value.
_HINT = 0.2
_RANGE = re.compile(r"(.+?)\s*=\s*between\s*:([^,]*),([^,]*)")


def names_in(given: Iterable[str] | str, columns: Collection[str]) -> list[str]:
    """Return the columns that `covariates=` names, as a list or as a text with commas."""
    items = [given] if isinstance(given, str) else given
    names = (part for n in items for part in ([n] if n in columns else str(n).split(",")))
    tidied = dict.fromkeys(name if name in columns else name.strip() for name in names)
    return [name for name in tidied if name != "none" or name in columns]


def likelihood_with(
    given: Iterable[str] | str, base: Model, record: Record, overdispersion: bool | None
) -> Likelihood:
    """Return the likelihood in which the named covariates multiply the hazard of a baseline.

    With no word on `overdispersion`, it allows for bursts if the counts hint at them.
    """
    if not isinstance(record, FailureCounts):
        raise DataError(
            f"Covariates need the failures counted in intervals, and these data are "
            f"{record.kind_in_words}. Give the columns time and count, and one for each covariate."
        )
    if not isinstance(base, Detection) or base.size is Size.TIED or base.drops_data:
        raise ModelError(
            f"{base.name} has no one hazard for all bugs that covariates could multiply. Use "
            "jelinski-moranda, littlewood, or a finite NHPP such as goel-okumoto or weibull. "
            "Under the default model, name the column with --effort, or effort=."
        )
    chosen = _checked(record, names_in(given, record.covariates))
    steady, bursty = (
        Likelihood.of(ProportionalHazards.over(base, chosen, each), record)
        for each in (False, True)
    )
    if overdispersion is None:
        overdispersion = _scatters(steady, estimate(steady))
    return bursty if overdispersion else steady


def _checked(record: FailureCounts, names: list[str]) -> tuple[Covariate, ...]:
    """Return the named covariates, once their effects are checked to be identifiable."""
    columns = record.covariates
    if unknown := [name for name in names if name not in columns]:
        raise DataError(
            f"There is no covariate {listed(unknown)}. The data have {listed(columns) or 'none'}."
        )
    if constant := [name for name in names if _is_constant(columns[name])]:
        raise DataError(
            f"{listed(constant)} {'is' if len(constant) == 1 else 'are'} the same in every "
            "interval, so the effect cannot be told from the detection rate. "
            + _keep([name for name in names if name not in constant])
            + " `bayes-sr forecast --effort` does take constant effort."
        )
    if len(names) > min(MOST, max(record.times.size - 2, 0)):
        raise DataError(
            f"There are {len(names)} covariates ({listed(names)}) for {record.times.size} "
            f"intervals. The limit is {MOST}, and two fewer than the intervals. Choose some with "
            "--covariates."
        )
    for i, name in enumerate(names):
        share, sources = _explained(record, name, names[:i])
        if share > _EXACTLY:
            raise DataError(
                f"{name!r} is collinear with {listed(sources)}: it can be computed from "
                f"{'it' if len(sources) == 1 else 'them'}, so their effects cannot be told apart. "
                + _keep([other for other in names if other != name])
            )
    return tuple(
        Covariate(name, float(columns[name].mean()), float(columns[name].std())) for name in names
    )


def findings(likelihood: Likelihood) -> Iterator[Finding]:
    """Yield the warnings about a model's covariates, if it has any."""
    if not isinstance(likelihood.model, ProportionalHazards):
        return
    record, names = cast(FailureCounts, likelihood.record), list(likelihood.model.effort_columns)
    shares = {name: _explained(record, name, [n for n in names if n != name])[0] for name in names}
    if tangled := [name for name, share in shares.items() if share > _NEARLY]:
        yield Finding(
            Kind.ASSUMED,
            f"The other covariates explain over {_NEARLY:.0%} of the variance of "
            f"{listed(tangled)}. Such nearly collinear effects are hard to tell apart: compare the "
            "subsets, and drop one.",
        )
    for name in names:
        steps = np.diff(record.covariates[name])
        one_way = (np.all(steps >= 0) or np.all(steps <= 0)) and np.mean(steps != 0) > 0.5
        if one_way and steps.size >= 5:
            yield Finding(
                Kind.ASSUMED,
                f"{name!r} only ever {'rises' if steps.sum() > 0 else 'falls'}, so its effect is "
                "hard to tell from bugs running out, and the total is poorly determined. If it is "
                "a running total, use the amount in each interval instead.",
            )
    lengths = record.times - record.starts
    if names and lengths.max() > 1.5 * lengths.min():
        yield Finding(
            Kind.ASSUMED,
            f"The intervals are {number(lengths.min())} to {number(lengths.max())} long, and the "
            "model allows for that. So each covariate should be a level, such as testers or hours "
            "a day, and not an amount that grows with the interval.",
        )


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


def _keep(names: list[str]) -> str:
    return f"Leave it out with --covariates {','.join(names) or 'none'}."


def _explained(record: FailureCounts, name: str, others: list[str]) -> tuple[float, list[str]]:
    """Return the share of a covariate's variance that the others explain, and which of them do."""
    if not others:
        return 0.0, []
    table = np.column_stack([record.covariates[each] for each in (name, *others)])
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    weights = np.linalg.lstsq(table[:, 1:], table[:, 0])[0]
    share = 1 - float(np.mean((table[:, 0] - table[:, 1:] @ weights) ** 2))
    return share, [other for other, w in zip(others, weights, strict=True) if abs(w) > 1e-6]


@quiet()
def _scatters(likelihood: Likelihood, mle: MLE) -> bool:
    """Return whether Pearson's χ² around the MLE hints at bursts."""
    counts = likelihood.record.detections().columns()["count"]
    freedom = counts.size - 1 - likelihood.dimension
    model = likelihood.model.as_a(ProportionalHazards)
    if freedom < 1 or not (mle.theta and likelihood.found and model.covariates):
        return False
    shares = model.shares(likelihood.stats, mle.theta)
    means = likelihood.found * shares / shares.sum()
    return bool(special.chdtrc(freedom, np.nansum((counts - means) ** 2 / means)) < _HINT)


def effect_ranges(
    model: ProportionalHazards, items: list[Any]
) -> tuple[dict[str, tuple[float, float]], list[Any]]:
    """Return the priors that name a covariate, and then the other priors.

    Each is the central 95% of an effect, converted to one standard deviation of its covariate.
    """
    named = {c.name: (s.name, c.sd) for s, c in zip(model.effects, model.covariates, strict=True)}
    ranges, rest = {}, []
    for item in items:
        stated = _RANGE.fullmatch(item) if isinstance(item, str) else None
        if not stated or stated[1] not in named:
            rest.append(item)
            continue
        name, sd = named[stated[1]]
        try:
            low, high = float(stated[2]) * sd, float(stated[3]) * sd
        except ValueError:
            raise PriorError(f"The prior {item!r} needs plain numbers.") from None
        if name in ranges or not -20 < low < high < 20:
            raise PriorError(
                f"Give the effect of {stated[1]!r} one range of two increasing numbers, within "
                f"±{20 / sd:.3g}. It is the log of the factor on the hazard for one more unit."
            )
        ranges[name] = low, high
    return ranges, rest


@dataclass(frozen=True, eq=False, repr=False)
class EffectPosterior(Posterior):
    """A posterior whose exported draws have one `effect`, by covariate and in its own unit."""

    def groups(self) -> "xr.DataTree":
        import xarray as xr

        groups, model = groups_of(super().groups()), self.model.as_a(ProportionalHazards)
        sds = {shape.name: c.sd for shape, c in zip(model.effects, model.covariates, strict=True)}
        for name in ("posterior", "prior"):
            if sds and name in groups and sds.keys() <= set(groups[name]):
                each = xr.concat([groups[name][key] / sd for key, sd in sds.items()], "covariate")
                each = each.assign_coords(covariate=list(model.effort_columns))
                groups[name] = (
                    groups[name].drop_vars(sds).assign(effect=each.transpose(..., "covariate"))
                )
        return xr.DataTree.from_dict(groups)


def posterior(joint: Joint, seed: int, _share: float = 1.0) -> Posterior:
    """Return the posterior by quadrature or, with many parameters, by sequential Monte Carlo."""
    few = joint.likelihood.dimension <= _GRID_DIMENSIONS
    found = grid.grid_posterior(joint) if few else particles.in_independent_runs(joint, seed)
    return EffectPosterior(**{each.name: getattr(found, each.name) for each in fields(found)})


def priors_in_words(joint: Joint) -> dict[str, str]:
    """Return each parameter's prior in words, with any effect's in its covariate's own unit."""
    words = joint.prior.describe(model := joint.likelihood.model)
    if isinstance(model, ProportionalHazards):
        for shape, covariate in zip(model.effects, model.covariates, strict=True):
            low, high = (number(end / covariate.sd, 3) for end in joint.prior.shapes[shape.name])
            del words[shape.name]
            words[f"effect of {covariate.name}"] = f"95% between {low} and {high}"
    return words


def effect_rows(
    likelihood: Likelihood, mle: MLE, fitted: Posterior, level: float
) -> list[dict[str, float]]:
    """Return each covariate's effect on the log hazard for one unit of it, by every method."""
    model, rows = likelihood.model.as_a(ProportionalHazards), []
    classical, draws = effects(likelihood, mle, model.effects, level), grid.shape_draws(fitted)
    for shape, covariate, one in zip(model.effects, model.covariates, classical, strict=True):
        wald = Bounds.normal(one.estimate, one.se, level)
        bayes = estimate_from(draws[shape.name], level)
        scaled = {"mle": one.estimate, "se": one.se, "median": bayes.value}
        for method, ends in {"wald": wald, "wilks": one, "bayes": bayes}.items():
            scaled |= {f"{method}_{end}": getattr(ends, end) for end in ("low", "high")}
        chances = {"p_value": one.p_value, "p_positive": float(np.mean(draws[shape.name] > 0))}
        rows.append({key: value / covariate.sd for key, value in scaled.items()} | chances)
    return rows


def subset_rows(likelihood: Likelihood, mle: MLE) -> list[dict[str, Any]]:
    """Return the MLE with each subset of the covariates, from the best AIC to the worst."""
    model = likelihood.model.as_a(ProportionalHazards)
    every, rows = model.covariates, list[dict[str, Any]]()
    parts = [part for size in range(len(every) + 1) for part in combinations(every, size)]
    for part in track(parts, "Subsets of the covariates"):
        smaller = ProportionalHazards.over(model, part, model.bursty)
        own = mle if part == every else estimate(Likelihood.of(smaller, likelihood.record))
        usable = own.converged and math.isfinite(own.loglik)
        fit = (
            {"loglik": own.loglik, "aic": own.aic}
            if usable
            else dict.fromkeys(["loglik", "aic"], math.nan)
        )
        rows.append({"covariates": smaller.effort_columns, **fit, "total": own.total})
    scores = np.nan_to_num([row["aic"] for row in rows], nan=1e300)
    for row, weight in zip(rows, special.softmax(-scores / 2), strict=True):
        row |= {"delta_aic": row["aic"] - float(scores.min()), "weight": float(weight)}
    return [rows[i] for i in np.argsort(scores, kind="stable")]
