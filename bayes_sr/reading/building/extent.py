"""A series that ends before its table does."""

import numpy as np

from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.tools import plain_name
from bayes_sr.reading.values import numerals

_SERIES = ("time", "gap", "count", "total")


def to_its_end(table: Table) -> Table:
    """Of series side by side, the chosen one may end before the table does."""
    asked = [name for role, name in chosen(table.options).items() if name and role in _SERIES]
    columns = [table.find(name, "--column") for name in asked]
    own = [i for i in columns if table.can_end_early(i) and table.mostly(i, numerals.is_number)]
    if not own:
        return table
    filled = np.flatnonzero(~np.all([table.missing(i) for i in own], axis=0))
    if not filled.size or filled[-1] == len(table) - 1:
        return table
    table.leave_out(f"after the end of {table.label(own[-1])}", table.rows[filled[-1] + 1 :])
    ending = f"{table.label(own[-1])} ends on {table.at(filled[-1])}"
    if table.siblings(own[-1]):
        table.remarks.append(ending)
    else:
        table.notes.append(f"The rows below were left out, since {ending}.")
    return table.part_of(np.arange(filled[-1] + 1))


def to_its_cap(table: Table, layout: Layout) -> Table:
    """Once a tool has stopped saving, its quiet is no evidence."""
    column, cap = layout.columns.get("total"), table.stated.get("cap")
    if layout.tool and column is not None and len(table):
        totals = table.numbers(column)
        if totals[-1] in layout.tool.caps.get(plain_name(table.names[column]), ()):
            cap, rows = int(totals[-1]), int(np.argmax(totals == totals[-1])) + 1
            table.leave_out("after the fuzzer stopped saving", table.rows[rows:])
            table = table.part_of(np.arange(rows))
    if cap and table.options.end is not None:
        raise table.error(
            f"the fuzzer stopped saving at {cap:,}, so nothing is known of the time after that. "
            "Leave out --end."
        )
    if cap:
        table.notes.append(
            f"The fuzzer stops saving at {cap:,}, and got there. So observation ends then, and "
            "whatever came later is unknown."
        )
    return table
