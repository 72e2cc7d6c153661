"""When a gate will open, against a team that fits again at every check."""

import numpy as np
import pytest
from cases import events, growing, steady
from scipy import special, stats

import bayes_sr as sr

#: A Jelinski-Moranda prior that a table can hold: Poisson bugs, and a lognormal rate.
MEAN, RATE, SPREAD = 30, 0.02, 0.4
PRIOR = [f"poisson:{MEAN}", f"rate=log-normal:{RATE},{SPREAD}"]
RATES = RATE * np.exp(SPREAD * np.linspace(-5, 5, 201))
LOG_PRIOR = -(np.linspace(-5, 5, 201) ** 2) / 2
END, EVERY = 50.0, 10.0


def posterior(found, total_time, end):
    """The weight of each rate, for each row, and the mean of the Poisson bugs left at it."""
    left = MEAN * np.exp(-RATES * end)
    log = LOG_PRIOR + np.outer(found, np.log(RATES)) - np.outer(total_time, RATES) + left
    return special.softmax(log, axis=1), left


def refitted(shown, most, checks):
    """Each row's first check with 90% for at most `most` left, from exact posteriors."""
    opened = np.full(len(shown), np.inf)
    for time in checks[::-1]:
        seen = shown <= time
        weights, left = posterior(seen.sum(axis=1), np.where(seen, shown, 0).sum(axis=1), time)
        opened[weights @ stats.poisson.cdf(most, left) >= 0.9] = time
    return opened


def bugs(rng, rates, counts, after=0.0):
    times = after + rng.exponential(size=(len(rates), counts.max())) / rates[:, None]
    return np.where(np.arange(counts.max()) < counts[:, None], times, np.inf)


@pytest.mark.parametrize("most", [1, 4])
def test_the_date_is_that_of_a_team_that_fits_again_at_every_check(most):
    rng = np.random.default_rng(most)
    past = np.sort(rng.exponential(1 / RATE, MEAN))
    past = past[past < END]
    [weights], left = posterior([past.size], [past.sum()], END)
    drawn = rng.choice(RATES.size, 3000, p=weights)
    later = bugs(rng, RATES[drawn], rng.poisson(left[drawn]), END)
    shown = np.hstack([np.tile(past, (3000, 1)), later])
    waits = refitted(shown, most, END + EVERY * np.arange(1, 60)) - END

    data = sr.FailureTimes(past, END)
    plan = sr.plan(data, "jm", prior=PRIOR, remaining=most, check_every=EVERY)
    expected = np.quantile(waits, [0.5, 0.1, 0.9], method="inverted_cdf")
    assert plan.gate_opens == pytest.approx(expected, abs=EVERY)
    assert plan.gate_opens.value < plan.further_testing


def test_a_gate_that_is_tried_again_and_again_is_right_nine_times_in_ten():
    """Averaged over the prior. The exact gate runs 4,000 times, and ours repeats its verdicts."""
    rng, checks = np.random.default_rng(0), EVERY * np.arange(1, 80)
    rates = RATE * np.exp(SPREAD * rng.normal(size=4000))
    shown = bugs(rng, rates, rng.poisson(MEAN, 4000))
    opened = refitted(shown, 2, checks)
    left = (np.isfinite(shown) & (shown > opened[:, None])).sum(axis=1)
    assert np.isfinite(opened).mean() > 0.99
    assert 0.9 < (left <= 2).mean() < 0.94
    for times, when in zip(np.sort(shown[:8]), opened, strict=False):
        records = [sr.FailureTimes(times[times <= end], end) for end in (when - EVERY, when)]
        verdicts = [sr.plan(each, "jm", prior=PRIOR, remaining=2).targets_met for each in records]
        assert verdicts == [False, True]


def test_the_hardest_target_sets_the_date_and_it_falls_on_a_check():
    def opens(**targets):
        return np.array(sr.plan(growing(), "go", check_every=7, **targets).gate_opens)

    easy, hard, both = opens(intensity=0.2), opens(remaining=1), opens(intensity=0.2, remaining=1)
    assert (easy < hard).all()
    assert both == pytest.approx(hard, abs=7)
    assert not (both % 7).any()


def test_there_is_no_date_without_growth_and_no_wait_when_the_target_is_met():
    never = sr.plan(steady(), "duane", intensity=0.01)
    assert never.to_dict()["gate_opens"]["median"] is None
    assert "probably not be ready" in str(never)
    assert sr.plan("ntds", "jm", remaining=10).gate_opens == (0, 0, 0)
    assert sr.plan("ntds", "jm", test_cost=1, field_cost=9).gate_opens is None


def test_the_default_plan_leads_with_a_date():
    data = sr.load_dataset("ntds").labelled(start="2025-01-01")
    plan = sr.plan(data, mtbf=60)
    figures = plan.to_dict()
    date = np.datetime64("2024-12-31") + int(data.end + plan.gate_opens.value)
    assert figures["gate_opens"]["dates"]["median"] == str(date)
    assert str(plan).startswith(f"You will probably be ready around {date}")
    assert figures["check_every"] == 30
    assert plan.gate_opens.value < figures["further_testing"] / 2


def test_checking_more_often_hardly_moves_a_far_date():
    forecast = sr.forecast("ntds", "musa-okumoto")
    daily, monthly = (sr.plan(forecast, mtbf=150, check_every=n).gate_opens for n in (1, 30))
    assert daily == pytest.approx(np.array(monthly), rel=0.05)


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize(
    "data",
    [
        growing(a=40),
        growing(a=40).binned(range(10, 101, 10)),
        events(),
    ],
    ids=["times", "counts", "events"],
)
def test_the_range_starts_at_a_check_that_can_open_the_gate(data, tmp_path):
    plan = sr.plan(data, intensity=0.3, check_every=2)
    sr.write_record(data, tmp_path / "a.csv")
    quiet = sr.read(tmp_path / "a.csv", end=data.end + plan.gate_opens.low)
    assert not plan.targets_met
    assert sr.plan(quiet, intensity=0.3).to_dict()["targets"][0]["chance_now"] > 0.895


def test_where_the_total_is_known_it_is_finding_bugs_that_opens_the_gate():
    data = sr.FailureTimes([1, 2, 4, 7, 9], 10)
    plan = sr.plan(data, prior="90% sure it is between 11 and 13", remaining=2, check_every=1)
    median, low, high = plan.gate_opens
    assert low < median < min(high, plan.further_testing)
