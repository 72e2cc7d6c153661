"""Input past the limits is refused before it is parsed. The limits here are small ones."""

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
from bayes_sr.reading import building, parsers
from bayes_sr.reading import sheet as limits
from bayes_sr.reading.api import read
from bayes_sr.reading.sheet import Sheet

SMALL = {"ROWS": 1000, "CELLS": 8000, "COLUMNS": 100, "DEPTH": 50, "LINE": 30_000}
MANY, JIRA = 200_000, "<rss><channel><issue/>"


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    for name, value in SMALL.items():
        monkeypatch.setattr(limits, name, value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("head", "piece", "words"),
    [
        ("[", "{},", "1,000 objects and lists"),
        ("", "{}\n", "1,000 objects and lists"),
        ("", "[", "1,000 objects and lists"),
        ('{"time": [', "1,", "8,000 cells"),
        ("time\n", "\n1", "1,000 lines"),
        ("time\r", "1\r", "1,000 lines"),
        ("time\n", "a", "30,000 characters in a line"),
        *[("", f"1{mark}" * 150 + "1\n", "8,000 cells") for mark in ",;|\t "],
        (JIRA, "<item/>", "1,000 elements"),
    ],
    ids=lambda value: value[:12],
)
def test_an_excess_never_reaches_a_parser(monkeypatch, refusal, head, piece, words, encoding):
    monkeypatch.setattr(Sheet, "of", None)
    monkeypatch.setattr(parsers, "_documents", None)
    assert f"limit of {words}" in refusal((head + piece * (MANY // len(piece))).encode(encoding))


def zipped(data):
    held = io.BytesIO()
    with zipfile.ZipFile(held, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log", data)
    return held.getvalue()


def tarred(data):
    held, member = io.BytesIO(), tarfile.TarInfo("log")
    member.size = len(data)
    with tarfile.open(fileobj=held, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(data))
    return held.getvalue()


PACKERS = [gzip.compress, lambda data: lzma.compress(data, preset=0), bz2.compress, zipped, tarred]


@pytest.mark.parametrize("pack", PACKERS)
def test_little_of_a_packed_excess_is_held(monkeypatch, pack):
    monkeypatch.setattr(limits, "BYTES", 2**20)
    data = pack(b"1\n" * 2**23)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match="bytes once unpacked"):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("pack", PACKERS[:4])
def test_either_side_of_the_limit_on_bytes(monkeypatch, refusal, pack):
    data = b"time,note\n" + (b"1," + b"a" * 300 + b"\n") * 600
    monkeypatch.setattr(limits, "BYTES", len(data))
    assert read(pack(data), times="gaps").end == 600
    assert "bytes once unpacked" in refusal(pack(data + b"\n"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time" + ",name" * 200 + "\n1\n", "100 columns"),
        (json.dumps([{f"k{i}": 1 for i in range(200)}]), "100 columns"),
        (json.dumps({f"k{i}": [1, 2] for i in range(200)}), "100 columns"),
        (json.dumps([2, 1] * 600), "1,000 rows"),
        ("2 1 " * 600, "1,000 rows"),
        (JIRA + "<a>" * 60, "50 nested levels"),
    ],
    ids=lambda value: value[-12:],
)
def test_limits_that_show_once_the_text_is_parsed(refusal, text, words):
    assert f"limit of {words}" in refusal(text)


def test_json_that_is_nested_too_deeply(monkeypatch, refusal):
    monkeypatch.setattr(limits, "ROWS", 10**7)
    assert "nested levels" in refusal("[" * 10**6)


TEXT = 'if (a) { b["x"], c: "\\\\" }, 表\\' * 10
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
        (json.dumps({"time": SERIES, "also": SERIES}), 900),
        (json.dumps({key: {"time": n} for key, n in SERIES.items()}), 900),
        (json.dumps({name: list(SERIES.values()) for name in ("time", "a", "b")}), 900),
    ],
    ids=lambda value: str(value)[:14],
)
def test_what_is_within_the_limits_reads(load, text, failures):
    assert load(text).n_failures == failures
    assert load(text.encode("cp932"), encoding="cp932").n_failures == failures


@pytest.mark.parametrize(
    ("stage", "name"), [(gzip.GzipFile, "read"), (parsers, "parse_delimited"), (building, "build")]
)
def test_running_out_of_memory_is_an_error(monkeypatch, refusal, stage, name):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(stage, name, exhaust)
    assert "log.csv is too large for the memory" in refusal(gzip.compress(b"time\n1\n"))
