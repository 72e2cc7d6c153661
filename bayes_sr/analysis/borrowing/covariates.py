"""Which covariates an effort model takes, and whether their effects can be told apart."""

from collections.abc import Iterable, Iterator

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.effort import Covariate
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import FailureCounts
from bayes_sr.text import listed, number

#: Every subset is fitted, so the work doubles with each covariate.
MOST = 8
#: The others explain this share of a covariate's variance when it is called nearly collinear.
_NEARLY = 0.95
_EXACTLY = 1 - 1e-10


def chosen(record: FailureCounts, names: Iterable[str] | str | None) -> tuple[Covariate, ...]:
    """The named covariates, or all of the record's."""
    columns = record.covariates
    if isinstance(names, str):
        names = [names] if names in columns else [name.strip() for name in names.split(",")]
        names = [] if names == ["none"] and "none" not in columns else names
    names = list(dict.fromkeys(columns if names is None else names))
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


def findings(record: FailureCounts, names: list[str]) -> Iterator[Finding]:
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
            "model "
            "allows for that. So each covariate should be a level, such as testers or hours a "
            "day, and not an amount that grows with the interval.",
        )


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


def _keep(names: list[str]) -> str:
    return f"Leave it out with --covariates {','.join(names) or 'none'}."


def _explained(record: FailureCounts, name: str, others: list[str]) -> tuple[float, list[str]]:
    """The share of a covariate's variance that the others explain, and those that take part."""
    if not others:
        return 0.0, []
    table = np.column_stack([record.covariates[each] for each in (name, *others)])
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    weights = np.linalg.lstsq(table[:, 1:], table[:, 0])[0]
    share = 1 - float(np.mean((table[:, 0] - table[:, 1:] @ weights) ** 2))
    return share, [other for other, w in zip(others, weights, strict=True) if abs(w) > 1e-6]
