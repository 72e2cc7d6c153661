"""A digest that changes when a user edits their own lifetime distribution."""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType

import numpy as np

from bayes_sr.models.laws.base import Law
from bayes_sr.numerics.arrays import NUMPY, quiet

#: The log times at which the formulas are tried.
_TRIED = np.linspace(-12, 6, 73)


def _instructions(code: CodeType) -> Iterator[object]:
    """Without its place in a file, so that moving it or adding a comment changes nothing."""
    yield code.co_code, code.co_names
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _instructions(each)
        else:
            yield sorted(map(repr, each)) if isinstance(each, frozenset) else each


@quiet()
def fingerprint(law: Law | None) -> str:
    """Of the code of the user's classes, and of values, which also follow whatever that calls."""
    if law is None:
        return ""
    parts: list[object] = [
        law.shapes,
        law.detected,
        law.regular_at_zero,
        law.closed_form,
        law.reach,
    ]
    for kind in type(law).__mro__:
        if not kind.__module__.startswith("bayes_sr."):
            methods = (getattr(kind, name, None) for name in sorted(vars(kind)))
            parts += [[*_instructions(f.__code__)] for f in methods if isinstance(f, FunctionType)]
    for score in (-1.1, 0.3, 1.2):
        shapes = [s.map.value(NUMPY, s.normal[0] + score * s.normal[1]) for s in law.shapes]
        for formula in (law.log_pdf, law.log_sf, law.log_cumhaz):
            parts.append([f"{value:.8g}" for value in np.ravel(formula(NUMPY, _TRIED, *shapes))])
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
