"""`pool`: several releases or modules at once, each borrowing strength from the others.

Under `spectrum` each group is fitted alone, and then weighted by what the others say. Under one of
the papers' models the groups share a population of rates, and NUTS samples them together.
"""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.analysis import pool_result, prior_checks
from bayes_sr.analysis.deciding.choosing import Question
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior, common_unit
from bayes_sr.analysis.inputs.priors import as_prior, likelihood_for
from bayes_sr.analysis.methods import methods_for
from bayes_sr.analysis.pool_result import Group, Pool
from bayes_sr.arguments import check_level, check_seed, positive
from bayes_sr.bayes import sampling
from bayes_sr.bayes.compat import hushed
from bayes_sr.bayes.evidence import UNLIKE_LEVEL, UNLIKE_PACE
from bayes_sr.bayes.grid import grid_posterior
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.particles import reweighted
from bayes_sr.bayes.pooling.curves import LEVEL_SPREAD, PACE_SPREAD, Curves, Release
from bayes_sr.bayes.pooling.hierarchy import RATE_SPREAD, TOTAL_SPREAD, Hierarchy
from bayes_sr.bayes.pooling.pooled import Pooled, Pooling
from bayes_sr.bayes.posterior import Posterior, estimate_from
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.totals import GammaPoisson, Poisson
from bayes_sr.errors import BayesSRError, DataError, ModelError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import DEFAULT, Likelihood, Size, get_model
from bayes_sr.models.detection import Detection
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import Array
from bayes_sr.options import documented
from bayes_sr.progress import side_by_side, track
from bayes_sr.reading.groups import read_groups, read_sizes
from bayes_sr.records import Record
from bayes_sr.results import Later, issued
from bayes_sr.text import listed

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, eq=False)
class Groups:
    """The checked inputs of a pool.

    Attributes:
        prior: the stated prior, in the common time unit.
        log_units: the log of the length of each group's own time unit, in the common one.
        sizes: each group's size, if the totals are pooled by size.
        notes: what had to be assumed about the units.
    """

    likelihoods: dict[str, Likelihood]
    prior: Prior
    log_units: Array
    sizes: Array | None
    notes: tuple[Finding, ...]

    @classmethod
    def of(
        cls,
        data: Any,
        model: str | None,
        group: str | Sequence[str] | None,
        sizes: Any,
        prior: object,
        fixed: Mapping[str, object] | None,
    ) -> "Groups":
        """Read and check the arguments of `pool`. With no `model`, take the textbook one."""
        records = read_groups(data, group=group)
        if len(records) < 2:
            raise DataError(
                f"Pooling needs at least two groups, and there is only {listed(records)}. Give "
                "several files, or name the column that holds the group with --group. For one, "
                "use fit."
            )
        likelihoods = _likelihoods(records, model, fixed)
        unit, log_units, notes = common_unit(records)
        chosen, scales = _prior(prior, sizes is not None), _sizes(sizes, list(records))
        if not chosen.total.proper and not any(each.faults_found for each in records.values()):
            raise PriorError(
                "No group has a failure, so there is nothing to borrow. Say how many bugs you "
                'expected in each, such as --prior "90% sure it is between 0 and 10", without '
                "--sizes."
            )
        chosen = replace(chosen, unit=chosen.unit or unit)
        return cls(likelihoods, chosen, log_units, scales, tuple(notes))

    @classmethod
    def behind(cls, hierarchy: Hierarchy) -> "Groups":
        """Return the inputs from which `hierarchy` builds that model again."""
        likelihoods = dict(zip(hierarchy.names, hierarchy.likelihoods, strict=True))
        prior = hierarchy.typical.prior
        return cls(likelihoods, prior, hierarchy.log_units, hierarchy.sizes, hierarchy.notes)

    @property
    def have_one_rate(self) -> bool:
        """Whether their model is one of the papers', in which each group has one rate."""
        return next(iter(self.likelihoods.values())).model.law is not None

    def hierarchy(self) -> Hierarchy:
        """Return the hierarchical model of the groups under one of the papers' models."""
        sizes, notes = self.sizes, self.notes
        empty = [name for name, each in self.likelihoods.items() if not each.found]
        if empty and sizes is None and not self.prior.total.proper:
            text = (
                f"No failure was seen in {listed(empty)}, where a rate alone cannot give a total. "
                "So the totals were pooled too, as if all groups were the same size. If they are "
                "not, give --sizes."
            )
            sizes, notes = np.ones(len(self.likelihoods)), (*notes, Finding(Kind.PRIOR, text))
        built = Hierarchy.of(self.likelihoods, self.prior, self.prior.unit, self.log_units, sizes)
        return replace(built, notes=notes)


def _likelihoods(
    records: Mapping[str, Record], name: str | None, fixed: Mapping[str, object] | None
) -> dict[str, Likelihood]:
    """Return the model bound to each group, once it is checked to be one that can be pooled."""
    model = get_model(name, None if name is not None else next(iter(records.values())))
    if not isinstance(model, Detection | Spectrum) or model.size is Size.TIED or model.drops_data:
        raise ModelError(
            f"{model.name} cannot be pooled: that needs one distribution for the time to find a "
            "bug, and a total that can be summed out. Use spectrum, jelinski-moranda, littlewood, "
            "a periodic model with a rate, or a finite NHPP such as goel-okumoto or weibull."
        )
    likelihoods = {}
    for label, record in records.items():
        if record.kind not in model.kinds:
            kinds = [kind.replace("-", " ") for kind in (record.kind, *model.kinds)]
            raise ModelError(
                f"The group {label!r} has {kinds[0]}, and {model.name} needs "
                f"{' or '.join(kinds[1:])}. Choose a model that takes every group. In Python, "
                "`record.detections()` turns periodic data into plain times or counts."
            )
        try:
            likelihoods[label] = likelihood_for(record, model, fixed)
        except DataError as error:
            raise DataError(f"In the group {label!r}: {error}") from None
    return likelihoods


def _prior(given: object, sized: bool) -> Prior:
    """Return the stated prior, once it is checked to be one that a pool can take."""
    prior = as_prior(given)
    if sized and prior.total != GammaPoisson():
        raise PriorError(
            "With sizes, the population is the prior on each total. Drop the prior on the total, "
            "or the sizes."
        )
    if not isinstance(prior.total, GammaPoisson | Poisson):
        raise PriorError(
            "In a pool, the prior on each total must be poisson:MEAN, negative-binomial:MEAN,SD "
            'or a wide statement, such as "90% sure it is between 5 and 40".'
        )
    return prior


def _sizes(given: Any, names: list[str]) -> Array | None:
    """Return the groups' sizes in their order, from any of the forms that `sizes=` takes."""
    if given is None:
        return None
    if isinstance(given, str) and given == "equal":
        return np.ones(len(names))
    if isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
        given = read_sizes(given)
    if hasattr(given, "items"):
        by_name = {str(name): size for name, size in given.items()}
        if missing := [name for name in names if name not in by_name]:
            raise BayesSRError(
                f"There is no size for {listed(missing)}. The sizes are for {listed(by_name)}."
            )
        given = [by_name[name] for name in names]
    values = list(given) if isinstance(given, Iterable) else [given]
    if len(values) != len(names):
        raise BayesSRError(
            f"There are {len(names)} groups ({listed(names)}), so give {len(names)} sizes, not "
            f'{len(values)}, or "equal".'
        )
    return np.array([positive(f"The size of {n!r}", v) for n, v in zip(names, values, strict=True)])


def pool_of_curves(groups: Groups, alone: Mapping[str, Posterior], level: float, seed: int) -> Pool:
    """Return a pool under `spectrum`, from the posterior of each group that can stand `alone`.

    Each group's particles are weighted by what the other groups say of it.
    """
    prior, names = groups.prior, list(groups.likelihoods)
    sizes = dict(zip(names, groups.sizes.tolist(), strict=True)) if groups.sizes is not None else {}
    log_units = dict(zip(names, groups.log_units, strict=True))
    if len(alone) < 2:
        raise DataError(
            f"Pooling under {DEFAULT.name} needs failures in two groups. With one, name a textbook "
            "model, such as jelinski-moranda."
        )
    releases = (Release(each, log_units[k], sizes.get(k, 1.0)) for k, each in alone.items())
    curves, posteriors = Curves(tuple(releases), not prior.total.proper), {}
    for name, likelihood in groups.likelihoods.items():
        unit, position = (
            math.exp(log_units[name]),
            list(alone).index(name) if name in alone else None,
        )
        history = curves.history(likelihood.record.end * unit, position)
        history = replace(history, time=history.time / unit, horizon=history.horizon / unit)
        known = prior.given(history.sized(math.log(sizes.get(name, 1.0))))
        if name in alone:
            posteriors[name] = reweighted(alone[name], known, seed)
        else:
            posteriors[name] = methods_for(DEFAULT).quick(Joint.of(likelihood, known), seed)
    records = {name: each.record for name, each in groups.likelihoods.items()}
    shared, prior_in_words = _what_curves_share(curves, prior, bool(sizes))
    return Pool(
        groups={
            k: Group(each.faults_found, posteriors[k].remaining, each, sizes.get(k), alone.get(k))
            for k, each in records.items()
        },
        posterior=Grouped(posteriors, aligned=False),
        level=level,
        seed=seed,
        unit=prior.unit,
        shared=shared,
        prior=prior_in_words,
        population={"half_life": estimate_from(np.exp(curves.half_lives()), level)},
        resemblance={
            name: {what: 1 - p for what, p in prior_checks.history_unlike(each).items()}
            for name, each in posteriors.items()
        },
        findings=(*groups.notes, *_curve_findings(posteriors, level, seed)),
        carried=Later(partial(PooledPrior.of_curves, curves, records, prior, [*sizes.values()])),
    )


def _what_curves_share(curves: Curves, prior: Prior, sized: bool) -> tuple[str, dict[str, str]]:
    """Return a sentence on what the groups share, and the prior on each such thing in words."""
    words = "Student's among the groups, with a scale that is gamma with shape {:g} and rate "
    words += "{:g}; or, with a chance of {:.0%}, unlike them"
    named = {"pace": words.format(*PACE_SPREAD, UNLIKE_PACE)}
    if not curves.levels:
        shared = "The groups share the pace at which their bugs show."
        return shared, named | {"total": prior.total.describe()}
    shared = "The groups share their pace and, as far as they are alike, their number of bugs."
    if sized:
        shared = "The groups share their pace, and their bugs for each unit of size."
    return shared, named | {"level": words.format(*LEVEL_SPREAD, UNLIKE_LEVEL)}


def _curve_findings(posteriors: dict[str, Posterior], level: float, seed: int) -> Iterator[Finding]:
    yield from pool_result.assumed({k: each.joint.likelihood for k, each in posteriors.items()})
    led = []
    for name, posterior in posteriors.items():
        ensemble = Ensemble.single(posterior.joint.likelihood.record, posterior, seed)
        doubts = [*prior_checks.conflict_findings(posterior), *ensemble.rejections]
        doubts += prior_checks.accuracy_findings(posterior, posterior)
        yield from (finding.prefixed(f"In {name}") for finding in doubts)
        if Forecast(ensemble, Question(level=level)).prior_sets_upper_end:
            led.append(name)
    if led:
        yield Finding(
            Kind.UPPER_END,
            f"The prior sets the upper end of the bugs remaining in {listed(led, 4)}, and so in "
            "all together. Very rare bugs leave no trace in any group.",
        )


def pool_of_rates(pooled: Pooled, level: float) -> Pool:
    """Return a pool under one of the papers' models, from the draws of its hierarchical model."""
    hierarchy, groups = pooled.hierarchy, {}
    prior, rate = hierarchy.typical.prior, hierarchy.model.rate_name
    for g, name in enumerate(track(hierarchy.names, "Each group alone")):
        likelihood, alone = hierarchy.likelihoods[g], None
        # A prior on the rate is in the common unit, so it does not suit a converted group.
        suited = not prior.rate.on_rate or likelihood.record.unit in (None, prior.unit)
        if suited and (likelihood.found or prior.total.proper):
            alone = grid_posterior(Joint.of(likelihood, prior))
        size = None if hierarchy.sizes is None else float(hierarchy.sizes[g])
        groups[name] = Group(likelihood.found, pooled.remaining(g), likelihood.record, size, alone)
    words, gamma = prior.describe(hierarchy.model), "gamma with shape {:g} and rate {:g}".format
    typical = words.pop(rate).replace("this test", "a test of typical length")
    words = {f"typical_{rate}": typical, "rate_spread": gamma(*RATE_SPREAD)} | words
    shared = "The detection rates are pooled; --sizes pools the totals too."
    if hierarchy.sizes is not None:
        del words["total"]
        words |= {"density": "proportional to 1/density", "total_spread": gamma(*TOTAL_SPREAD)}
        shared = "The detection rates and the totals are pooled."
    posteriors = {name: pooled.posterior(g) for g, name in enumerate(groups)}
    resemblance = pool_result.resemblance(pooled, groups)
    return Pool(
        groups=groups,
        posterior=Grouped(posteriors, aligned=True, known_sum=pooled.system),
        level=level,
        seed=pooled.seed,
        unit=prior.unit,
        shared=shared,
        prior=words,
        population={k: estimate_from(pooled.draws(k), level) for k in words if k != "total"},
        resemblance=resemblance,
        findings=(*hierarchy.notes, *pool_result.rate_findings(pooled, groups, resemblance, level)),
        carried=Later(partial(PooledPrior.of_pool, pooled)),
        sampled=pooled,
    )


def _each_alone(groups: Groups, seed: int) -> dict[str, Posterior]:
    """Fit `spectrum` to each group that has a failure, or to all if a prior gives the scale."""
    prior = groups.prior
    if prior.rate.on_rate and groups.log_units.any():
        raise PriorError("With a prior on the rate, give all the groups in one unit.")
    fits = {
        name: partial(methods_for(DEFAULT).quick, Joint.of(likelihood, prior), seed)
        for name, likelihood in groups.likelihoods.items()
        if likelihood.found or prior.total.proper
    }
    return dict(zip(fits, side_by_side([*fits.values()], "Each group alone"), strict=True))


@documented
def pool(
    data: Any,
    model: str | None = None,
    *,
    group: str | Sequence[str] | None = None,
    sizes: Any = None,
    prior: object = None,
    level: float = 0.95,
    fixed: Mapping[str, object] | None = None,
    seed: int | None = 0,
    draws: int = 2000,
    chains: int = 4,
) -> Pool:
    """Estimate the bugs remaining in several groups that come from one population.

    Args:
        data: A mapping of names to records; a list of records, paths or bundled names; a workbook;
            or one table with `group`. Use `read_groups` for other reading options.
        model: The model that every group follows. The default is "spectrum", which suits real
            releases. Jelinski-Moranda, a periodic model or a finite NHPP is sampled by NUTS.
        prior: A text such as "90% sure it is between 5 and 40", a distribution, or a list of these.
            One on the total holds for each group, and one on the rate for the typical rate.

    Returns:
        A `Pool`, with the bugs of each group and of all together. It serves as the `history=` of a
        later release. Each reason for doubt is issued as a warning, and kept in its `warnings`.

    Examples:
        >>> import bayes_sr as sr
        >>> v1, v2 = sr.FailureCounts([1, 2, 3], [9, 4, 1]), sr.FailureCounts([1, 2, 3], [7, 3, 2])
        >>> sr.pool({"v1": v1, "v2": v2}).intervals().columns[:4].tolist()
        ['found', 'median', 'low', 'high']
    """
    level, seed = check_level(level), check_seed(seed)
    sampling.check_sampling(draws, chains)
    groups = Groups.of(data, model or DEFAULT.name, group, sizes, prior, fixed)
    if not groups.have_one_rate:
        return issued(pool_of_curves(groups, _each_alone(groups, seed), level, seed))
    pooling = Pooling(groups.hierarchy())
    # Chains enter the heavy tails seldom, so some need longer. A short run is meant to be quick.
    for thin in (1, 3) if draws >= 1000 else (1,):
        pooled = sampling.sample(
            pooling, draws=draws, chains=chains, seed=seed, accepts=(0.95, 0.99, 0.999), thin=thin
        )
        if pooled.diagnostics.long_enough:
            break
    return issued(pool_of_rates(pooled, level))


@documented
def build_pool_model(
    data: Any,
    model: str | None = None,
    *,
    group: str | Sequence[str] | None = None,
    sizes: Any = None,
    prior: object = None,
    fixed: Mapping[str, object] | None = None,
) -> "pm.Model":
    """The model that `pool` samples, as a PyMC model with every group's total summed out.

    Args:
        data: A mapping of names to records; a list of records, paths or bundled names; a workbook;
            or one table with `group`. Use `read_groups` for other reading options.
        model: Jelinski-Moranda, a periodic model or a finite NHPP, but not "spectrum". The default
            is the textbook model for the data.
        prior: A text such as "90% sure it is between 5 and 40", a distribution, or a list of these.
            One on the total holds for each group, and one on the rate for the typical rate.

    Returns:
        A `pm.Model` that names each group's rate, `detected` and `expected_remaining`, and the
        population's parameters. `recover` turns its draws into a `Pool`.

    Examples:
        >>> import bayes_sr as sr
        >>> v1, v2 = sr.FailureCounts([1, 2, 3], [9, 4, 1]), sr.FailureCounts([1, 2, 3], [7, 3, 2])
        >>> sr.build_pool_model({"v1": v1, "v2": v2}).coords["group"]
        ('v1', 'v2')
    """
    groups = Groups.of(data, model, group, sizes, prior, fixed)
    if not groups.have_one_rate:
        raise ModelError(
            "A pool under spectrum has no form in PyMC. Put each group in your own model with "
            "sr.observe, or pool under one of the papers' models."
        )
    hierarchy = groups.hierarchy()
    for note in hierarchy.notes:
        warnings.warn(note.warning, stacklevel=2)
    with hushed():
        from bayes_sr.bayes.graph.models import build

        return build(Pooling(hierarchy))
