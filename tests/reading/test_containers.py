"""Workbooks, JSON, streams, DataFrames and arrays; and the limits."""

import datetime as dt
import gzip
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from bayes_sr.errors import DataError
from bayes_sr.reading import sheet as limits
from bayes_sr.reading import sources
from bayes_sr.reading.api import read
from bayes_sr.reading.groups import read_groups
from bayes_sr.reading.options import Options
from bayes_sr.records import FailureCounts, FailureTimes

FRAME = pd.DataFrame({"time": [10.125, 20.0], "count": [4, 1]})
COUNTS = FailureCounts([10.125, 20], [4, 1])


def xlsx(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def edited(workbook, old, new):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return stream.getvalue()


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbook(tmp_path, suffix):
    FRAME.to_excel(tmp_path / f"book.{suffix}", startrow=2, startcol=1)
    assert read(tmp_path / f"book.{suffix}") == COUNTS


def test_old_excel(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([FRAME.columns, *FRAME.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "book.xls")
    assert read(tmp_path / "book.xls") == COUNTS


def test_sheets(load, refusal, saved):
    notes, first, second = [["Read me first"]], [["FT"], [3]], [["FT"], [7]]
    assert load(xlsx(Notes=notes, A=first)).end == 3
    book = xlsx(Notes=notes, A=first, B=second)
    assert "'A', 'B'. Choose one with --sheet" in refusal(book)
    assert [load(book, sheet=sheet).end for sheet in ("b", 2, "3")] == [7, 3, 7]
    assert "'Notes', 'A', 'B'" in refusal(book, sheet="C")
    assert read_groups(saved(book)) == {"A": FailureTimes([3]), "B": FailureTimes([7])}


def test_formulas(load, refusal):
    book = xlsx(S=[["FT"], [3], ["=A2+4"], [9]])
    assert "sheet 'S', row 3, column 'FT': the formula was saved without" in refusal(book)
    computed = edited(edited(book, b"<v />", b"<v/>"), b"<v/>", b"<v>7</v>")
    assert load(edited(computed, b"<v></v>", b"<v>7</v>")) == FailureTimes([3, 7, 9])
    assert "row 3, column 'FT': '#DIV/0!'" in refusal(xlsx(S=[["FT"], [3], ["#DIV/0!"], [9]]))
    assert load(xlsx(S=[["IF", "FT"], [3, "=A2"], [4, "=B2+A3"]])) == FailureTimes([3, 7])


def test_dates_in_a_workbook(load):
    days = [["Created"], [dt.datetime(2025, 1, 14)], [dt.date(2025, 1, 13)]]
    assert load(xlsx(S=days)) == FailureCounts([1, 2], [1, 1])
    timed = load(xlsx(S=[*days, [dt.datetime(2025, 1, 13, 6)]]), start="2025-01-12", end=50)
    assert (timed, timed.notes) == (FailureTimes([24, 30, 48], 50), ())


def test_a_stray_cell_in_the_far_corner(refusal):
    book = edited(xlsx(S=[["FT"], [3]]), b'r="A2"', b'r="XFD1048576"')
    assert "limit" in refusal(book)


def test_damaged_workbooks(refusal):
    assert "damaged" in refusal(xlsx(S=[["FT"], [3]])[:500])
    assert "damaged" in refusal(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(range(256)) * 8)


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_json_as_pandas_writes_it(load, orient):
    assert load(FRAME.to_json(orient=orient)) == COUNTS


@pytest.mark.parametrize(
    "text",
    [
        '{"time": 10.125, "count": 4}\n\n{"count": 1, "time": 20}\n',
        '// exported\n{"time": [10.125, 20], "count": [4, 1]}',
        '[["time", "count"], [10.125, 4], [20, 1]]',
        '[{"time": 10.125, "count": 4}][{"time": 20, "count": 1}]',
    ],
)
def test_json(load, text):
    assert load(text) == COUNTS


def test_json_settings_and_errors(load, refusal):
    data = load('{"time": [1, 2], "end": 5, "unit": "days"}')
    assert (data, data.unit) == (FailureTimes([1, 2], 5), "days")
    assert load('{"time": 4}') == FailureTimes([4])
    assert "line 3, column 'count'" in refusal('{"time":1,"count":1}\n\n{"time":2}\n')
    assert "item 2" in refusal("[5, null, 3]")
    assert "line 2 column 9" in refusal('{"time": 1}\n{"time" 2}')
    assert "nested" in refusal("[" * 100_000)


def sentry_issue(number):
    seen = {"count": "40", "firstSeen": f"2025-03-0{number}T08:00:00Z", "userCount": 3}
    return {
        **{"id": str(number), "shortId": f"WEB-{number}", "title": "KeyError", **seen},
        "stats": {"24h": [[1741000000, 4], [1741003600, 0]]},
        "metadata": {"type": "KeyError", "value": "'sku'"},
        "project": {"id": "2", "name": "web"},
        "lifetime": {**seen, "count": "900", "stats": None},
        "activity": [{"id": "0", "data": {}, "dateCreated": "2025-03-09T08:00:00Z"}] * 2,
        "annotations": [],
    }


@pytest.mark.parametrize(
    ("documents", "issues"),
    [("[[1, 2]]", 2), ("[1]", 1), ("[1, 2]", 2), ("[[], [1, 2], [3], []]", 3), ("[[[1], [2]]]", 2)],
)
def test_each_issue_of_sentry_is_a_row(documents, issues):
    filled = json.loads(documents, parse_int=lambda digit: sentry_issue(int(digit)))
    [sheet], _ = sources.load("\n".join(map(json.dumps, filled)).encode(), Options())
    names, *rows = (row for _, row in sheet.rows)
    cells = [[row[names.index(name)] for name in ("firstSeen", "count", "project")] for row in rows]
    assert cells == [[f"2025-03-0{n + 1}T08:00:00Z", "40", "web"] for n in range(issues)]


def test_streams(monkeypatch, saved):
    text = FRAME.to_csv(index=False)
    assert read(io.StringIO(text)) == read(io.BytesIO(text.encode("utf-16"))) == COUNTS
    with saved(text).open() as stream:
        assert read(stream).name == "log"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert "standard input" in read("-").source


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.set_index("time"),
        FRAME.set_index("time")["count"],
        FRAME.astype(str),
        FRAME.convert_dtypes(),
        FRAME.to_numpy(),
        FRAME.to_records(index=False),
        FRAME.to_dict("list"),
        FRAME.to_dict("records"),
        pd.DataFrame([["My test", None], ["time", "count"], [10.125, 4], [20, 1]]),
        FRAME.assign(time=pd.to_timedelta(FRAME["time"], unit="h")),
    ],
)
def test_values_in_memory(source):
    assert read(source) == COUNTS


def test_arrays_keep_every_digit():
    times = np.sort(np.random.default_rng(0).lognormal(0, 9, 500))
    assert read(times, times="cumulative") == FailureTimes(times)
    assert read([5, 3, -2]) == FailureTimes([5, 8], 10)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (np.array([5.0, np.nan, 3.0]), "row 2.*missing"),
        (np.ma.masked_equal([5, 0, 3], 0), "item 2.*missing"),
        (FRAME.assign(count=[4, None]), "row 2, column 'count'.*missing"),
        (np.zeros((2, 2, 2)), "shape"),
        ({"time": [1, 2], "count": [1]}, "differ in length"),
        (5, "from int"),
        ("no/such.csv", "no/such.csv"),
        (".", "is a folder"),
        (b"<html><table>", "web page"),
        (b"\x89HDF\r\n\x1a\n", "an HDF5"),
    ],
)
def test_what_cannot_be_read(source, words):
    with pytest.raises(DataError, match=words):
        read(source)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("ROWS", "time\n" + "1\n" * 400),
        ("CELLS", "time,x\n" + "1,2\n" * 400),
        ("COLUMNS", "time" + ",x" * 400 + "\n1\n"),
        ("BYTES", "time\n" + "1\n" * 400),
        ("BYTES", gzip.compress(b"1\n" * 4000, mtime=0)),
        ("BYTES", [["FT"], [1]]),
        ("CELLS", [["FT"]] + [[1]] * 400),
    ],
    ids=lambda value: value if str(value).isupper() else "",
)
def test_limits(monkeypatch, refusal, limit, content):
    monkeypatch.setattr(limits, limit, 200)
    assert "limit of 200" in refusal(xlsx(S=content) if isinstance(content, list) else content)
