"""Each row has one fate, the order of rows changes nothing, and nothing private is saved."""

import ast
import io
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from exports import TEST, as_csv, fixed_bugs, report
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_sr as sr
from bayes_sr.reading import words
from bayes_sr.records import origin, summaries

#: The keys of messages that the code puts together.
BUILT = {"by-rate", "by-stamps", "by-bound"}
VERSION = "Affects Version/s"


def read(rows, **options):
    return sr.read(io.StringIO(rows if isinstance(rows, str) else as_csv(rows)), **TEST | options)


def written(record):
    sr.write_record(record, text := io.StringIO())
    return text.getvalue()


def account(record):
    return {fate.reason: (fate.rows, fate.open) for fate in record.origin.ledger}


def test_each_fate():
    rows = [
        *fixed_bugs(9),
        report(5),
        report(-3),
        report(200, 201),
        report(6, Issue_Type="Story"),
        report(7, Priority="Trivial"),
        *(report(8, **{VERSION: name}) for name in ("4.1", "", "5.0")),
        report(-90, **{VERSION: "4.1"}),
    ]
    text = f"Bugs of NAV\n{as_csv(rows)}\nExported by the tracker on request\n"
    assert account(read(text, release="4.2", where="Priority!=Trivial")) == {
        origin.COUNTED: (10, 1),
        origin.BEFORE: (1, 1),
        origin.AFTER: (1, 0),
        origin.CARRIED: (1, 1),
        origin.UNSURE: (1, 1),
        "of an earlier version": (1, 1),
        "of a later version": (1, 1),
        "not a bug, by its type": (1, 0),
        "left out by the filter": (1, 1),
        "above the table": (1, 0),
        "a total or a remark below the table": (1, 0),
    }


ROWS = st.lists(
    st.builds(
        lambda came, wait, kind, grade, version: report(
            came, wait and came + wait, Issue_Type=kind, Priority=grade, **{VERSION: version}
        ),
        st.integers(-20, 140),
        st.none() | st.integers(1, 30),
        st.sampled_from(["Bug", "Bug", "Task", "Snag"]),
        st.sampled_from(["Blocker", "Major", "Minor"]),
        st.sampled_from(["4.2", "4.2", "4.1", "4.3", "", "4.1, 4.2"]),
    ),
    max_size=12,
).map(lambda rows: [*fixed_bugs(3), *rows])


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    rows=ROWS,
    shuffler=st.randoms(),
    where=st.sampled_from([None, "Priority=Major", "Status=Closed"]),
    release=st.sampled_from([None, "4.2"]),
)
def test_the_fates_add_up_in_any_order_and_after_saving(rows, shuffler, where, release):
    first = read(rows, where=where, release=release)
    assert sum(fate.rows for fate in first.origin.ledger) == len(rows)
    assert account(first)[origin.COUNTED][0] == first.n_failures
    gated = sum(fate.open for fate in first.origin.ledger if fate.reason in origin.GATED)
    assert gated == first.tracker.n_open + first.tracker.n_unclear

    shuffled = read(shuffler.sample(rows, len(rows)), where=where, release=release)
    for other in (shuffled, sr.read(io.StringIO(written(first)))):
        assert (other, account(other)) == (first, account(first))
        assert {each.code for each in other.doubts} == {each.code for each in first.doubts}
        assert other.tracker.n_open + other.tracker.n_unclear == gated


@pytest.mark.parametrize(
    "text",
    [
        "time,count\n1,4\n2,0\n3,2\nTotal,6\n",
        "gap,indicator\n5,1\n3,1\n9,0\n",
        "time,bug\n1,A\n2,A\n# later\n3,B\n",
        "tester,bug\nAnn,D1\nAnn,D2\nBo,D2\nCy,\n",
        "Defect,Ann,Bo\nD1,x,\nD2,x,x\nD3,,\n",
    ],
)
def test_the_fates_add_up_in_other_layouts(load, text):
    ledger = load(text).origin.ledger
    assert sum(fate.rows for fate in ledger) == text.count("\n") - 1
    assert "not accounted for" not in {fate.reason for fate in ledger}


@pytest.fixture
def personal():
    people = [{"Reporter": f"{name}@example.org", "Customer": f"{name} Ltd"} for name in "xyz"]
    rows = [
        row | people[i % 3] | {"Component/s": "uidb"[i % 2 :: 2]}
        for i, row in enumerate(fixed_bugs())
    ]
    return f"{as_csv(rows)}\nExported for x@example.org by the tracker\n"


def saved_text(result, folder):
    """All the text in a saved result, whose header and figures are attributes."""
    result.save(path := folder / "result.nc")
    with xr.open_datatree(path) as tree:
        return " ".join(str(value) for node in tree.subtree for value in node.attrs.values())


def test_only_the_columns_that_were_used_or_named_are_saved(personal, tmp_path):
    def kept(by=None, **options):
        record = read(personal, **options)
        result = saved_text(sr.forecast(record, "goel-okumoto", by=by), tmp_path)
        words = "Critical", "Component", "example.org", "Ltd"
        return [{word for word in words if word in text} for text in (written(record), result)]

    usual = {"Critical", "Component"}
    assert kept() == [usual, usual]
    assert kept(by="Customer") == [usual, usual | {"Ltd"}]
    assert kept(keep="Customer") == [usual | {"Ltd"}] * 2
    assert kept(where="Reporter!=robot") == [usual, usual]


def test_a_record_that_is_read_again_keeps_its_columns_private(personal):
    shorter = sr.reading.datasets.resolve(read(personal), end="2025-04-01")
    assert "Reporter" in shorter.tracker.labels
    assert "example.org" not in written(shorter)


def test_a_report_holds_no_private_column(personal, tmp_path):
    sr.report(read(personal), "goel-okumoto").save(path := tmp_path / "report.html")
    assert not re.search(r"example\.org|[xyz] Ltd", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("shape", [1, 2])
def test_a_test_that_quietens_by_itself_has_no_abrupt_stop(shape):
    """Cutting the same tests short, while their failures still come thick, gives one."""
    rng, flagged, caught = np.random.default_rng(7), 0, 0
    for _ in range(400):
        times = np.sort(rng.gamma(shape, size=150))
        flagged += bool(summaries.doubts_about(sr.FailureTimes(times, 3 * times[-1])))
        caught += bool(summaries.doubts_about(sr.FailureTimes(times[:60], times[-1])))
    assert (flagged <= 24, caught >= 360) == (True, True), (flagged, caught)


def test_every_message_is_declared_and_used():
    folder, catalogue = Path(words.__file__).parent, words.declared("messages")
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in folder.glob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    places = {"refusal": 0, "error": 0, "reject": 2, "finding": 0, "note": 1}
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
        for key in call.args[places.get(name, 99) :][:1]:
            section = "findings" if name in ("finding", "note") else "refusals"
            assert not isinstance(key, ast.Constant) or key.value in catalogue[section]
    text = " ".join(path.read_text(encoding="utf-8") for path in folder.glob("*.*"))
    text = re.sub(r'(?m)^[\w-]+ = \["[\w-]+", "', "", text)  # a finding's code is no use of its key
    unused = [
        key
        for section in catalogue.values()
        for key in section
        if not re.search(rf'["{{?]{key}["}}]', text) and key not in BUILT
    ]
    assert unused == []


def test_each_code_is_declared_and_in_the_manual():
    used = {code for code, *_ in words.declared("messages")["findings"].values()}
    assert (
        used | {"abrupt-stop", "unclear-version", "other-note"}
        == origin.DOUBTFUL.keys() | origin.HARMLESS.keys()
    )
    page = (Path(__file__).parents[2] / "docs/reference/findings.md").read_text(encoding="utf-8")
    shutting, harmless = (re.findall(r"(?m)^\| `(.*?)`", part) for part in page.split("## Harm"))
    assert (shutting[-len(origin.DOUBTFUL) :], harmless) == (
        list(origin.DOUBTFUL),
        list(origin.HARMLESS),
    )
