"""From what a user passed to `pool` to checked groups."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_sr.analysis.inputs.binding import likelihood_for
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.inputs.priors import as_prior
from bayes_sr.analysis.inputs.units import common_unit
from bayes_sr.arguments import positive
from bayes_sr.bayes.pooling.hierarchy import Hierarchy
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
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import Array
from bayes_sr.reading.groups import read_groups
from bayes_sr.reading.side_tables import read_sizes
from bayes_sr.records import Record
from bayes_sr.text import listed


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
