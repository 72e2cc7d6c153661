"""The other columns of numbers that stay beside counts."""

import numpy as np

from bayes_sr.reading.columns.roles import Layout, covariate_names
from bayes_sr.reading.tables import offers
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import numerals
from bayes_sr.reading.values.arrays import Floats
from bayes_sr.reading.values.text import is_missing
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.text import quote


def covariates_of(table: Table, layout: Layout) -> dict[str, Floats]:
    names, saved = covariate_names(table), "format" in table.stated
    if names is None and layout.tool and layout.tool.snapshots:
        return {}
    if names is not None:
        columns = [table.find(name, "--covariates") for name in names]
    else:
        used = {layout.axis, *layout.columns.values(), *table.grouped_by}
        used -= {layout.columns.get("open_time")}
        own = layout.columns.get("running", layout.columns.get("counted", 0))
        if of_others := table.siblings(own):
            used |= {*of_others, *(offers.clock_of(table, i, [own, *of_others]) for i in of_others)}
        columns = [
            column
            for column, name in enumerate(table.names)
            if name and column not in used and table.headed
            if saved or table.mostly(column, numerals.is_number)
            if saved or meaning(name).role in (None, "open_time", "tester")
        ]
    found: dict[str, Floats] = {}
    for column in columns:
        name = table.names[column].removeprefix("'" if saved else "") or f"column {column + 1}"
        values = table.numbers(column)
        if names is not None:
            table.require(column, values)
        elif np.isnan(values).any():
            row = int(np.isnan(values).argmax())
            cell = (
                "a gap" if is_missing(table.cell(row, column)) else quote(table.cell(row, column))
            )
            table.remarks.append(
                f"{table.label(column)} is no covariate: {cell} on {table.at(row)}"
            )
            continue
        layout.covariates.append(column)
        found[name if name not in (*found, "time", "count") else f"{name} {column + 1}"] = values
    return found


def beyond_the_rows(table: Table, covariates: dict[str, Floats]) -> dict[str, Floats]:
    """A last interval added by --end has no covariates, and a missing value is never zero."""
    if covariate_names(table):
        raise table.error(
            "the interval that --end adds has no values for the covariates. "
            "Add it to the file as a row with a count of 0."
        )
    if covariates:
        table.remarks.append("covariates left out, since the interval added by --end has none")
    return {}
