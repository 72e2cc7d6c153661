"""The manual's page on data shows files that read, and every flag."""

import re
from dataclasses import fields
from pathlib import Path

from bayes_sr.reading.api import read
from bayes_sr.reading.options import Options

PAGE = (Path(__file__).parents[2] / "docs" / "reference" / "data.md").read_text(encoding="utf-8")


def test_each_example_reads():
    found = [read(text.encode()) for text in re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)]
    assert [(data.n_failures, round(data.end)) for data in found] == [
        *[(3, 20), (3, 20), (3, 27), (3, 20), (3, 27)],
        *[(6, 50)] * 4,
        *[(16, 3), (4, 20), (4, 12), (2, 39), (3, 57), (3, 3), (3, 3), (3, 27)],
    ]


def test_each_option_is_listed():
    flags = {"--" + field.name.replace("_", "-") for field in fields(Options)} - {"--columns"}
    table = PAGE.partition("| Subject | Flags |")[2].partition("\n\n")[0]
    assert flags | {"--column", "--group"} == set(re.findall(r"`(--[a-z-]+)`", table))
