"""The time unit that several records are pooled in."""

from collections.abc import Mapping

import numpy as np

from bayes_sr.findings import Finding, Kind
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import Record
from bayes_sr.records.units import seconds_in
from bayes_sr.text import listed, number

#: Tests whose lengths differ by more than this factor may be in different units.
SUSPECT_RATIO = 20.0


def common_unit(
    records: Mapping[str, Record], wanted: str | None = None
) -> tuple[str | None, Array, list[Finding]]:
    """The common unit, the log length of each group's unit in it, and what had to be assumed."""
    by_unit: dict[str | None, list[str]] = {}
    for name, record in records.items():
        by_unit.setdefault(record.unit, []).append(name)
    known = [unit for unit in by_unit if unit is not None]
    unit = max(known, key=lambda each: len(by_unit[each]), default=None)
    unit = wanted if seconds_in(wanted) and seconds_in(unit) else unit
    common = seconds_in(unit)
    factors = {u: own / common for u in by_unit if common and (own := seconds_in(u))}
    log_units = np.log([factors.get(record.unit, 1.0) for record in records.values()])

    texts = []
    if len(by_unit) > 1 or log_units.any():
        parts = [f"{each or 'not stated'} for {listed(by_unit[each], 3)}" for each in by_unit]
        texts.append(f"The time units differ: {'; '.join(parts)}.")
        if log_units.any():
            texts.append(f"Clock times were converted to {unit}, with 24 hours of test in a day.")
        if len(factors) < len(by_unit):
            texts.append(
                "Units that cannot be converted were pooled as if they were the same. Unless they "
                "are, distrust every pooled interval, and give all groups in one unit."
            )
    ends = [record.end for record in records.values()]
    if not known and max(ends) > SUSPECT_RATIO * min(ends):
        texts.append(
            f"The tests ran for {number(min(ends))} to {number(max(ends))}, and no time unit is "
            "stated. If "
            "the units differ, distrust every pooled interval. If not, state the one with --unit."
        )
    return unit, log_units, [Finding(Kind.ASSUMED, " ".join(texts))] if texts else []
