"""What `planned=` accepts: the effort in each coming interval."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bayes_sr.arguments import natural
from bayes_sr.errors import BayesSRError, DataError
from bayes_sr.models.predictive import Planned
from bayes_sr.reading.side_tables import read_columns
from bayes_sr.records import FailureCounts, Record, validate
from bayes_sr.text import listed

_MOST_INTERVALS = 1000


def planned_effort(given: Any, record: Record, names: Sequence[str]) -> Planned | None:
    """One number, which holds for ever; a list; or what `planned_intervals` takes."""
    if given is None:
        return None
    if not (names and isinstance(record, FailureCounts)):
        raise BayesSRError(
            "planned is the effort to come, which means nothing without the effort so far. Name "
            "its column with --effort, or effort=, where the data are fitted."
        )
    if isinstance(given, str) and not os.path.isfile(os.path.expanduser(given)):
        given = _typed(given)
    is_file = isinstance(given, str | os.PathLike)
    if getattr(given, "ndim", None) == 1 and names[0] in getattr(given, "index", ()):
        given = dict(given)
    elif not (is_file or isinstance(given, Mapping) or hasattr(given, "columns")):
        given = {names[0]: given}
    plan = planned_intervals(given, None, record, names)
    if len(names) == 1 and plan.amounts[names[0]].min() < 0 <= record.covariates[names[0]].min():
        raise DataError(f"The planned {names[0]} go below 0. Effort is an amount of 0 or more.")
    constant = isinstance(given, dict) and not any(map(np.ndim, given.values()))
    return Planned(np.array([np.inf]), plan.amounts) if constant else plan


def _typed(text: str) -> float | list[float]:
    """`40` is one number, and `40,40,20` or `40,` a list."""
    with suppress(ValueError):
        if not re.search(r",0\d", text):
            amounts = [float(item) for item in text.removesuffix(",").split(",")]
            return amounts if "," in text else amounts[0]
    raise DataError(
        f"planned is one number, a list such as 40,40,20, or a file, and {text!r} is none of them. "
        "Write thousands with no comma."
    )


def planned_intervals(
    plan: Any, intervals: int | None, record: FailureCounts, names: Sequence[str]
) -> Planned:
    """From a mapping, a DataFrame or a file, in which `time` may give the intervals' ends."""
    if isinstance(plan, str | os.PathLike):
        plan = read_columns(plan, names, "time")
    if not hasattr(plan, "items"):
        raise BayesSRError(f"The plan maps each of {listed(names)} to its values, not {plan!r}.")
    given = {str(name): value for name, value in plan.items()}
    if missing := [name for name in names if name not in given]:
        raise DataError(f"The plan has no values for {listed(missing)}. Give every covariate's.")
    if unknown := [name for name in given if name not in (*record.covariates, "time")]:
        raise DataError(
            f"The plan names {listed(unknown)}, but the covariates are {listed(names) or 'none'}. "
            "The ends of its intervals go under 'time'."
        )
    columns = {
        name: validate.numbers(np.atleast_1d(value), name)
        for name, value in given.items()
        if name in (*names, "time")
    }
    lengths = {v.size for name, v in columns.items() if v.size != 1 or name == "time"}
    if intervals is not None:
        lengths.add(natural("intervals", intervals, _MOST_INTERVALS))
    if len(lengths) > 1 or not 0 < (count := max(lengths, default=1)) <= _MOST_INTERVALS:
        raise DataError(
            f"The plan is for {' and '.join(map(str, sorted(lengths)))} intervals. Give one "
            f"number of them, from 1 to {_MOST_INTERVALS:,}; a single value holds for all."
        )
    usual = record.end + np.median(record.times - record.starts) * np.arange(1, count + 1)
    ends = columns.pop("time", usual)
    if np.any(np.diff(ends, prepend=record.end) <= 0):
        raise DataError(
            "The plan's times are the ends of its intervals on the test's clock, so they must "
            f"rise, and start after {record.end:.10g}."
        )
    return Planned(ends - record.end, {k: np.broadcast_to(columns[k], count) for k in names})
