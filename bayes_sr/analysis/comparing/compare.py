"""Every model that suits the data, side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.analysis.checks import conflict, trend
from bayes_sr.analysis.comparing.entries import Entry, entry_for, is_rough, label_of, weighted
from bayes_sr.analysis.deciding.backlog import open_figures
from bayes_sr.analysis.deciding.choosing import CURVES
from bayes_sr.analysis.inputs.priors import as_prior, check_shapes_used
from bayes_sr.arguments import check_level
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.models import all_models, get_model
from bayes_sr.models.gaps import GapModel
from bayes_sr.progress import track
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import Record
from bayes_sr.results import (
    JSON_FORMAT,
    Result,
    describe_data,
    issued,
    messages,
    outputs,
    plain,
    whole,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_MOST_GAPS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """What `compare` gives: models by weight, in groups with a likelihood of the same data.

    Attributes:
        data: the record that they were fitted to.
        level: the probability of the intervals for the bugs remaining.
        failed: the reason for each model that could not be fitted.
        rough: the labels of the models whose quadrature may be inaccurate.
        zeros_moved: whether any model had to take a time or gap of 0 as half a tick.

    Examples:
        >>> import bayes_sr as sr
        >>> result = sr.compare("ntds", ["delayed-s", "goel-okumoto"])
        >>> result.table()["weight"].idxmax(), result.failed
        ('goel-okumoto', {})
    """

    data: Record
    level: float
    failed: dict[str, str]
    findings: tuple[Finding, ...]
    entries: tuple[Entry, ...]
    rough: tuple[str, ...]
    zeros_moved: bool

    def table(self) -> "pd.DataFrame":
        """One row for each model that was fitted.

        `weight` is its posterior probability. That, `aic`, `bic`, `loo` and `ks` compare only among
        rows with one `likelihood_of`. The scores of prediction, `lfo` (higher is better) and
        `holdout_mse`, compare across all.
        """
        import pandas as pd

        rows = [vars(entry) | {"notes": " ".join(entry.notes)} for entry in self.entries]
        return pd.DataFrame(rows, pd.Index([entry.label for entry in self.entries], name="label"))

    def to_dict(self) -> dict[str, Any]:
        """What `bayes-sr compare --json` prints. An unbounded or undefined number is None."""

        def figures(entry: Entry) -> dict[str, Any]:
            row = dict(vars(entry))
            median, *ends = (whole(row.pop(f"remaining_{k}")) for k in ("median", "low", "high"))
            return row | {"remaining": {"median": median, "interval": ends}}

        return plain(
            {
                "format": JSON_FORMAT,
                "level": self.level,
                "warnings": messages(self.findings),
                "data": describe_data(self.data),
                "open_bugs": open_figures(self.data),
                "models": [figures(entry) for entry in self.entries],
                "failed": [{"model": name, "reason": why} for name, why in self.failed.items()],
            }
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each model's interval for the bugs remaining, on `ax` or on new axes."""
        return outputs().plot(self, ax)

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.entries)} models; {len(self.failed)} more failed>"


def _cautions(
    record: Record, entries: Sequence[Entry], fits: Sequence[tuple[Entry, Posterior]]
) -> Iterator[Finding]:
    yield from noted(Kind.ASSUMED, record.notes)
    notes = (note for _, p in fits for note in p.joint.prior.notes)
    yield from noted(Kind.PRIOR, dict.fromkeys(notes))
    fitted = {(entry.model, entry.overdispersion): posterior for entry, posterior in fits}
    best = next((entry for entry in entries if entry.finite_total), entries[0])
    yield from conflict.conflict_findings(fitted[best.model, best.overdispersion])
    yield from trend.trend_findings(record)
    medians = [e.remaining_median for e in entries if e.finite_total and e.weight > 0.02]
    if medians and max(medians) > 2 * min(medians) + 2:
        yield Finding(
            Kind.WEAK_MODEL,
            f"Models that the data support put the bugs remaining from {min(medians):,.0f} "
            f"to {max(medians):,.0f}, at their medians. Do not quote the best one alone: "
            "`forecast` allows for more than any of them.",
        )


def compare(
    data: Any,
    models: str | Sequence[str] | None = None,
    *,
    prior: object = None,
    level: float = 0.95,
    overdispersion: bool | None = None,
) -> Comparison:
    """Fit every model that suits the data, and score each on fit and on prediction.

    Args:
        data: a record, a bundled dataset's name, or anything that `read` takes.
        models: the names to compare. By default, all with an MLE that take this kind of data.
        prior: for every model, such as "90% sure it is between 5 and 40" of the total. A model that
            cannot take it is listed as failed.
        level: the probability of the intervals for the bugs remaining.
        overdispersion: whether to add forms with bursts: of the named NHPPs or, with no names, of
            the curves that the model "average" weighs. By default only the latter are added.

    Returns:
        A `Comparison`, whose `table` has each model's scores and bugs remaining.

    References:
        Vehtari, Gelman and Gabry (2017), for PSIS-LOO.

    Examples:
        >>> import bayes_sr as sr
        >>> table = sr.compare("ntds", ["goel-okumoto", "delayed-s"]).table()
        >>> table["aic"].round(1).to_dict()
        {'goel-okumoto': 261.3, 'delayed-s': 273.3}
    """
    return issued(comparison(resolve_timed(data), models, as_prior(prior), level, overdispersion))


def comparison(
    record: Record,
    models: str | Sequence[str] | None,
    prior: Prior,
    level: float,
    overdispersion: bool | None,
) -> Comparison:
    level = check_level(level)
    names = [models] if isinstance(models, str) else list(models or ())
    listed = {(model := get_model(name)).name: model for name in names}
    usual = [model for model in all_models(record) if model.has_mle]
    cases = [(model, False) for model in listed.values() or usual]
    seen = record.detections()
    if (overdispersion or (overdispersion is None and not listed)) and seen.times.size > 1:
        curves = listed.values() or map(get_model, CURVES)
        cases += [(model, True) for model in curves if not model.bursty]
    groups: dict[str, list[tuple[Entry, Posterior]]] = {}
    failed = {}
    for model, bursts in track(cases, "Comparing models"):
        if not listed and isinstance(model, GapModel) and record.n_failures > _MOST_GAPS:
            failed[model.name] = (
                f"Not tried: models of each gap are slow beyond {_MOST_GAPS:,} failures. "
                "Name them to have them compared."
            )
            continue
        try:
            entry, posterior = entry_for(record, model, bursts, prior, level)
            groups.setdefault(entry.likelihood_of, []).append((entry, posterior))
        except (BayesSRError, ArithmeticError, np.linalg.LinAlgError) as error:
            failed[label_of(model.name, bursts)] = str(error)
    if not groups:
        raise BayesSRError(f"No model could be fitted. {next(iter(failed.values()))}")
    entries = tuple(entry for group in groups.values() for entry in weighted(group))
    fits = [each for group in groups.values() for each in group]
    doubts = (*_cautions(record, entries, fits), *check_shapes_used(prior, [p for _, p in fits]))
    rough = {entry.label for entry, posterior in fits if is_rough(posterior)}
    in_order = tuple(entry.label for entry in entries if entry.label in rough)
    zeros_moved = any(p.joint.likelihood.stats.notes and not p.model.drops_data for _, p in fits)
    return Comparison(record, level, failed, doubts, entries, in_order, zeros_moved)
