"""Figures as JSON and one array of numbers, and back, to the last digit and as the same types.

The names here, and the fields of these classes, are part of the format. Give a new field a default.
"""

import dataclasses
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayes_sr.analysis.deciding.backlog import OpenBugs
from bayes_sr.analysis.deciding.breakdown import Part
from bayes_sr.analysis.deciding.costs import Release, Schedule
from bayes_sr.analysis.deciding.ensemble import Blend
from bayes_sr.analysis.deciding.forecast import Ahead
from bayes_sr.analysis.deciding.gate import Chance
from bayes_sr.analysis.deciding.mtbf import MTBF, Bounds
from bayes_sr.analysis.deciding.outcome import Outcome
from bayes_sr.analysis.fitting.intervals import Row
from bayes_sr.bayes.batches import Averaged, Drawn, InBatches
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.distributions import Mixture, PlusPoisson, Shifted, Tabulation
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.classical.mle import MLE
from bayes_sr.classical.sequential import Decision
from bayes_sr.findings import Finding, Kind, Verdict
from bayes_sr.models import Theta
from bayes_sr.models.existence import Condition
from bayes_sr.records.notes import Note

if TYPE_CHECKING:
    import xarray as xr


class Within(NamedTuple):
    """The figures of a part of a result, such as its posterior, by their names."""

    figures: dict[str, Any]


class Calls(NamedTuple):
    """What a method gave: its keywords and its answer, for each call."""

    answers: list[tuple[dict[str, Any], Any]]


_CLASSES: dict[str, type] = {
    "within": Within,
    "calls": Calls,
    "ahead": Ahead,
    "bounds": Bounds,
    "chance": Chance,
    "condition": Condition,
    "decision": Decision,
    "diagnostics": Diagnostics,
    "estimate": Estimate,
    "finding": Finding,
    "mle": MLE,
    "mtbf": MTBF,
    "open bugs": OpenBugs,
    "outcome": Outcome,
    "part": Part,
    "release": Release,
    "row": Row,
    "schedule": Schedule,
    "verdict": Verdict,
    # A distribution is kept whole, so that it gives the same interval at any level.
    "blend": Blend,
    "drawn": Drawn,
    "in batches": InBatches,
    "mixture": Mixture,
    "plus poisson": PlusPoisson,
    "shifted": Shifted,
    "tabulation": Tabulation,
}
_NAMES = {kind: name for name, kind in _CLASSES.items()}
#: The key that marks an object in the JSON as something other than a dict.
_IS = "$"


def packed(figures: Any) -> "xr.Dataset":
    import xarray as xr

    numbers, starts = bytearray(), dict[bytes, int]()

    def array(values: Any) -> dict[str, Any]:
        if (content := values.astype("<f8").tobytes()) not in starts:
            starts[content] = len(numbers) // 8
            numbers.extend(content)
        return {"start": starts[content], "shape": values.shape, "dtype": values.dtype.name}

    def plain(value: Any) -> Any:
        if isinstance(value, Averaged):
            value = value.in_batches()
        if name := _NAMES.get(type(value)):
            keys = getattr(value, "_fields", None) or [f.name for f in dataclasses.fields(value)]
            return {_IS: name} | {key: plain(getattr(value, key)) for key in keys}
        match value:
            case np.generic():
                return value.item()
            case Note():
                return {_IS: "note", **vars(value)}
            case None | bool() | int() | float() | str():
                return value
            case list():
                return list(map(plain, value))
            case tuple():
                return {_IS: "tuple", "items": list(map(plain, value))}
            case np.ndarray() if value.dtype.kind in "OU":
                return value.tolist()
            case np.ndarray():
                return {_IS: "array", **array(value)}
            case Kind():
                return {_IS: "kind", "name": value.name}
            case xr.Dataset():
                return {_IS: "dataset", "parts": plain(value.to_dict(data="array"))}
            case Theta():
                return {_IS: "theta", "values": plain(dict(value))}
            case Mapping() if _IS not in value and all(isinstance(key, str) for key in value):
                return {key: plain(item) for key, item in value.items()}
            case Mapping():
                return {_IS: "dict", "items": [list(map(plain, pair)) for pair in value.items()]}
        raise TypeError(f"A {type(value).__name__} cannot be saved as a figure.")

    text = json.dumps(plain(figures), separators=(",", ":"))
    column = xr.Variable("number", np.frombuffer(numbers, "<f8"), encoding={"zlib": True})
    return xr.Dataset({"numbers": column} if numbers else {}, attrs={"figures": text})


def unpacked(group: "xr.Dataset") -> Any:
    import xarray as xr

    numbers = group["numbers"].values if "numbers" in group else np.zeros(0)

    def array(start: int, shape: list[int], dtype: str) -> Any:
        return numbers[start : start + int(np.prod(shape))].reshape(shape).astype(dtype)

    makers: dict[str, Any] = _CLASSES | {
        "tuple": lambda items: tuple(items),
        "array": array,
        "note": Note,
        "kind": lambda name: Kind[name],
        "dataset": lambda parts: xr.Dataset.from_dict(parts),
        "theta": lambda values: Theta(values),
        "dict": lambda items: dict(items),
    }
    return json.loads(
        group.attrs["figures"],
        object_hook=lambda saved: makers[saved.pop(_IS)](**saved) if _IS in saved else saved,
    )
