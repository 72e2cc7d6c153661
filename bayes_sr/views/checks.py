"""A fit's checks as a table."""

from collections.abc import Iterator

from ..analysis import checks, unequal
from ..analysis.result import Fit
from .document import Block, Heading, Table
from .numbers import number


def blocks(fit: Fit) -> Iterator[Block]:
    rows = []
    found = checks.to_dict(fit)
    for key, name in (("ks", "Kolmogorov-Smirnov"), ("chi_square", "Chi-square on counts")):
        if (test := found.get(key)) and test["statistic"] is not None:
            values = (test["statistic"], test["p_value"], test["p_value_bootstrap"])
            rows.append([name, *(number(value, 3) for value in values)])
    if test := unequal.check(fit).get("unequal_rates"):
        rows.append(["Equal rates", number(test["dispersion"], 3), "–", number(test["p_value"], 3)])
    if rows:
        yield Heading("Checks")
        yield Table(["Check", "Statistic", "Textbook p", "Simulated p"], rows)
