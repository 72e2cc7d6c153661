"""Checks on the plain arguments of the public functions."""

import math
from typing import Any

import numpy as np

from bayes_sr.errors import BayesSRError

_NUMBER = int | float | np.integer | np.floating


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, _NUMBER) or not 0 < value < math.inf:
        raise BayesSRError(f"{name} must be a number above 0, not {value!r}.")
    return float(value)


def natural(name: str, value: Any, most: float = 2**63 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 <= value <= most:
        raise BayesSRError(f"{name} must be a whole number from 0 to {most:,.0f}, not {value!r}.")
    return int(value)


def at_least(name: str, value: Any, least: int, most: float = 2**63 - 1) -> int:
    whole = isinstance(value, int | np.integer) or (isinstance(value, float) and value % 1 == 0)
    if isinstance(value, bool) or not whole or not least <= value <= most:
        limit = f"to {most:,.0f}" if most < 1e18 else "up"
        raise BayesSRError(f"{name} must be a whole number from {least} {limit}, not {value!r}.")
    return int(value)


def not_negative(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, _NUMBER) or not 0 <= value < math.inf:
        raise BayesSRError(f"{name} must be a number 0 or more, not {value!r}.")
    return float(value)


def check_level(level: Any) -> float:
    if isinstance(level, bool) or not isinstance(level, _NUMBER) or not 0 < level < 1:
        raise BayesSRError(f"The level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def interval_shares(level: float) -> list[float]:
    """The median, and then the ends of the equal-tailed interval."""
    return [0.5, (1 - check_level(level)) / 2, (1 + level) / 2]


def check_engine(engine: object) -> None:
    if engine not in ("auto", "pymc"):
        raise BayesSRError(f"The engine is 'auto' or 'pymc', not {engine!r}.")


def check_seed(seed: object) -> int:
    return natural("seed", seed or 0)
