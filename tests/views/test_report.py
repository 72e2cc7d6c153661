import base64
import html
import json
import re
import shlex
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

import bayes_sr as sr
from bayes_sr.cli import main
from bayes_sr.views import markup
from bayes_sr.views.report import plot_of_methods

HOSTILE = '</title><script>alert(1)</script>{{ 7*7 }} $x^$ & "漢字"'


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href", "srcset")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A report on data with no growth, whose every label is awkward."""
    data = sr.PeriodicCounts(range(1, 7), *[[3, 4, 3, 5, 4, 5]] * 2, name=HOSTILE, unit=HOSTILE)
    path = tmp_path_factory.mktemp("report") / "page.html"
    result = sr.report(data, output=path, intensity=0.1, test_cost=1, field_cost=9, seed=3)
    return result, path


def run(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code, *capsys.readouterr()


def test_it_leads_with_the_answer_and_its_caveats(written):
    text = Page(written[1].read_text("utf-8")).text
    marks = [
        "Not ready to release",
        "no sign yet",
        "Before you rely on this",
        "Details for the analyst",
        "cannot back this plan",
        "Expect about",
        "Without growth, the data cannot tell how many bugs remain",
        "no reliability growth: new bugs",
        "Release plan",
        "Methods compared",
        "Models compared",
        "Laplace trend",
        "Priors",
        "Audit trail",
        "bayes_sr.report(data, intensity=0.1, test_cost=1, field_cost=9, seed=3)",
    ]
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places)
    assert json.loads(json.dumps(written[0].to_dict(), allow_nan=False))["plan"]["targets"]


def test_it_is_self_contained_and_escaped(written):
    page = Page(written[1].read_text("utf-8"))
    assert not page.tags & {"script", "link", "iframe", "object"}
    assert f"Reliability of {HOSTILE}" in page.text
    assert len(page.links) == 12
    for link in page.links:
        kind, data = link.split(",")
        assert kind == "data:image/svg+xml;base64"
        tags = {node.tag.split("}")[1] for node in ElementTree.XML(base64.b64decode(data)).iter()}
        assert "path" in tags
        assert not tags & {"script", "image"}


@pytest.mark.slow
def test_the_command_in_the_page_reproduces_it(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = ["--prior", "90% sure it is between 5 and 40", "--no-overdispersion", "--mission", 5]
    code, out, err = run(capsys, "report", "flight-control", "--title", "Go / no go", *options)
    first = (tmp_path / "flight-control-report.html").read_text("utf-8")
    assert (code, out.split()[0]) == (0, "Expect")
    assert "Wrote flight-control-report.html" in err
    command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", first)[1]))
    assert run(capsys, *command[1:], "-o", "again.html")[0] == 0
    assert (tmp_path / "again.html").read_text("utf-8") == first


def test_a_report_never_replaces_its_data_or_leaves_half_a_file(capsys, tmp_path):
    data = tmp_path / "log.csv"
    data.write_text("time\n1\n2\n5\n")
    for words, message in [
        (["-o", data], "overwrite its own data"),
        (["-o", tmp_path / "no" / "page.html"], "does not exist"),
        (["-o", tmp_path / "page.html", "--reliability", 7], "chance below 1"),
    ]:
        code, _, err = run(capsys, "report", data, *words)
        assert (code, message in err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["time\n1\n2\n5\n"]


@pytest.mark.parametrize(
    ("words", "call"),
    [
        (
            "forecast ntds -m weibull --fixed c=1.5 --horizon 100 --level 0.9 --next-failures 2",
            lambda: sr.forecast(
                "ntds", "weibull", fixed={"c": 1.5}, horizon=100, level=0.9, next_failures=2
            ),
        ),
        (
            "plan ntds -m jm --remaining 1 --budget 50 --test-cost 1 --field-cost 90 --seed 4",
            lambda: sr.plan(
                "ntds", "jm", remaining=1, budget=50, test_cost=1, field_cost=90, seed=4
            ),
        ),
        (
            "compare ntds --models jm,duane --level 0.8",
            lambda: sr.compare("ntds", ["jm", "duane"], level=0.8),
        ),
        (
            "backtest ntds abdel-ghaly -m go --cuts 0.6 --levels 0.7",
            lambda: sr.backtest(["ntds", "abdel-ghaly"], "go", cuts=0.6, levels=0.7),
        ),
    ],
)
def test_flags_mirror_the_keywords(capsys, words, call):
    code, out, _ = run(capsys, *words.split(), "--json")
    assert (code, json.loads(out)) == (0, call().to_dict())
    code, out, _ = run(capsys, *words.split())
    assert out.splitlines()[0] == str(call()).splitlines()[0]


def test_plot_flag(capsys, tmp_path):
    assert run(capsys, "forecast", "ntds", "-m", "jm", "--plot", tmp_path / "fan.png")[0] == 0
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")
    code, out, err = run(capsys, "forecast", "ntds", "--plot", tmp_path / "fan.txt")
    assert (code, out, "image format" in err) == (2, "", True)


@pytest.mark.slow
@pytest.mark.one_stack
def test_a_trackers_labels_stay_text():
    label = HOSTILE.replace(";", "")
    rows = {"time": [2, 5, 9, 20], "fix_time": [4, None, 15, None], "Part": [label, "db"] * 2}
    report = sr.report(sr.read(rows, end=40), "goel-okumoto", by="Part", max_open=1)
    page = Page(report.to_html())
    assert "script" not in page.tags
    for words in (
        label,
        "Bugs open now",
        "2 known bugs are open",
        "The groups add up to the whole.",
    ):
        assert words in page.text
    assert report.to_dict()["open_bugs"]["now"] == 2


def test_a_plot_is_the_same_whatever_matplotlibs_settings():
    import matplotlib as mpl

    plots = [markup.Plot(sr.plots.trend, sr.load_dataset("ntds"), "")]
    with mpl.rc_context({"savefig.bbox": "tight", "font.size": 20}):
        changed = markup.plots(plots)
    assert "<img" in changed
    assert changed == markup.plots(plots)


def test_the_textbook_models_figures_are_never_passed_off_as_the_answers():
    fit = sr.fit("ntds", bootstrap=0)
    headings = [block.text for block in fit.details().blocks if block.kind == "heading"]
    named = [heading for heading in headings if fit.model in heading]
    assert len(named) == 5
    assert all("textbook model" in heading for heading in named)
    assert f"the textbook model, {fit.model}" in plot_of_methods(fit).caption


def test_a_fit_with_covariates_says_that_its_forecast_follows_the_plan():
    weeks = sr.read(Path(__file__).parents[2] / "docs/examples/weeks.csv", covariates="hours")
    fit = sr.fit(weeks, covariates="hours", planned=[40, 40], bootstrap=0)
    assert "By 'hours', further testing is as planned." in " ".join(str(fit).split())
