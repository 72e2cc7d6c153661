"""Several releases or modules at once, each borrowing strength from the others.

A pool under `spectrum`: each group is fitted alone, and then weighted by what the others say.

A pool under one of the papers' models, in which the groups share a population of rates.

From what a user passed to `pool` to checked groups.
"""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.analysis import pool_result, prior_checks
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior, common_unit
from bayes_sr.analysis.inputs.priors import as_prior, likelihood_for
from bayes_sr.analysis.methods import methods_for
from bayes_sr.analysis.pool_result import Bugs, Group, Pool
from bayes_sr.arguments import check_level, check_seed, positive
from bayes_sr.bayes import sampling
from bayes_sr.bayes.compat import hushed
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.evidence import UNLIKE_LEVEL, UNLIKE_PACE
from bayes_sr.bayes.grid import grid_posterior
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.particles import reweighted
from bayes_sr.bayes.pooling.curves import LEVEL_SPREAD, PACE_SPREAD, Curves, Release
from bayes_sr.bayes.pooling.hierarchy import RATE_SPREAD, TOTAL_SPREAD, Hierarchy
from bayes_sr.bayes.pooling.pooled import Pooled, Pooling
from bayes_sr.bayes.posterior import Estimate, Posterior, estimate_from
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.totals import GammaPoisson, Poisson
from bayes_sr.errors import (
    BayesSRError,
    DataError,
    ModelError,
    PriorError,
)
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Likelihood, Size, get_model
from bayes_sr.models.detection import Detection
from bayes_sr.models.registry import DEFAULT
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import Array
from bayes_sr.progress import track
from bayes_sr.reading.groups import read_groups, read_sizes
from bayes_sr.records import Record
from bayes_sr.results import issued
from bayes_sr.text import listed

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, eq=False)
class Groups:
    """`prior` has the common unit, in which `log_units` are the log lengths of the groups' own."""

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

    @property
    def share_a_law(self) -> bool:
        """Whether their model is one of the papers', with one law for the time to find a bug."""
        return next(iter(self.likelihoods.values())).model.law is not None

    def hierarchy(self) -> Hierarchy:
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
    prior = as_prior(given)
    if isinstance(prior, PooledPrior):
        raise PriorError(
            "A pooled prior is for one release. Pool the earlier groups again instead."
        )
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


@dataclass(frozen=True, eq=False, repr=False)
class CurvePool(Pool):
    __doc__ = Pool.__doc__  # for `help` on a result

    inputs: Groups
    curves: Curves

    @classmethod
    def of(cls, groups: Groups, level: float, seed: int) -> "CurvePool":
        prior = groups.prior
        if prior.rate.on_rate and groups.log_units.any():
            raise PriorError("With a prior on the rate, give all the groups in one unit.")
        alone = {
            name: methods_for(DEFAULT).quick(Joint.of(likelihood, prior), seed)
            for name, likelihood in track(list(groups.likelihoods.items()), "Each group alone")
            if likelihood.found or prior.total.proper
        }
        return cls.assemble(groups, alone, level, seed)

    @classmethod
    def assemble(
        cls, groups: Groups, alone: Mapping[str, Posterior], level: float, seed: int
    ) -> "CurvePool":
        prior, names = groups.prior, list(groups.likelihoods)
        sizes = np.ones(len(names)) if groups.sizes is None else groups.sizes
        releases = {
            name: Release(alone[name], groups.log_units[i], sizes[i])
            for i, name in enumerate(names)
            if name in alone
        }
        if len(releases) < 2:
            raise DataError(
                f"Pooling under {DEFAULT.name} needs failures in two groups. With one, use the "
                "textbook model: leave the model out."
            )
        curves, posteriors = Curves(tuple(releases.values()), not prior.total.proper), {}
        for i, (name, likelihood) in enumerate(groups.likelihoods.items()):
            unit = math.exp(groups.log_units[i])
            without = list(releases).index(name) if name in releases else None
            history = curves.history(likelihood.record.end * unit, without)
            history = replace(history, time=history.time / unit, horizon=history.horizon / unit)
            known = prior.given(history.sized(math.log(sizes[i])))
            if name in alone:
                posteriors[name] = reweighted(alone[name], known, seed)
            else:
                posteriors[name] = methods_for(DEFAULT).quick(Joint.of(likelihood, known), seed)
        each = {
            name: Group(
                posterior.joint.likelihood.found,
                posterior.remaining,
                posterior.joint.likelihood.record,
                None if groups.sizes is None else float(size),
                alone.get(name),
            )
            for (name, posterior), size in zip(posteriors.items(), sizes, strict=True)
        }
        grouped = Grouped(posteriors, aligned=False)
        system = Bugs(sum(group.found for group in each.values()), grouped.remaining)
        return cls(MappingProxyType(each), system, level, grouped, seed, groups, curves)

    @property
    def model(self) -> str:
        return DEFAULT.name

    @property
    def formula(self) -> str:
        return DEFAULT.formula

    @property
    def unit(self) -> str | None:
        return self.inputs.prior.unit

    @cached_property
    def diagnostics(self) -> None:
        return None

    @property
    def shared(self) -> str:
        if not self.curves.levels:
            return "The groups share the pace at which their bugs show."
        if self._sizes:
            return "The groups share their pace, and their bugs for each unit of size."
        return "The groups share their pace and, as far as they are alike, their number of bugs."

    @cached_property
    def prior(self) -> dict[str, str]:
        """Each parameter's prior as resolved, in words."""
        words = "Student's among the groups, with a scale that is gamma with shape {:g} and rate "
        words += "{:g}; or, with a chance of {:.0%}, unlike them"
        named = {"pace": words.format(*PACE_SPREAD, UNLIKE_PACE)}
        if self.curves.levels:
            return named | {"level": words.format(*LEVEL_SPREAD, UNLIKE_LEVEL)}
        return named | {"total": self.inputs.prior.total.describe()}

    @cached_property
    def population(self) -> dict[str, Estimate]:
        return {"half_life": estimate_from(np.exp(self.curves.half_lives()), self.level)}

    @cached_property
    def resemblance(self) -> dict[str, dict[str, float]]:
        """For each group, the chance that it is like the others in its pace, and in its level."""
        return {
            name: {
                what: 1 - chance for what, chance in prior_checks.history_unlike(posterior).items()
            }
            for name, posterior in self.posterior.items()
        }

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        likelihoods = {name: each.joint.likelihood for name, each in self.posterior.items()}
        return (*self.inputs.notes, *pool_result.assumed(likelihoods), *self._of_the_groups())

    def parameters_of(self, group: int) -> dict[str, Estimate]:
        found = list(self.posterior.values())[group].params(self.level)
        return {name: each for name, each in found.items() if name != DEFAULT.size_name}

    def carried(self) -> PooledPrior:
        records = {name: group.data for name, group in self.groups.items()}
        return PooledPrior.of_curves(self.curves, records, self.inputs.prior, self._sizes)

    @property
    def _sizes(self) -> list[float]:
        return [group.size for group in self.groups.values() if group.size is not None]

    def _of_the_groups(self) -> Iterator[Finding]:
        led = []
        for name, posterior in self.posterior.items():
            record = posterior.joint.likelihood.record
            ensemble = Ensemble.single(record, posterior, self.seed)
            doubts = [*prior_checks.conflict_findings(posterior), *ensemble.rejections]
            doubts += prior_checks.accuracy_findings(posterior, posterior)
            yield from (finding.prefixed(f"In {name}") for finding in doubts)
            if Forecast(record, record.end, 1.0, self.level, 1, ensemble).prior_sets_upper_end:
                led.append(name)
        if led:
            yield Finding(
                Kind.UPPER_END,
                f"The prior sets the upper end of the bugs remaining in {listed(led, 4)}, and so "
                "in all together. Very rare bugs leave no trace in any group.",
            )


@dataclass(frozen=True, eq=False, repr=False)
class RatePool(Pool):
    __doc__ = Pool.__doc__  # for `help` on a result

    pooled: Pooled

    @classmethod
    def assemble(cls, pooled: Pooled, level: float) -> "RatePool":
        """For `pool` and `recover`: add each group's own posterior to the pooled one."""
        hierarchy, groups = pooled.hierarchy, {}
        for g, name in enumerate(track(hierarchy.names, "Each group alone")):
            likelihood, prior = hierarchy.likelihoods[g], hierarchy.typical.prior
            alone = None
            # A prior on the rate is in the common unit, so it does not suit a converted group.
            suited = not prior.rate.on_rate or likelihood.record.unit in (None, prior.unit)
            if suited and (likelihood.found or prior.total.proper):
                alone = grid_posterior(Joint.of(likelihood, prior))
            size = None if hierarchy.sizes is None else float(hierarchy.sizes[g])
            remaining = pooled.remaining(g)
            groups[name] = Group(likelihood.found, remaining, likelihood.record, size, alone)
        system = Bugs(int(hierarchy.found.sum()), pooled.system)
        grouped = Grouped({name: pooled.posterior(g) for g, name in enumerate(groups)}, True)
        return cls(MappingProxyType(groups), system, level, grouped, pooled.seed, pooled)

    @property
    def model(self) -> str:
        return self.pooled.hierarchy.model.name

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return self.pooled.diagnostics

    @cached_property
    def prior(self) -> dict[str, str]:
        """Each parameter's prior as resolved, in words."""
        hierarchy = self.pooled.hierarchy
        words, rate = hierarchy.typical.prior.describe(hierarchy.model), hierarchy.model.rate_name
        gamma = "gamma with shape {:g} and rate {:g}".format
        named = {
            f"typical_{rate}": words.pop(rate).replace("this test", "a test of typical length"),
            "rate_spread": gamma(*RATE_SPREAD),
        }
        if hierarchy.sizes is None:
            return named | words
        del words["total"]
        pooled = {"density": "proportional to 1/density", "total_spread": gamma(*TOTAL_SPREAD)}
        return named | words | pooled

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return (
            *self.pooled.hierarchy.notes,
            *pool_result.findings(self.pooled, self.groups, self.resemblance, self.level),
        )

    @property
    def unit(self) -> str | None:
        return self.pooled.hierarchy.typical.prior.unit

    @cached_property
    def population(self) -> dict[str, Estimate]:
        names = [name for name in self.prior if name != "total"]
        return {name: estimate_from(self.pooled.draws(name), self.level) for name in names}

    @cached_property
    def resemblance(self) -> dict[str, dict[str, float]]:
        return pool_result.resemblance(self.pooled, self.groups)

    @property
    def formula(self) -> str:
        return self.pooled.hierarchy.model.formula

    @property
    def shared(self) -> str:
        if self.pooled.hierarchy.sizes is None:
            return "The detection rates are pooled; --sizes pools the totals too."
        return "The detection rates and the totals are pooled."

    def parameters_of(self, group: int) -> dict[str, Estimate]:
        rate = self.pooled.hierarchy.model.rate_name
        return {rate: estimate_from(self.pooled.draws(rate)[:, group], self.level)}

    def carried(self) -> PooledPrior:
        return PooledPrior.of_pool(self.pooled)

    def tree(self) -> Any:
        return self.pooled.groups()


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
    """Estimate the bugs remaining in several groups whose detection rates share a population.

    Args:
        data: a mapping of names to records; a list of records, paths or bundled names; a workbook;
            or one table with `group`. Use `read_groups` for other reading options.
        model: "spectrum", which suits real releases and the default forecast; or Jelinski-Moranda,
            a periodic model or a finite NHPP. By default the textbook one for the data.
        group: the column that says which group a row is in, or a list of several.
        sizes: pool the totals too, in proportion to a size such as lines of code. A mapping by
            group name, a list in the groups' order, a file with those two columns, or "equal".
        prior: a text such as "90% sure it is between 5 and 40", a distribution, or a list of these.
            One on the total holds for each group, and one on the rate for the typical rate.
        level: the probability of every interval.
        fixed: shapes to hold, such as {"c": 2}. Free shapes are common to all groups.
        seed: the same seed gives the same result.
        draws: for each chain of NUTS. A pool under spectrum has no chains.
        chains: the number of chains.

    Returns:
        A `Pool`, with the bugs of each group and of all together. It serves as the `history=` of a
        later release. Each reason for doubt is issued as a warning, and kept in its `warnings`.

    Examples:
        >>> import bayes_sr as sr
        >>> v1, v2 = sr.FailureCounts([1, 2, 3], [9, 4, 1]), sr.FailureCounts([1, 2, 3], [7, 3, 2])
        >>> sr.pool({"v1": v1, "v2": v2}, "spectrum").intervals().columns[:4].tolist()
        ['found', 'median', 'low', 'high']
    """
    level, seed = check_level(level), check_seed(seed)
    sampling.check_sampling(draws, chains)
    groups = Groups.of(data, model, group, sizes, prior, fixed)
    if not groups.share_a_law:
        return issued(CurvePool.of(groups, level, seed))
    pooling = Pooling(groups.hierarchy())
    # Chains enter the heavy tails seldom, so some need longer. A short run is meant to be quick.
    for thin in (1, 3) if draws >= 1000 else (1,):
        pooled = sampling.sample(
            pooling, draws=draws, chains=chains, seed=seed, accepts=(0.95, 0.99, 0.999), thin=thin
        )
        if pooled.diagnostics.long_enough:
            break
    return issued(RatePool.assemble(pooled, level))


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
        data: a mapping of names to records; a list of records, paths or bundled names; a workbook;
            or one table with `group`. Use `read_groups` for other reading options.
        model: Jelinski-Moranda, a periodic model or a finite NHPP, but not "spectrum". By default
            the textbook one for the data.
        group: the column that says which group a row is in, or a list of several.
        sizes: pool the totals too, in proportion to a size such as lines of code. A mapping by
            group name, a list in the groups' order, a file with those two columns, or "equal".
        prior: a text such as "90% sure it is between 5 and 40", a distribution, or a list of these.
            One on the total holds for each group, and one on the rate for the typical rate.
        fixed: shapes to hold, such as {"c": 2}. Free shapes are common to all groups.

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
    if not groups.share_a_law:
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
