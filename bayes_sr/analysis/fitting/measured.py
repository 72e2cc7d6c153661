"""How often the classical 95% intervals held the truth, by the number of bugs found.

`python benchmarks/interval_coverage.py sizes` measures these, and fails if they are out of date.
"""

from bisect import bisect_left

from bayes_sr.models import Likelihood
from bayes_sr.models.curves import Curve
from bayes_sr.models.laws import Exponential

#: The most bugs found in each class of size but the last.
SIZES = (5, 10, 20, 50, 100, 300)
#: In percent, among the intervals with an upper end. "open" is Wilks's among those without.
COVERAGE: dict[str, dict[str, tuple[int | None, ...]]] = {
    "jelinski-moranda": {
        "wald": (57, 60, 68, 78, 85, 90, 93),
        "bootstrap": (46, 59, 68, 83, 91, 94, 95),
        "wilks": (73, 79, 84, 91, 94, 95, 95),
        "open": (100, 100, 99, 98, 96, 91, 73),
    },
    "goel-okumoto": {
        "wald": (82, 90, 91, 91, 92, 94, 95),
        "bootstrap": (86, 93, 93, 94, 96, 96, 95),
        "wilks": (91, 93, 94, 95, 95, 96, 95),
        "open": (99, 97, 97, 96, 94, 90, 72),
    },
    "periodic-exponential": {
        "wald": (57, 67, 76, 84, 90, 93, 94),
        "bootstrap": (48, 67, 78, 89, 93, 95, 95),
        "wilks": (84, 90, 93, 95, 95, 95, 95),
        "open": (100, 99, 97, 90, 77, None, None),
    },
}
_POOR = 90
#: The least coverage that earns each word.
_WORDS = {93: "Sound", _POOR: "A little narrow", 0: "Distrust"}


def verdict(likelihood: Likelihood, method: str, rejected: bool = False) -> str:
    """A word on the interval, with its reason. None is called sound that was not measured.

    If the model is `rejected`, only a bad figure carries over from where it was true.
    """
    form, size = _form_of(likelihood), bisect_left(SIZES, likelihood.found)
    held = COVERAGE[form][method][size] if form else None
    if rejected and (held or 100) >= _POOR:
        return "Only as good as the model."
    if held:
        word = next(word for least, word in _WORDS.items() if held >= least)
        return f"{word}: held {held}% at this size."
    simplest = COVERAGE["jelinski-moranda"][method][size] or 0
    if not form and likelihood.record.timed and 0 < simplest < _POOR:
        return f"Coverage not measured; a simpler model's held {simplest}% at this size."
    return "Coverage not measured."


def _form_of(likelihood: Likelihood) -> str | None:
    """Which of the measured models this is, if any."""
    model = likelihood.model
    plain = isinstance(model, Curve) and isinstance(model.law, Exponential)
    if not plain or model.shapes or likelihood.seeds:
        return None
    if likelihood.record.periodic:
        return "periodic-exponential"
    return "jelinski-moranda" if model.counts_faults else "goel-okumoto"
