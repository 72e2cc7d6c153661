"""A length in the effort's unit is an amount of effort, and never time on the calendar."""

import pytest

import bayes_sr as sr

FAILURES = [6, 4, 4, 2, 2, 1, 1, 0, 1, 0, 0, 0]


def weeks(column="hours", amounts=(20,) * 12):
    return sr.FailureCounts(range(1, 13), FAILURES, {column: amounts}, unit="weeks")


def words(result):
    return " ".join(str(result).split())


@pytest.fixture(scope="module")
def fitted():
    return sr.forecast(weeks(), effort="hours")


def test_an_mtbf_in_test_hours_has_the_chance_that_it_has_on_a_clock_of_test_hours(fitted):
    plan = sr.plan(fitted, mtbf="100 hours")
    by_hours = sr.plan(sr.FailureCounts(range(20, 241, 20), FAILURES, unit="hours"), mtbf=100)
    assert plan.chances[0].value == pytest.approx(by_hours.chances[0].value, abs=0.03)
    assert not plan.targets_met
    assert "an MTBF of at least 5 weeks (100 hours of testing)" in words(plan)
    assert plan.to_dict()["effort"]["lengths"]["mtbf"] == pytest.approx(100)


@pytest.mark.parametrize(
    ("typed", "length"),
    [
        ("100 hours", 5),
        ("100h", 5),
        ("1e2 test-hours", 5),
        ("100 Test hours", 5),
        ("100 hours of testing", 5),
        ("6,000 minutes", 5),
        ("an hour", 0.05),
        ("14 days", 2),
        ("3 weeks", 3),
        (3, 3),
    ],
)
def test_every_length_takes_it(fitted, typed, length):
    asked = dict.fromkeys(("mtbf", "mission", "life", "budget", "check_every"), typed)
    request = sr.plan(fitted, reliability=0.01, **asked).request.keywords(fitted.data)
    assert [request[name] for name in asked] == pytest.approx([length] * 5)
    ahead = sr.forecast(fitted, horizon=typed, mission=typed)
    assert (ahead.horizon, ahead.mission) == pytest.approx((length, length))


def test_fit_track_and_report_take_it_too():
    fit = sr.fit(weeks(), effort="hours", mission="40 hours", bootstrap=0)
    assert (fit.answer.mission, fit.reliability("10 hours")["mission"]) == pytest.approx((2, 0.5))
    assert "in the next 2 weeks (40 hours of testing)" in words(fit)
    track = sr.track(weeks(), effort="hours", every="120 hours", mtbf="100 hours")
    assert (track.every, track.request.targets["mtbf"]) == pytest.approx((6, 5))
    report = sr.report(fit, mtbf="100 hours", horizon="60 hours")
    assert (report.forecast.horizon, report.plan.request.targets["mtbf"]) == pytest.approx((3, 5))


def test_use_is_at_the_usual_pace_and_further_testing_as_planned():
    uneven = sr.forecast(weeks(amounts=(40, 0) * 6), effort="hours")
    ahead = sr.forecast(uneven, horizon="80 hours", mission="80 hours")
    assert (ahead.horizon, ahead.mission) == pytest.approx((4, 2))
    assert "in the next 4 weeks (80 hours of testing)" in words(ahead)
    assert sr.forecast(uneven, horizon="80 hours", pace=2).horizon == pytest.approx(2)
    assert sr.forecast(uneven, horizon="80 hours", planned=[0, 60, 40]).horizon == 2.5
    with pytest.raises(sr.BayesSRError, match="never adds up"):
        sr.forecast(uneven, horizon="80 hours", planned=0)


@pytest.mark.parametrize(
    ("column", "typed"),
    [("CPU hours", "100 hours"), ("test_cases", "100 test cases"), ("runs", "100 runs")],
)
def test_the_unit_comes_from_the_columns_name(column, typed):
    assert sr.forecast(weeks(column), effort=column, mission=typed).mission == pytest.approx(5)


@pytest.mark.parametrize(
    ("column", "effort", "advice"),
    [
        ("effort", "effort", "'100 effort'"),
        ("person days", "person days", "'100 person days'"),
        ("runs", "runs", "'100 runs'"),
        ("hours", None, "--effort"),
        ("TestHours", None, "--effort"),
    ],
)
def test_hours_that_could_be_either_are_refused(column, effort, advice):
    with pytest.raises(sr.BayesSRError, match=f"calendar or an amount of testing.*{advice}"):
        sr.plan(weeks(column), effort=effort, mtbf="100 hours")
