"""Tables with one row for each find: who found which bug."""

import numpy as np

from bayes_sr.reading.building import flags, origin
from bayes_sr.reading.building.reading import Reading
from bayes_sr.reading.languages import key, squeezed
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import filters
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values.text import is_value
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.records import BugLists
from bayes_sr.text import counted, printable, quote

_CLOCKS = ("plain_time", "time", "gap", "open_time", "period", "date", "debug_time")
_ROLES = ("tester", "bug", "type")
_FINDS = ("defect", "fault", "error", "issue", "finding", "problem")


def columns_in(table: Table) -> tuple[int, int] | None:
    """Those of the testers and of the bugs, unless the table also has a clock to be read by."""
    asked = chosen(table.options)
    own = {role: table.find(name, "--column") for role, name in asked.items() if name}
    roles = [meaning(name).role for name in table.names]
    timed = any(role in _CLOCKS and table.mostly(i, is_value) for i, role in enumerate(roles))
    if "tester" not in own and (timed or asked.keys() - {"bug"} or "tester" not in roles):
        return None
    bugs = [i for i, role in enumerate(roles) if role == "bug"]
    bugs += [
        i for i, name in enumerate(table.names) if squeezed(name) in _FINDS or roles[i] == "id"
    ]
    if "bug" not in own and not bugs:
        if "tester" not in own:
            return None
        raise table.error(f"name the bugs' column too, with --column bug=NAME. {table.menu()}")
    tester = own["tester"] if "tester" in own else roles.index("tester")
    return tester, own["bug"] if "bug" in own else bugs[0]


def _still_there(table: Table, testers: int, bugs: int) -> list[str]:
    """A filter on the bugs' severity, say, leaves every tester in, even one with none of those."""
    if not (columns := filters.filtered_columns(table)):
        return []
    rows = table.part_of(~table.missing(bugs))

    def describes(owner: int, column: int) -> bool:
        pairs = set(zip(rows.text(owner), rows.text(column), strict=True))
        return len(pairs) == len(set(rows.text(owner)))

    of_bugs = all(describes(bugs, i) and not describes(testers, i) for i in columns)
    return list(filter(None, table.categories(testers)[1])) if of_bugs else []


def build(whole: Table, testers: int, bugs: int, name: str | None) -> Reading:
    options = whole.options
    timed = ("end", "start", "debug_times", "unit", "covariates", "keep_open", "times", "counts")
    unused = [f"--{name.replace('_', '-')}" for name in timed if getattr(options, name)]
    unused += [
        f"--column {role}" for role, own in chosen(options).items() if own and role not in _ROLES
    ]
    if unused:
        raise whole.error(f"testers' lists have no times. Leave out {' and '.join(unused)}.")
    flags.note_unneeded(whole, dated=False)
    table = whole.part_of(filters.select(whole) if whole.kept is None else whole.kept[whole.part])
    table.require(testers, np.where(table.text(testers) == "", np.nan, 0.0))
    guard = "'" if "format" in table.stated else ""
    lists: dict[str, list[str]] = {name: [] for name in _still_there(whole, testers, bugs)}
    for tester, bug in zip(table.text(testers), table.text(bugs), strict=True):
        own = lists.setdefault(tester.removeprefix(guard), [])
        if bug and (guard or key(bug) not in ("none", "-", "na", "n/a")):
            own.append(bug.removeprefix(guard))
    with table.blaming():
        record = BugLists(lists)
    if repeats := sum(map(len, lists.values())) - record.n_failures:
        table.notes.append(f"{counted(repeats, 'row')} repeated a tester's find, and counted once.")
    for names in (record.testers, record.labels):
        spellings = {key(each): each for each in names}
        if twins := [each for each in names if spellings[key(each)] != each]:
            table.notes.append(
                f"{quote(twins[0])} and {quote(spellings[key(twins[0])])} were counted apart. If "
                "they are one, spell them alike."
            )
    remarks = "".join(f"; {remark}" for remark in table.remarks)
    source = (
        f"Read {table.place} as bug lists (testers in {table.label(testers)}, bugs in "
        f"{table.label(bugs)}{remarks}): {counted(record.faults_found, 'bug')} found by "
        f"{len(record.testers)} testers, with {counted(record.n_failures, 'find')}."
    )
    record = record.labelled(
        name=name, source=printable(source), notes=tuple(table.notes), origin=origin.of(table)
    )
    uses = dict.fromkeys(filters.filtered_columns(table), "choice of rows")
    uses |= {testers: "testers", bugs: "bugs"}
    columns = [(each or f"column {i + 1}", uses.get(i)) for i, each in enumerate(table.names)]
    return Reading(record, columns, table.left_out, table.sheet.row_word)
