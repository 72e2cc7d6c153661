"""What the overlap of several testers can and cannot show."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Model
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.records import BugLists, Record

_ALARM = 0.01
_BETTER = "Rely on mth, which allows for that."


def overlap_findings(record: Record, model: Model) -> Iterator[Finding]:
    if not (isinstance(record, BugLists) and record.faults_found):
        return
    model, testers = model.as_a(Recapture), len(record.testers)
    if record.hits.max() == 1:
        yield Finding(
            Kind.UPPER_END,
            "No bug was found twice, so the lists say only that many more may remain. If the "
            "testers were given different parts, their overlap cannot estimate the total.",
        )
    elif record.hits.min() == testers:
        yield Finding(
            Kind.PRIOR,
            "The lists are all the same. If the testers conferred, or followed one script, they "
            "count as one tester, and nothing is known of what they missed.",
        )
    if testers == 2 and model.bugs_differ:
        yield Finding(
            Kind.PRIOR,
            "Two testers cannot show whether some bugs are harder to find than others. The prior "
            "allows for that, which raises the answer above Lincoln-Petersen's.",
        )
    if not model.testers_differ and _cochran(record) < _ALARM:
        text = f"The testers found very different numbers of bugs, which {model.name} denies."
        yield Finding(Kind.REJECTED, f"{text} {_BETTER}")
    if not model.bugs_differ and _unequal_bugs(record) < _ALARM:
        text = f"Some bugs are far easier to find than others, so {model.name} reports too few."
        yield Finding(Kind.REJECTED, f"{text} {_BETTER}")


def _cochran(record: BugLists) -> float:
    """The p-value of Cochran's Q, which holds however the bugs differ."""
    finds, testers = record.found.sum(axis=0), len(record.testers)
    if not (room := float((record.hits * (testers - record.hits)).sum())):
        return 1.0
    return float(special.chdtrc(testers - 1, testers**2 * (testers - 1) * finds.var() / room))


def _unequal_bugs(record: BugLists) -> float:
    """The p-value of the variance of each bug's finders, against lists drawn at random.

    Those have the real lists' lengths, from as many bugs as gives about the number found.
    """
    finds, found = record.found.sum(axis=0), record.faults_found
    totals = found * np.geomspace(1, 1000, 400)
    expected = totals * (1 - np.prod(1 - finds / totals[:, None], axis=1))
    chances = finds / totals[np.abs(expected - found).argmin()]
    law = np.ones(1)
    for chance in chances:
        law = np.convolve(law, [1 - chance, chance])
    finders = np.arange(1, law.size)
    again = np.random.default_rng(0).multinomial(found, law[1:] / law[1:].sum(), 1999) / found
    variances = again @ finders**2 - (again @ finders) ** 2
    return float((1 + (variances >= record.hits.var() - 1e-9).sum()) / 2000)
