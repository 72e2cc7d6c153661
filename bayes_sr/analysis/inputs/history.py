"""What `history=` accepts: earlier releases, a pool, a bundled history, or a tracker's versions."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayes_sr.analysis.inputs import pooled_prior
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior, common_unit
from bayes_sr.analysis.inputs.priors import joint_for
from bayes_sr.analysis.methods import methods_for
from bayes_sr.bayes.pooling.curves import AGES, PUBLIC, Curves, Release
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import DataError, PriorError
from bayes_sr.findings import Kind, by_group, noted
from bayes_sr.models import DEFAULT
from bayes_sr.progress import side_by_side
from bayes_sr.reading.groups import named_sources, read_groups
from bayes_sr.reading.values import rows_by_label
from bayes_sr.reading.words import key
from bayes_sr.records import FailureCounts, FailureTimes, Record, tracker
from bayes_sr.records.base import seconds_in
from bayes_sr.text import listed, number, quote

EARLIER = "earlier"
#: So many of the latest are used, since a project's habits change and each takes a fit.
MOST_VERSIONS = 6
#: A version with fewer reports shows little of a pace, and is used only if there is no other.
FEWEST_REPORTS = 5
#: A history looks no further ahead than so many lengths of the test, so later reports add nothing.
_REACH = 8.0


def earlier_versions(record: Record) -> tuple[dict[str, Record], list[str]]:
    """Return a tracker's earlier versions by name, and a note if any was left out or assumed."""
    if not (record.tracker and (release := record.tracker.release)):
        raise DataError(
            f"--history {EARLIER} takes the versions before the one that --release names, from the "
            "same export. Give --release (in Python, to `read`), or name the earlier files."
        )
    every = dict(_each(record, release))
    enough = [name for name, each in every.items() if each.n_failures >= FEWEST_REPORTS]
    names = (enough or list(every))[:MOST_VERSIONS]
    if not names:
        raise DataError(
            f"The export has no report of a version before {quote(release.name)}, after that "
            "version's start. Export those too, or use --history public-releases or public-tests."
        )
    start = "release date" if release.dated else "first report, for want of --releases"
    said = f"The history is {listed(names)}, each from its {start}."
    if others := len(every) - len(names):
        said += f" Left out, as older or with under {FEWEST_REPORTS} reports: {others:,} more."
    return {name: every[name] for name in names}, [said] if others or not release.dated else []


def _each(record: Record, release: tracker.Release) -> Iterator[tuple[str, Record]]:
    """Yield each earlier version as it stood at the end of this test, the latest first."""
    assert record.tracker
    reports = record.tracker.with_earlier_versions
    rows = {key(name): own for name, own in rows_by_label(reports.labels[release.column]).items()}
    seen = record.detections()
    for name, start in sorted(release.starts.items(), key=lambda item: -item[1]):
        end = min(record.end - start, _REACH * record.end)
        times = np.sort(reports.reported[rows.get(key(name), [])]) - start
        if end > 0 and (times := times[(times > 0) & (times <= end)]).size:
            version = FailureTimes(times, end, name=name, unit=record.unit)
            if isinstance(seen, FailureCounts):  # dates with no time of day
                day = float(np.max(seen.times - seen.starts))
                yield name, version.binned([*np.arange(day, end - day / 2, day), end])
            else:
                yield name, version


_DAY = 86400.0


def as_history(given: Any, record: Record, effort: str | None, seed: int) -> Prior:
    """Return a pooled prior or, for a bundled history, a prior with that term alone."""
    items = given if isinstance(given, list | tuple) else [given]
    if any(map(_is_earlier, items)) and len(items) == 1:
        versions, said = earlier_versions(record)
        return _pooled(versions, record, seed).noting(*said)
    if not any(map(_is_whole, items)):
        return _pooled(_read(given, effort), record, seed)
    if len(items) > 1:
        raise PriorError(
            "Give one history: earlier releases, one pooled prior, or one of "
            f"{listed([EARLIER, *PUBLIC])}. To use two pools, pool all their releases together."
        )
    [one] = items
    if isinstance(one, PooledPrior):
        return one
    if hasattr(one, "next_prior"):
        same = [name for name, group in one.groups.items() if _same_test(group.data, record)]
        notes = [
            f"The pool's group {name!r} is this very test, which counts twice." for name in same
        ]
        return one.next_prior().noting(*notes)
    return PooledPrior.load(one) if pooled_prior.holds_one(one) else _public(one, record)


def _read(given: Any, effort: str | None) -> dict[str, Record]:
    """Read the earlier releases. One with the column of effort is read as the data were."""
    if effort is None:
        return read_groups(given)
    records: dict[str, Record] = {}
    for name, source in named_sources(given):
        try:
            kept = None if isinstance(source, Record) else [effort]
            parts = read_groups({name: source}, covariates=kept)
        except DataError:  # it has no such column
            parts = read_groups({name: source})
        for part, record in parts.items():
            records[part if part == name else f"{name}/{part}"] = record
    return records


def _is_earlier(item: Any) -> bool:
    """Return whether this is the word "earlier". A file of that name wins."""
    return isinstance(item, str) and item == EARLIER and not os.path.isfile(item)


def _is_whole(item: Any) -> bool:
    """Return whether an item is a history in itself, and not one of the releases."""
    if isinstance(item, PooledPrior) or hasattr(item, "next_prior") or pooled_prior.holds_one(item):
        return True
    return (
        isinstance(item, str)
        and (item == EARLIER or item.startswith("public"))
        and not os.path.isfile(item)
    )


def _public(name: str, record: Record) -> Prior:
    """Return the prior with the term of a bundled history."""
    if name not in PUBLIC:
        raise PriorError(f"There is no history {name!r}. The bundled ones are {listed(PUBLIC)}.")
    public, seconds = PUBLIC[name], seconds_in(record.unit)
    days, notes = record.end * (seconds or _DAY) / _DAY, []
    if public.by_age and not seconds:
        need = f"{name} goes by a release's age on the calendar"
        if record.unit:
            raise PriorError(f"{need}, and these times are in {record.unit}. Give them in days.")
        notes.append(f"{need}. The time unit was taken to be days: state it with --unit.")
    if public.by_age and not AGES[0] / 2 <= days <= AGES[-1] * 2:
        notes.append(
            f"{name} was fitted to releases that were {AGES[0]:g} to {AGES[-1]:g} days old, and "
            f"this one is {number(days, 3)}. It is a poor guide at that age."
        )
    return Prior(notes=tuple(notes)).given(public.history(record.end, days))


def _pooled(records: Mapping[str, Record], record: Record, seed: int) -> PooledPrior:
    """Return what earlier releases say. Each is fitted roughly, since they are averaged."""
    left_out = dict(_left_out(records, record))
    kept = {name: each for name, each in records.items() if name not in left_out}
    if not kept:
        raise DataError(f"{' '.join(left_out.values())} Give other releases, or no history.")
    unit, log_units, assumed = common_unit(kept, record.unit)
    if untimed := [name for name, each in kept.items() if not each.timed]:
        raise DataError(f"{untimed[0]!r} has testers' lists, with no times. Give those as lists.")
    fit = methods_for(DEFAULT).roughly
    fits = [partial(fit, joint_for(each, DEFAULT), seed) for each in kept.values()]
    releases = map(Release, side_by_side(fits, "Earlier releases"), log_units, [1.0] * len(fits))
    assumed += by_group({name: noted(Kind.ASSUMED, each.notes) for name, each in kept.items()})
    notes = [*left_out.values(), *(each.text for each in assumed)]
    pooled = PooledPrior.of_curves(Curves(tuple(releases), True), kept, Prior(unit=unit), ())
    return replace(pooled, notes=tuple(notes))


def _left_out(records: Mapping[str, Record], record: Record) -> Iterator[tuple[str, str]]:
    """Yield the name of each release that must not be in the history, and the reason."""
    seen: dict[Record, str] = {}
    for name, each in records.items():
        if not each.faults_found:
            yield name, f"{name!r} has no failure to show a pace, so the history leaves it out."
        elif _same_test(each, record):
            yield name, f"{name!r} is this very test. To count it once, the history leaves it out."
        elif seen.setdefault(each, name) != name:
            yield name, f"{name!r} repeats {seen[each]!r}. It was counted once, and not twice."


def _same_test(one: Record, other: Record) -> bool:
    """Return whether the shorter of two records is the start of the longer."""
    short, long = (each.detections() for each in (one, other))
    if type(short) is not type(long):
        return False
    if short.times.size > long.times.size:
        short, long = long, short
    count, units = short.times.size, (seconds_in(short.unit), seconds_in(long.unit))
    factor = units[1] / units[0] if units[0] and units[1] else 1.0
    first, second = (getattr(each, "counts", np.ones(count))[:count] for each in (short, long))
    telling = (short.n_failures > 2 and count > 2) or (
        count and math.isclose(short.end, factor * long.end)
    )
    return bool(
        telling
        and np.allclose(short.times, factor * long.times[:count], rtol=1e-9, atol=0)
        and np.array_equal(first, second)
    )
