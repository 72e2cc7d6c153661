"""Known open bugs: in every answer, at the gate, and as a forecast."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayes_sr as sr
from bayes_sr.bayes import fixing
from bayes_sr.bayes.fixing import FixPosterior
from bayes_sr.models.fixing import FixLaw, Waits
from bayes_sr.numerics.arrays import NUMPY

MODEL = "goel-okumoto"
TIMES = [0.2, 2, 2.5, 5, 6, 6.2, 13, 14, 29]


def tracked(waits, end=90, times=TIMES):
    fixes = [None if wait is None else time + wait for time, wait in zip(times, waits, strict=True)]
    return sr.read({"time": times, "fix_time": fixes}, end=end, start=0, unit="days")


def with_status(*statuses):
    return sr.read({"time": TIMES, "status": [*statuses, *["Closed"] * 9][:9]}, end=90)


def test_open_bugs_keep_the_gate_shut_until_they_are_allowed():
    data = tracked([None] * 9)
    fitted = sr.forecast(data, MODEL)
    shut, few, allowed = (sr.plan(fitted, mtbf=14, max_open=most) for most in (None, 8, 9))
    assert sr.plan(sr.FailureTimes(TIMES, 90), MODEL, mtbf=14).targets_met
    assert [each.targets_met for each in (shut, few, allowed)] == [False, False, True]
    assert shut.doubt == "9 known bugs are open. Fix them, or allow them with --max-open 9"
    assert math.isinf(shut.gate_opens.value)
    for words in ("will probably not fall to 0", "met once the open bugs are fixed", "prior has"):
        assert words in " ".join(str(shut).split())
    assert "met now" not in str(shut)
    assert [each["target"] for each in shut.to_dict()["targets"]] == ["mtbf"]
    assert few.to_dict()["targets"][1]["chance_now"] == 0


def test_with_all_fixed_or_no_word_on_fixes_the_verdict_is_as_before():
    assert sr.plan(tracked([2] * 9), MODEL, mtbf=14).targets_met
    plain = sr.FailureTimes(TIMES, 90)
    assert sr.forecast(plain, MODEL).to_dict()["open_bugs"] is None
    with pytest.raises(sr.BayesSRError, match="max_open needs data that say which bugs are open"):
        sr.plan(plain, MODEL, max_open=3)


def test_a_status_alone_shuts_the_gate_and_gives_no_date():
    plan = sr.plan(with_status("Open"), MODEL, mtbf=14)
    assert (plan.targets_met, plan.gate_opens, plan.open_bugs) == (False, None, (1, 0, 0, None, 0))
    assert "Nothing tells how soon" in str(plan)
    unclear = with_status("Open", "Ny")
    assert [sr.plan(unclear, MODEL, max_open=k).targets_met for k in (1, 2)] == [False, True]
    assert "2 known bugs are open" in sr.plan(unclear, MODEL, mtbf=14).doubt


def test_a_bug_from_before_a_clean_test_still_shuts_it():
    rows = {"Created": ["2024-12-01 10:00"] * 2, "Resolved": [None, "2025-01-09 10:00"]}
    data = sr.read(pd.DataFrame(rows), start="2025-01-01", end="2025-06-30", unit="days")
    assert [sr.plan(data, mtbf=14, max_open=k).targets_met for k in (None, 1)] == [False, True]
    assert "1 is still open (1 reported before the start)" in str(sr.fit(data))
    assert sr.forecast(data).open_bugs.at_horizon.high == 1


def test_every_answer_gives_them(tmp_path):
    data = tracked([1, 2, None, 4, 30, 1, None, 9, 3], end=60)
    fit = sr.fit(data, MODEL, bootstrap=0, mission=5)
    answers = [
        fit,
        sr.forecast(fit),
        sr.plan(fit, test_cost=1, field_cost=9),
        sr.track(data, MODEL, every=30, max_open=2),
        sr.demonstrate(data, mtbf=3),
        sr.compare(data, [MODEL]),
    ]
    for answer in answers:
        answer.save(tmp_path / "a.nc")
        for each in (answer, sr.load(tmp_path / "a.nc")):
            assert each.to_dict()["open_bugs"]["now"] == each.data.tracker.n_open == 2
            assert "2 are still open" in str(each)
    assert "), once the open bugs are fixed." in " ".join(str(fit).split())
    assert "Forecast, once the bugs found are fixed" in str(answers[1])
    assert answers[3].table()[["open", "chance_max_open"]].to_numpy().tolist() == [[4, 0], [2, 1]]
    assert not sr.plan(sr.load(tmp_path / "a.nc").data, MODEL, mtbf=0.1).targets_met


def test_the_plot_has_the_open_bugs_so_far_and_to_come():
    ahead = sr.forecast(tracked([1, 2, None, 4, 30, 1, None, 9, 3], end=60), MODEL)
    lines = {line.get_label(): line for line in ahead.plot().figure.axes[1].lines}
    times, counts = lines["Observed"].get_data()
    assert counts[np.searchsorted(times, [0, 7, 29.5, 60], side="right") - 1].tolist() == [
        0,
        4,
        4,
        2,
    ]
    assert lines["Median forecast"].get_ydata()[-1] == ahead.open_bugs.at_horizon.value
    with pytest.raises(sr.DataError, match="do not say when bugs were fixed"):
        sr.plots.backlog(sr.forecast(with_status("Open"), MODEL))
    plt.close("all")


def test_the_gate_opens_when_both_the_backlog_and_the_rate_allow():
    """Each bug is fixed at a rate of about 1 in 40 days."""
    rng = np.random.default_rng(1)
    times = np.sort(rng.exponential(20, 150)).round(2).clip(max=100)
    fitted = sr.forecast(tracked(rng.exponential(40, 150), 110, times.tolist()), MODEL)
    both, alone = (sr.plan(fitted, max_open=3, check_every=5, mtbf=m) for m in (1, None))
    still = fitted.open_bugs.now
    assert both.outcomes[0].further_testing == 0
    assert both.gate_opens == alone.gate_opens == alone.limit.falls
    assert alone.gate_opens.low < 40 * math.log(still / 3) < alone.gate_opens.high
    assert sr.plan(fitted, max_open=3, check_every=5, mtbf=2000).gate_opens > both.gate_opens
    assert "will probably fall to 3 within" in str(alone)


@pytest.mark.parametrize("decay", [-0.5, 0.0, 1.0, 1.7])
def test_the_likelihood_is_that_of_its_hazard(decay):
    law = FixLaw(NUMPY, np.array(2.0), np.array(0.1), np.array(decay))

    def summed(low, high):
        return integrate.quad(lambda age: (1 + age / 0.1) ** -decay, low, high)[0]

    rate, exposure = 2 / summed(0, 1), 2 * summed(0.2, 0.7) / summed(0, 1)
    found = law.log_likelihood(np.array(0.2), np.array(0.7), np.array([0, 1]))
    assert found == pytest.approx([-exposure, math.log(rate * 8**-decay) - exposure], rel=1e-6)


def _waits(count, seed=0):
    rng = np.random.default_rng(seed)
    came = rng.uniform(-0.3, 1, count)
    went = came + stats.lomax.rvs(0.6, scale=0.05, size=count, random_state=rng)
    came, went = came[went > 0], went[went > 0]
    return Waits(np.maximum(-came, 0), np.minimum(went, 1) - came, went < 1, 1 - came)


def test_the_posterior_is_the_prior_weighted_by_the_likelihood():
    waits, rng, size = _waits(12), np.random.default_rng(0), (100_000, 1)
    prior = [
        rng.gamma(fixing.CUMULATIVE[0], 1 / fixing.CUMULATIVE[1], size),
        rng.lognormal(*fixing.LOG_SCALE, size),
        rng.normal(*fixing.DECAY, size),
    ]
    weights = np.exp(
        FixLaw(NUMPY, *prior).log_likelihood(waits.entry, waits.age, waits.fixed).sum(1)
    )
    drawn = FixPosterior.of(waits).draw(20_000, rng)
    for own, each in zip((drawn.cumulative, drawn.scale, drawn.decay), prior, strict=True):
        by_weights = np.average(np.arcsinh(9 * each[:, 0]), weights=weights)
        assert np.arcsinh(9 * own).mean() == pytest.approx(by_weights, rel=0.03)


def test_the_backlog_is_that_of_each_bug_followed_alone(monkeypatch):
    """With thousands of fixes the law is known: Lomax's, whose decay is 1."""
    monkeypatch.setattr(fixing, "PACE_SD", 0.0)
    waits, ahead = _waits(20_000), np.array([0.1, 0.5, 2.0])
    new = np.tile(8000 * ahead, (200, 1))
    drawn = FixPosterior.of(waits).open_after(ahead, new, np.random.default_rng(0))
    ages, lasts = waits.age[~waits.fixed], stats.lomax(0.6, scale=0.05).sf
    exact = [
        (lasts(ages + time) / lasts(ages)).sum() + 8000 * integrate.quad(lasts, 0, time)[0]
        for time in ahead
    ]
    assert drawn.mean(axis=0) == pytest.approx(exact, rel=0.04)


def test_a_team_that_has_stopped_fixing_is_not_taken_to_go_on():
    times = np.linspace(1, 80, 60)
    early, late = (np.where(half, 2.0, np.nan) for half in (times < 40, times > 40))
    new, rng = np.full((500, 1), 100.0), np.random.default_rng(0)
    stopped, started = (
        FixPosterior.of(Waits.of(tracked(waits, times=times))).open_after(np.ones(1), new, rng)
        for waits in (early, late)
    )
    assert stopped.mean() > started.mean() + 25


@pytest.mark.slow
def test_the_pymc_form_has_the_same_posterior():
    import pymc as pm

    data = tracked([1, 2, None, 4, 30, 1, None, 9, 3], end=60)
    waits, model = Waits.of(data), sr.build_model(data, "time-to-fix")
    point = {"cumulative_log__": 0.3, "scale_log__": -2.0, "decay": 0.6}
    law = FixLaw(NUMPY, *np.exp([0.3, -2.0]), np.array(0.6))
    pointwise = model.compile_logp(model["age"], sum=False)(point)[0]
    assert pointwise == pytest.approx(law.log_likelihood(waits.entry, waits.age, waits.fixed))
    drawn = pm.sample(
        1000, model=model, chains=2, nuts_sampler="nutpie", progressbar=False, random_seed=0
    )
    own = FixPosterior.of(waits).draw(20_000, np.random.default_rng(0))
    for name, scale in (("cumulative", np.log), ("scale", np.log), ("decay", np.array)):
        by_nuts, by_grid = scale(drawn.posterior[name].values), scale(getattr(own, name))
        moments = by_grid.mean(), by_grid.std()
        assert (by_nuts.mean(), by_nuts.std()) == pytest.approx(moments, abs=0.12 * moments[1])
    with pm.Model():
        ages = sr.observe(
            "fix", data, "time-to-fix", cumulative=2.0, decay=0, scale=pm.HalfNormal.dist()
        )
    again = pm.draw(ages, 2000, random_seed=0)
    assert (again >= waits.limit).mean(axis=0) == pytest.approx(np.exp(-2 * waits.limit), abs=0.04)


@pytest.mark.slow
@pytest.mark.one_stack
def test_the_interval_for_the_open_bugs_holds():
    """Waits are log-normal, which the model is not, and a tenth of the bugs are never fixed."""
    held = []
    for seed in range(16):
        rng = np.random.default_rng(seed)
        came = np.sort(rng.exponential(70, 90))
        went = came + np.where(rng.random(90) < 0.1, 1e6, rng.lognormal(2.5, 1.3, 90))
        data = sr.read({"time": came[came < 90], "fix_time": went[came < 90]}, end=90)
        _, low, high = sr.forecast(data, level=0.9).open_bugs.at_horizon
        held.append(low <= np.sum((came <= 180) & (went > 180)) <= high)
    assert sum(held) >= stats.binom.ppf(0.05, 16, 0.9)
