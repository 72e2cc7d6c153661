"""What `history=` accepts."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_sr.analysis.inputs import prior_file
from bayes_sr.analysis.inputs.binding import joint_for
from bayes_sr.analysis.inputs.earlier import EARLIER, earlier_versions
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.inputs.units import common_unit
from bayes_sr.analysis.methods import methods_for
from bayes_sr.bayes.pooling.curves import Curves, Release
from bayes_sr.bayes.pooling.public import AGES, PUBLIC
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import DataError, PriorError
from bayes_sr.findings import Kind, by_group, noted
from bayes_sr.models import DEFAULT
from bayes_sr.progress import track
from bayes_sr.reading.groups import named_sources, read_groups
from bayes_sr.records import Record
from bayes_sr.records.units import seconds_in
from bayes_sr.text import listed, number

_DAY = 86400.0


def as_history(given: Any, record: Record, effort: str | None, seed: int) -> Prior:
    """A pooled prior, or for a bundled history a prior with that term alone."""
    items = given if isinstance(given, list | tuple) else [given]
    if any(map(is_earlier, items)) and len(items) == 1:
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
    return PooledPrior.load(one) if prior_file.holds_one(one) else _public(one, record)


def _read(given: Any, effort: str | None) -> dict[str, Record]:
    """Files that have the column of effort are read as the data were, and not by its clock."""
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


def is_earlier(item: Any) -> bool:
    """A file of that name wins."""
    return isinstance(item, str) and item == EARLIER and not os.path.isfile(item)


def _is_whole(item: Any) -> bool:
    """Whether it is a history in itself, and not one of the releases."""
    if is_earlier(item):
        return True
    if isinstance(item, PooledPrior) or hasattr(item, "next_prior") or prior_file.holds_one(item):
        return True
    return isinstance(item, str) and item.startswith("public") and not prior_file.is_named_by(item)


def _public(name: str, record: Record) -> Prior:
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
    """Each release is fitted roughly, since they are averaged."""
    left_out = dict(_left_out(records, record))
    kept = {name: each for name, each in records.items() if name not in left_out}
    if not kept:
        raise DataError(f"{' '.join(left_out.values())} Give other releases, or no history.")
    unit, log_units, assumed = common_unit(kept, record.unit)
    fit, releases = methods_for(DEFAULT).roughly, []
    for name, log_unit in track(list(zip(kept, log_units, strict=True)), "Earlier releases"):
        if not kept[name].timed:
            raise DataError(f"{name!r} has testers' lists, with no times. Give those as lists.")
        releases.append(Release(fit(joint_for(kept[name], DEFAULT), seed), log_unit, 1.0))
    assumed += by_group({name: noted(Kind.ASSUMED, each.notes) for name, each in kept.items()})
    notes = [*left_out.values(), *(each.evidence for each in assumed)]
    pooled = PooledPrior.of_curves(Curves(tuple(releases), True), kept, Prior(unit=unit), ())
    return replace(pooled, notes=tuple(notes))


def _left_out(records: Mapping[str, Record], record: Record) -> Iterator[tuple[str, str]]:
    seen: dict[Record, str] = {}
    for name, each in records.items():
        if not each.faults_found:
            yield name, f"{name!r} has no failure to show a pace, so the history leaves it out."
        elif _same_test(each, record):
            yield name, f"{name!r} is this very test. To count it once, the history leaves it out."
        elif seen.setdefault(each, name) != name:
            yield name, f"{name!r} repeats {seen[each]!r}. It was counted once, and not twice."


def _same_test(one: Record, other: Record) -> bool:
    """Whether the shorter record is the start of the longer."""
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
