"""What a release review asks of the commands: the MTBF, a gate, a job summary, and one style."""

import json
import re

import numpy as np
import pytest
from markdown_it import MarkdownIt
from scipy import stats

import bayes_sr as sr
from bayes_sr.outputs import describe
from bayes_sr.text import number

PLAN = ("plan", "ntds", "-m", "goel-okumoto")


def test_the_mtbf_is_one_over_the_rate_of_the_bugs_left():
    """With the rate known, the bugs left are Poisson, and each adds that rate."""
    data, known = sr.FailureTimes([10, 40, 90], 100), "poisson:12; rate=gamma:1e6,1e8"
    plan = sr.plan(data, "jm", mtbf=60, prior=known)
    for found, time in ((plan.mtbf, 100), (plan.mtbf_at_release, 100 + plan.further_testing)):
        left = stats.poisson(12 * np.exp(-0.01 * time))
        with np.errstate(divide="ignore"):
            assert found[1:3] == pytest.approx(100 / left.ppf([0.975, 0.025]), rel=0.01)
        assert found.value == pytest.approx(100 / left.mean(), rel=0.02)
        assert found.p_infinite == pytest.approx(left.pmf(0), abs=0.01)
    assert left.cdf(1) == pytest.approx(0.9, abs=0.01)
    assert (
        plan.further_testing == sr.plan(data, "jm", intensity=1 / 60, prior=known).further_testing
    )
    assert "an MTBF of at least 60" in str(plan)


def test_an_infinite_end_is_explained_and_is_null_in_json():
    ahead = sr.forecast("ntds", "goel-okumoto")
    assert ahead.mtbf.low == pytest.approx(1 / ahead.intensity.high)
    assert ahead.to_dict()["mtbf"]["interval"][1] is None
    assert "infinite (∞) if no bug is left" in " ".join(str(ahead).split())
    found = sr.fit("ntds-production", "jm", bootstrap=0).to_dict()
    assert found["mtbf"]["mle"] == pytest.approx(1 / (5 * found["mle"]["params"]["phi"]))
    assert "infinite" not in str(sr.forecast("ntds", "duane"))


@pytest.mark.parametrize(
    ("targets", "status"),
    [
        (["--mtbf", 10], 0),
        (["--mtbf", 10, "--remaining", 9], 0),
        (["--mtbf", 10, "--remaining", 0], 3),
        (["--remaining", 0, "--confidence", 0.2], 0),
    ],
)
def test_the_gate_passes_only_if_every_target_holds_now(run, targets, status, tmp_path):
    code, out, _ = run(*PLAN, *targets, "--gate", "--json", "--save", tmp_path / "a.nc")
    found = json.loads(out)
    assert code == status
    assert (
        found["targets_met"]
        == all(t["chance_now"] >= found["confidence"] for t in found["targets"])
        == (code == 0)
    )
    assert sr.load(tmp_path / "a.nc").targets_met == (code == 0)
    assert run(*PLAN, *targets)[0] == 0


@pytest.mark.parametrize(
    "flags",
    [
        ["--gate", "--test-cost=1", "--field-cost=9"],
        ["--mtbf=5", "--json", "--markdown"],
        ["--mtbf=0", "--gate"],
    ],
)
def test_bad_input_is_status_2_and_never_a_verdict(run, flags):
    assert run(*PLAN, *flags)[:2] == (2, "")


def test_markdown_has_the_tables_and_warnings_and_keeps_text_as_text(run):
    unit = "<b>|[a](http://x.y) *z* `q` www.x.com"
    out = run("plan", "ntds", "-m", "go", "--mtbf", 900, "--markdown")[1]
    assert out.startswith("**")
    assert "> **Warning:**" in out
    plan = sr.plan(sr.load_dataset("ntds").labelled(unit=unit), "go", mtbf=900)
    page = MarkdownIt().enable("table").render(describe(plan).markdown())
    assert page.count("<table>") == 2
    assert not re.search("<(b|a|em|code)[ >]", page)
    assert unit.replace("<", "&lt;").replace(">", "&gt;") in page


def test_demonstrate_takes_its_flags(run):
    flags = "--mtbf=5", "--consumer-risk=0.05", "--supplier-risk=0.2", "--discrimination=3"
    expected = sr.demonstrate(
        "ntds", mtbf=5, consumer_risk=0.05, supplier_risk=0.2, discrimination=3
    )
    assert json.loads(run("demonstrate", "ntds", *flags, "--json")[1]) == expected.to_dict()


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (93237.4, 5, "93,237"),
        (1860, 6, "1,860"),
        (9999.7, 4, "10,000"),
        (-1234.56, 6, "-1,234.56"),
        (0.001234, 3, "0.00123"),
    ],
)
def test_a_number_has_its_thousands_marked(value, digits, text):
    assert number(value, digits) == text


def test_no_result_prints_thousands_unmarked():
    data = sr.simulate("goel-okumoto", nu=9000, undetected=0.4, end=90_000)
    fit = sr.fit(data, "goel-okumoto", bootstrap=0, prior="nb:9000,4000")
    results = [
        fit.details(),
        repr(fit),
        sr.fit("musa-project1", "jm", bootstrap=1000).details(),
        sr.forecast(data, "goel-okumoto"),
        sr.plan(data, "goel-okumoto", mtbf=2000, test_cost=1, field_cost=5000),
        sr.compare(data, ["goel-okumoto", "duane"]),
        sr.backtest(data, "goel-okumoto"),
        sr.demonstrate(data, mtbf=4000),
    ]
    assert [
        word for each in results for word in re.findall(r".{,25}(?<![.\d])\d{4,}", str(each))
    ] == []
