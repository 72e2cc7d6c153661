"""Lengths of time that carry their unit: 26:30:00, 1.5 hours, 1h 30m, 2 days 03:00:00, PT90M."""

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from bayes_sr.reading.values import numerals
from bayes_sr.reading.values.arrays import Cells, Floats
from bayes_sr.records import units

_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_PART = re.compile(r"(\d[\d.,]*|\.\d+)\s?([^\W\d_]+)\.?,?\s?")
_ISO = re.compile(r"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


class Duration(NamedTuple):
    amount: float
    unit: str


def is_clock(cell: str) -> bool:
    """Whether it is h:mm or h:mm:ss."""
    return bool(_CLOCK.fullmatch(cell))


def is_duration(cell: str) -> bool:
    return any(parse(cell, mark) for mark in ".,")


def first_amount(cell: str) -> str:
    """As it is written, which can show the decimal mark."""
    return part[1] if (part := _PART.match(cell)) else ""


def parse(cell: str, mark: str = ".") -> Duration | None:
    """One of several parts comes in hours."""
    if iso := _ISO.fullmatch(cell):
        days, hours, minutes, seconds = (float(part or 0) for part in iso.groups())
        return Duration((days * 86400 + hours * 3600 + minutes * 60 + seconds) / 3600, "hours")
    parts, position = [], 0
    while len(cell) < 64 and (part := _PART.match(cell, position)):
        # Alone, "m" could be minutes or months.
        unit = "minutes" if part[2] == "m" and part[0] != cell else units.named(part[2])
        if unit is None or math.isnan(amount := numerals.number(part[1], mark)):
            return None
        parts.append(Duration(amount, unit))
        position = part.end()
    if position == len(cell) and len(parts) < 2:
        return parts[0] if parts else None
    seconds = sum(amount * (units.seconds_in(unit) or math.nan) for amount, unit in parts)
    if clock := _CLOCK.fullmatch(cell, position):
        seconds += int(clock[1]) * 3600 + int(clock[2]) * 60
        seconds += float((clock[3] or "0").replace(",", "."))
    elif position < len(cell):
        return None
    return None if math.isnan(seconds) else Duration(seconds / 3600, "hours")


def column(cells: Cells, mark: str) -> tuple[Floats, str | None]:
    """The cells in their commonest unit, with NaN for any that has no length in it.

    A plain number takes the unit that all the other cells share.
    """
    found = [parse(cell, mark) for cell in cells]
    counts = Counter(each.unit for each in found if each)
    if not counts:
        return numerals.column(cells, mark), None
    [(unit, _)] = counts.most_common(1)
    scales = {k: (units.seconds_in(k) or math.nan) / (units.seconds_in(unit) or 1) for k in counts}
    scales[unit] = 1.0
    values = np.array([each.amount * scales[each.unit] if each else math.nan for each in found])
    plain = np.isnan(values)
    if plain.any() and len(counts) == 1 and not any(map(is_clock, cells)):
        values[plain] = numerals.column(cells[plain], mark)
    return values, unit
