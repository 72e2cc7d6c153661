"""A prior carried forward from a pool."""

from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.text import number
from bayes_sr.views.document import Document, Table, Text
from bayes_sr.views.numbers import duration, span


def describe_prior(prior: PooledPrior) -> Document:
    sized = "" if prior.size is None else f" of size {number(prior.size, 6)}"
    rows = [
        ["total", prior.total.describe() + ("" if prior.total.proper else " (not pooled)")],
        ["rate", prior.rate.describe()],
        *([name, "95% from " + span(*map(number, ends))] for name, ends in prior.shapes.items()),
    ]
    if prior.histories:
        shared = "pace and number of bugs" if prior.histories[0].level else "pace"
        rows = [[shared, "like the earlier releases', with heavy tails"]]
    half = duration(float(f"{prior.half_life.first:.3g}"), prior.unit)
    return Document(
        [
            Text(
                f"A prior for a release{sized}, from {len(prior.groups)} groups under "
                f"{prior.model}. It expects half of the bugs to be found in about {half}."
            ),
            Table(["Parameter", "Prior"], rows, "ll"),
        ]
    )
