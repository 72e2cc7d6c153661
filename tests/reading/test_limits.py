"""Input past the limits is refused while it is read. The limits here are small ones."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import tracemalloc
import zipfile

import pytest

from bayes_sr.errors import DataError
from bayes_sr.reading import limits
from bayes_sr.reading.api import read
from bayes_sr.reading.cells import delimited
from bayes_sr.reading.cells.sheet import Sheet

SMALL = {"BLOCK": 512, "ROWS": 1000, "CELLS": 8000, "COLUMNS": 100, "DEPTH": 50, "FILES": 20}
SMALL |= {"LINE_BYTES": 30_000, "CELL_LENGTH": 5000, "ELEMENTS": 500, "EMPTY_ITEMS": 10}
MANY, JIRA = 200_000, "<rss><channel><issue/>"
KEYS = "".join(f'"k{number}":1,' for number in range(MANY // 4))


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    for name, value in SMALL.items():
        monkeypatch.setattr(limits, name, value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("head", "piece", "words"),
    [
        ("[", "{},", "1,000 rows"),
        ('// "a comment\n{"issues": [', '{"a":"\\"]\\\\"},', "1,000 rows"),
        ("", "{}\n", "1,000 rows"),
        ("", "[{},{},{}]", "1,000 rows"),
        ('{"time": [', "1,", "1,000 rows"),
        ("[", "[1,2],", "1,000 rows"),
        ("[", "[" + "1," * 30 + "1],", "8,000 cells"),
        ("{", KEYS, "100 columns"),
        ("[{", KEYS, "100 columns"),
        ("", "[", "50 nested levels"),
        ('[{"time": "', "a,", "5,000 characters"),
        ("time\n", "\n", "1,000 lines"),
        ("time\r", "1\r", "1,000 lines"),
        ("time\n", "a", "30,000 bytes in a line"),
        *[("", f"1{mark}", "8,000 cells") for mark in ",;|\t "],
        (JIRA, "<item/>", "1,000 rows"),
        ("<bugzilla><bug>", "<a/>", "8,000 cells"),
    ],
    ids=lambda value: value[:12],
)
def test_little_of_an_excess_is_consumed(monkeypatch, head, piece, words, encoding):
    stream = io.BytesIO((head + piece * (MANY // len(piece) + 1)).encode(encoding))
    monkeypatch.setattr("sys.stdin", stdin := io.TextIOWrapper(stream))
    with pytest.raises(DataError, match=f"standard input.* limit of {words}"):
        read("-")
    assert stdin.buffer.tell() < len(stream.getvalue()) / 5


def zipped(data, copies=1):
    held = io.BytesIO()
    with zipfile.ZipFile(held, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(copies):
            archive.writestr(f"log{number}", data)
    return held.getvalue()


def tarred(data, copies=1):
    held = io.BytesIO()
    with tarfile.open(fileobj=held, mode="w:gz") as archive:
        for number in range(copies):
            member = tarfile.TarInfo(f"log{number}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return held.getvalue()


def peak_of_refusal(data, words):
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match=words):
            read(data)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


PACKERS = [gzip.compress, lambda data: lzma.compress(data, preset=0), bz2.compress, zipped, tarred]


@pytest.mark.parametrize("pack", PACKERS)
def test_little_of_a_packed_excess_is_held(pack):
    assert peak_of_refusal(pack(b"[" + b"{}," * 2000 + b" " * 1_500_000), "1,000 rows") < 750_000


@pytest.mark.parametrize("pack", PACKERS[:4])
def test_either_side_of_the_limit_on_bytes(monkeypatch, pack):
    data = b"time,note\n" + (b"1," + b"a" * 3000 + b"\n") * 600
    monkeypatch.setattr(limits, "COLUMNS", 20_000)
    monkeypatch.setattr(limits, "BLOCK", 1024)
    monkeypatch.setattr(limits, "BYTES", len(data))
    assert read(pack(data), times="gaps", delimiter=",").end == 600
    assert peak_of_refusal(pack(data + b"\n"), "bytes once unpacked") < len(data) / 2


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_too_many_files(refusal, pack):
    assert "limit of 20 files" in refusal(pack(b"1", copies=21))


@pytest.mark.parametrize("mark", ",;\t| ")
@pytest.mark.parametrize(
    ("form", "cell", "cells", "words"),
    [
        ("time_{}\n1\n", "name", 200, "line 1 is beyond the limit of 100 columns"),
        ("time_bug\n1_A\n{}\n", '"B"', 400, "line 3 is beyond the limit of 100 columns"),
        ("time_count\n1_2\n{}\n", "3", 400, "line 3 is beyond the limit of 100 columns"),
        ("{}", "1", 1100, "line 1 is beyond the limit of 1,000 values"),
        ("time_bug\n1_{}", "a" * 12_000, 1, "line 2 is beyond the limit of 5,000 characters"),
    ],
    ids=["header", "later", "numbers", "list", "cell"],
)
def test_a_wide_row_is_never_split(monkeypatch, refusal, mark, form, cell, cells, words):
    monkeypatch.setattr(Sheet, "of", None)
    assert words in refusal(form.format("_".join([cell] * cells)).replace("_", mark))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('time,note\n1,"' + ("a" * 49 + "\n") * 200, "5,000 characters in a cell"),
        ("{}" * 11, "10 empty items"),
        ("time,count\n\n" + "," * 300 + "5\n", "100 columns"),
        (JIRA + "<a>" * 60, "50 nested levels"),
        (JIRA + "<item>" + "<a/>" * 600, "500 elements"),
        (JIRA + "<item>" + "".join(f"<a{i}/>" for i in range(200)), "100 columns"),
        (JIRA + "<item><key>" + "a" * 6000, "5,000 characters in a cell"),
        (JIRA + '<item a="' + "a" * 6000, "5,000 characters in a tag"),
        ("<bugzilla></bugzilla>" * 30, "20 exports"),
    ],
    ids=lambda value: value[-20:],
)
def test_limits_that_the_parsers_keep(refusal, text, words):
    assert f"limit of {words}" in refusal(text)


TEXT = 'if (a) { b["x"], c: "\\\\" }, 表\\' * 100
PAGE = {"issues": [{"fields": {"time": n * n + 1, "description": TEXT}} for n in range(30)]}
SERIES = {str(n): n * n + 1 for n in range(900)}


@pytest.mark.parametrize(
    ("text", "failures"),
    [
        (" ".join(["2", "1"] * 450), 900),
        (",".join(["2", "1"] * 450), 900),
        ("gap," + ",".join(["2", "1"] * 450), 900),
        ("time,note\n" + '1,"{0}\n{0}"\n2,x\n'.format("a, " * 500), 2),
        (json.dumps(PAGE, ensure_ascii=False), 30),
        (json.dumps([{"time": n, "a": {}, "b": []} for n in SERIES.values()], indent=1), 900),
        (json.dumps({"time": SERIES, "also": SERIES}), 900),
        (json.dumps({key: {"time": n} for key, n in SERIES.items()}), 900),
        (json.dumps({name: list(SERIES.values()) for name in ("time", "a", "b")}), 900),
    ],
    ids=lambda value: str(value)[:14],
)
def test_what_is_within_the_limits_reads(load, text, failures):
    assert load(text).n_failures == failures
    assert load(text.encode("cp932"), encoding="cp932").n_failures == failures


def test_running_out_of_memory(monkeypatch, refusal):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(delimited, "parse", exhaust)
    assert "log.csv is too large for the memory" in refusal("time\n1\n")
    monkeypatch.setattr(gzip.GzipFile, "read", exhaust)
    assert "log.csv is too large for the memory" in refusal(gzip.compress(b"time\n1\n"))


def test_memory_that_runs_out_in_a_later_stage_is_an_error_too(refusal, monkeypatch):
    def full(*_):
        raise MemoryError

    monkeypatch.setattr("bayes_sr.reading.api.build", full)
    assert "too large for the memory that is free" in refusal("time\n5\n")
