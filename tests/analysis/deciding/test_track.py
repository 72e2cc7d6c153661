"""Each step is what a team would have been told then."""

import numpy as np
import pytest
from cases import events, growing

import bayes_sr as sr


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize("model", [None, "goel-okumoto"])
def test_a_step_is_the_forecast_and_plan_of_its_day(model):
    data = growing()
    table = sr.track(data, model, every=40, intensity=0.6, level=0.9).table()
    assert table.index.tolist() == [20, 60, 100]
    for time, row in table.iloc[1:].iterrows():
        then = sr.forecast(data.until(time), model, horizon=40, level=0.9)
        [target] = sr.plan(then, intensity=0.6).to_dict()["targets"]
        assert row["chance_intensity"] == pytest.approx(target["chance_now"], abs=0.01)
        assert row["remaining"] == pytest.approx(then.remaining.median, rel=0.05)
        assert row["new_failures_high"] == pytest.approx(then.new_failures.high, rel=0.1)
    came = np.histogram(data.times, [20, 60, 100])[0]
    assert table["actual"].iloc[:2].tolist() == came.tolist()


def test_later_data_change_no_earlier_step():
    data = growing()
    surge = sr.FailureTimes(np.sort([*data.times, *np.linspace(80, 99, 60)]), 100)
    calm, wild = (sr.track(each, "go", every=25, mtbf=2) for each in (data, surge))
    known = ["found", "remaining", "new_failures_high", "chance_mtbf"]
    assert calm.table()[known].iloc[:3].equals(wild.table()[known].iloc[:3])
    assert [step["held"] for step in wild.to_dict()["steps"]][-2:] == [False, None]
    assert "More bugs came than that allowed in 1" in " ".join(str(wild).split())


def test_counts_are_known_only_at_the_ends_of_their_intervals():
    weeks = sr.FailureCounts([7, 14, 21, 28], [9, 5, 3, 1], unit="days", start="2025-03-03")
    steps = sr.track(weeks, "go", every="3 days").to_dict()["steps"]
    assert [step["date"][5:] for step in steps][-3:] == ["03-16", "03-23", "03-30"]
    assert [step["found"] for step in steps][-3:] == [14, 17, 18]


def test_steps_before_the_first_failure_have_bounds():
    track = sr.track(sr.FailureTimes([70, 75, 90], 100), every=50, mtbf=20)
    first = track.to_dict()["steps"][0]
    assert first["targets"][0]["chance_now"] == pytest.approx(1 - np.exp(-50 / 20))
    assert first["remaining"]["median"] is None


def test_repeats_are_not_new_bugs():
    data = events()
    table = sr.track(data, "periodic-exponential", every=10).table()
    assert table["actual"].sum() + table["found"].iloc[0] == data.faults_found


@pytest.mark.parametrize(
    ("given", "words"), [({"every": 0.01}, "limit is 400"), ({"life": 5}, "Give escapes")]
)
def test_bad_requests_are_refused(given, words):
    with pytest.raises(sr.BayesSRError, match=words):
        sr.track("ntds", **given)
