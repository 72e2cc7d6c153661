"""A result keeps its question, and fits nothing before it is needed."""

import pandas as pd
import pytest

import bayes_sr as sr
from bayes_sr.analysis.deciding import choosing

MODEL = "goel-okumoto"


@pytest.fixture(params=["as made", "reopened"])
def kept(request, tmp_path):
    def reopened(result):
        result.save(tmp_path / "result.nc")
        return sr.load(tmp_path / "result.nc")

    return reopened if request.param == "reopened" else lambda result: result


def test_a_forecast_keeps_its_question_until_part_of_it_is_changed(kept):
    asked = {"horizon": 77, "level": 0.8, "mission": 9, "pace": 2}
    first = sr.forecast("ntds", MODEL, **asked)
    assert sr.forecast(kept(first)).to_dict() == first.to_dict()
    changed = sr.forecast("ntds", MODEL, **asked | {"horizon": 300})
    assert sr.forecast(kept(first), horizon=300).to_dict() == changed.to_dict()
    assert first.new_failures != sr.forecast("ntds", MODEL, horizon=77, level=0.8).new_failures


def test_a_plan_keeps_its_targets_pace_and_use(kept):
    asked = {"mtbf": 900, "confidence": 0.8, "pace": 3, "use": 0.5}
    first = sr.plan("ntds", MODEL, **asked)
    for again in (sr.plan(kept(first)), sr.report(kept(first)).plan):
        assert again.chances == first.chances
        assert again.further_testing == first.further_testing > 0
    slower = sr.plan(kept(first), pace=1)
    assert slower.further_testing == pytest.approx(3 * first.further_testing, rel=0.02)


def test_a_plan_is_tracked_against_its_own_targets(kept):
    first = sr.plan("ntds", MODEL, mtbf=100, use=0.5)
    direct = sr.track("ntds", MODEL, mtbf=100, use=0.5, every=300)
    assert sr.track(kept(first), every=300).to_dict() == direct.to_dict()


def test_the_default_model_is_fitted_only_for_the_answer(monkeypatch):
    fitted, original = [], choosing.methods_for
    monkeypatch.setattr(choosing, "methods_for", lambda m: fitted.append(m.name) or original(m))
    fit = sr.fit("ntds", bootstrap=0)
    assert (fit.posterior.model.name, fitted) == ("jelinski-moranda", [])
    assert fit.answer.remaining.interval()[1] > 10 * fit.posterior.remaining.interval()[1]
    assert fit.answer is fit.answer
    assert fitted == ["spectrum"]


def test_a_tables_columns_are_not_taken_for_an_earlier_question():
    table = pd.DataFrame({"time": [1, 3, 7, 20], "question": "why", "request": "fix"})
    plain = table[["time"]]
    assert sr.report(table, MODEL).plan is None
    assert sr.plan(table, MODEL, mtbf=9).chances == sr.plan(plain, MODEL, mtbf=9).chances
