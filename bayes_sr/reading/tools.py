"""What other tools' files look like. The stages read these declarations, and name no tool."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class Tool:
    """One tool's layout. Names that many tools share are in `values.vocabulary`.

    Attributes:
        names: its own column names, in lower case with no spaces, and the role of each.
        headers: sets of names that mark a file as this tool's, with the role of each.
        unnamed: for a file with a unit on its first line and no header: the names, by the width.
        mixed_counts: its column of counts, if it keeps counts and exact failures in one table. A
            plain time beside that column is an interval's length, and zeros in it are no counts.
        indicator: a further name for the column that then marks the exact failures.
        lengths_by_default: whether the tool itself takes its times as intervals' lengths.
        snapshots: whether its rows are readings of counters, written as it runs. They can repeat a
            time, the last can be cut short, and the other columns are no covariates.
        units: of its columns, by name.
        runs: the columns that tell its runs apart, where one table has several.
        caps: the totals at which it stops counting, by their column.
        note: what to warn of in every file of its own.
        wrappers: the keys under which its JSON lists the items.
        envelopes: the keys inside an item that hold the item's own fields.
        not_bugs: the columns that are filled only for items that are no bug, and what those are.
    """

    name: str
    names: Mapping[str, str] = field(default_factory=dict)
    headers: tuple[Mapping[str, str], ...] = ()
    unnamed: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    mixed_counts: str | None = None
    indicator: str | None = None
    lengths_by_default: bool = False
    snapshots: bool = False
    units: Mapping[str, str] = field(default_factory=dict)
    runs: tuple[str, ...] = ()
    caps: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    note: str | None = None
    wrappers: tuple[str, ...] = ()
    envelopes: tuple[str, ...] = ()
    not_bugs: Mapping[str, str] = field(default_factory=dict)

    def roles_in(self, header: Sequence[str]) -> dict[str, int]:
        """Each role's column, if the header is this tool's."""
        names = list(map(plain_name, header[:50]))
        own = next((own for own in self.headers if own.keys() <= set(names)), {})
        return {role: names.index(name) for name, role in own.items()}


def plain_name(name: str) -> str:
    """As the tool's declaration has it: with no mark of a comment before it, and no unit after."""
    return re.sub(r"^#\s*| (\(|in ).*", "", name).lower().replace(" ", "_")


AFL = Tool(
    "AFL",
    headers=tuple(
        {clock: "time", crashes: "total"}
        for clock in ("relative_time", "unix_time")
        for crashes in ("saved_crashes", "unique_crashes")
    ),
    snapshots=True,
    units={"relative_time": "seconds", "unix_time": "seconds", "total_execs": "executions"},
    # The cap has grown from version to version.
    caps=dict.fromkeys(("saved_crashes", "unique_crashes"), (5000, 10_000, 25_600))
    | dict.fromkeys(("saved_hangs", "unique_hangs"), (500, 512)),
    note="The fuzzer's saved crashes are not distinct bugs: it saves one for each new path to a "
    "bug. So the answer counts crashes. To count bugs, triage them into the columns time,bug.",
)
TOOLS = (
    Tool("SFRAT", names={"fn": "number", "ft": "time", "if": "gap", "fc": "count", "cfc": "total"}),
    Tool("SRATS", names={"fault": "count"}, mixed_counts="fault", indicator="type"),
    Tool(
        "CASRE",
        unnamed={
            2: ("failure number", "gap"),
            3: ("failure number", "gap", "severity"),
            4: ("interval", "count", "length", "severity"),
        },
    ),
    Tool("Lyu's handbook", headers=({"t(i)": "time", "c(i)": "total"},)),
    Tool(
        "ReliaGrowR",
        headers=({"times": "plain_time", "failures": "open_count"},),
        lengths_by_default=True,
    ),
    AFL,
    Tool(
        "FuzzBench",
        headers=tuple(
            {"time": "time", "trial_id": "run", name: role}
            for name, role in (("crash_key", "bug"), ("bugs_covered", "total"))
        ),
        snapshots=True,
        units={"time": "seconds"},
        runs=("trial_id", "experiment", "fuzzer", "benchmark"),
        note="A crash has the time of the snapshot that shows it, and may have come at any time "
        "since the one before.",
    ),
    Tool(
        "Jira",
        names={"issuekey": "id", "key": "id"},
        wrappers=("issues",),
        envelopes=("fields",),
    ),
    Tool(
        "GitHub",
        wrappers=("items", "nodes", "edges"),
        envelopes=("node",),
        not_bugs={"pull_request": "Pull requests"},
    ),
    Tool("GitLab", names={"iid": "id"}),
    Tool(
        "Azure DevOps",
        names={"systemcreateddate": "date"},
        wrappers=("value",),
    ),
    Tool("Mantis", names={"datesubmitted": "date"}),
    Tool("Bugzilla", wrappers=("bugs",)),
    Tool("Elasticsearch", wrappers=("hits",), envelopes=("_source",)),
)


class Subject(NamedTuple):
    """A kind of table that holds no failures. So many of its names, with no spaces, mark it."""

    noun: str
    needed: int
    names: frozenset[str]


_METRICS = (
    "loc sloc kloc ncloc nloc linesofcode loctotal numberoflinesofcode wmc dit noc cbo rfc lcom "
    "npm fanin fanout complexity cyclomatic cyclomaticcomplexity mccabe vg evg ivg halsteadvolume "
    "branchcount numberofmethods"
)
_COMMITS = "sha commit commitid commithash commitdate committer authordate insertions deletions"
PULL_REQUESTS = Subject("pull request", 1, frozenset(["mergedat", "mergecommitsha", "headrefname"]))
SUBJECTS = (
    Subject("module", 2, frozenset(_METRICS.split())),
    Subject("commit", 2, frozenset([*_COMMITS.split(), "author"])),
    PULL_REQUESTS,
)

#: Our own saved records: the roles of their columns, by position, for each kind.
SAVED_ROLES = {
    "failure-times": ("time",),
    "failure-counts": ("time", "count"),
    "reports": ("time",),
    "periodic-counts": ("time", "count", "distinct"),
    "periodic-events": ("time", "bug", "fix_time"),
}


def names_for(role: str) -> list[str]:
    return [name for tool in TOOLS for name, own in tool.names.items() if own == role]


def with_mixed_counts(name: str) -> Tool | None:
    """The tool whose column of counts has this name, if it mixes them with exact failures."""
    return next((tool for tool in TOOLS if tool.mixed_counts == name), None)


def with_header(header: Sequence[str]) -> Tool | None:
    return next((tool for tool in TOOLS if tool.headers and tool.roles_in(header)), None)
