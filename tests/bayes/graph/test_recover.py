"""`recover`, after all that PyMC lets a user do to a model. The grid stands in for the sampler."""

import numpy as np
import pytest
import xarray as xr
from graphs import at_point, az, evaluate, pm

import bayes_sr as sr
from bayes_sr.bayes.compat import for_arviz
from bayes_sr.errors import ConvergenceWarning

pytestmark = pytest.mark.pymc


def exact(data, model=None, **options):
    return sr.fit(data, model or "jelinski-moranda", bootstrap=0, **options).posterior


def draws_of(posterior, *names):
    return posterior.groups()["posterior"].to_dataset()[list(names)]


def check(found, wanted):
    marks = wanted.total.quantile([0.025, 0.5, 0.975])
    assert found.total.cdf(marks) == pytest.approx(wanted.total.cdf(marks), abs=0.005)


def saved(draws, path):
    draws.to_netcdf(path, engine="h5netcdf")
    return path


def values_of(model):
    return {each.name: each.get_value() for each in model.data_vars}


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (None, None),
        (None, "nb:30,8"),
        ("poisson:90", "poisson:40"),
        ("uniform:0,50", "uniform:36,99"),
    ],
)
def test_set_data_brings_the_new_data_and_prior(before, after):
    model, other = (
        sr.build_model("ntds-production", prior=before),
        sr.build_model("ntds", prior=after),
    )
    pm.set_data(values_of(other), model=model)
    logps = [evaluate(at_point([m.logp()], {m.value_vars[0]: 0.3})) for m in (model, other)]
    assert logps[0] == logps[1]
    wanted = exact("ntds", prior=after)
    found = sr.recover(model, draws_of(wanted, "phi"))
    check(found, wanted)
    assert found.p_no_failure(50) == pytest.approx(wanted.p_no_failure(50), abs=0.002)
    assert found.groups()["observed_data"].equals(wanted.groups()["observed_data"])


def test_setting_only_the_statistics_gives_the_total_but_no_stale_data():
    model, wanted = sr.build_model("ntds-production"), exact("ntds")
    values = values_of(sr.build_model("ntds"))
    names = ("data_found", "data_log_end", "data_log_times", "data_weights")
    pm.set_data({name: values[name] for name in names}, model=model)
    found = sr.recover(model, draws_of(wanted, "phi"))
    assert found.total.median == 35
    assert "observed_data" not in found.groups().children


def test_the_data_that_were_sampled_win_over_a_later_change():
    model, wanted = sr.build_model("ntds"), exact("ntds")
    held = {name: ([f"{name}_0"][: v.ndim], v) for name, v in values_of(model).items()}
    tree = {"posterior": draws_of(wanted, "phi"), "constant_data": xr.Dataset(held)}
    pm.set_data(values_of(sr.build_model("ntds-production")), model=model)
    check(sr.recover(model, xr.DataTree.from_dict(tree)), wanted)


@pytest.mark.parametrize(
    "change",
    [
        lambda model: pm.do(model, {"c": 1.0}),
        lambda model: pm.do(model.copy(), {"c": 1.0}).copy(),
        lambda model: pm.do(model, {"c_coordinate": 0.0}),
        lambda model: pm.observe(model, {"c": 1.0}),
    ],
)
def test_an_intervention_counts(change):
    wanted = exact("ntds", "weibull", fixed={"c": 1}, prior="detected=beta:1,0.5")
    draws = draws_of(wanted, "b")
    draws["c_coordinate"] = 0 * draws["b"]  # a sampler records it, though it does not vary
    found = sr.recover(change(sr.build_model("ntds", "weibull")), draws)
    check(found, wanted)
    assert found.total.interval() == (34, 40)  # with c free it is 34 to 57
    assert "prior" not in found.groups().children


def test_the_original_model_honours_the_intervention_that_the_draws_record():
    model, wanted = sr.build_model("ntds", "weibull"), exact("ntds", "weibull", fixed={"c": 1})
    tree = {"posterior": draws_of(wanted, "b"), "constant_data": xr.Dataset({"c": 1.0})}
    check(sr.recover(model, xr.DataTree.from_dict(tree)), wanted)
    with pytest.raises(sr.ModelError, match="no 'c'"):
        sr.recover(model, tree["posterior"])


def test_draws_come_back_to_the_last_bit():
    model, rng = sr.build_model("ntds", "weibull"), np.random.default_rng(0)
    draws = {"b": rng.uniform(1e-3, 1e-2, (2, 500)), "c": rng.uniform(0.2, 3, (2, 500))}
    assert np.array_equal(sr.recover(model, draws).groups()["posterior"]["c"], draws["c"])


def test_a_shape_that_was_set_to_follow_its_own_draws_is_not_read_as_drawn():
    model, draws = sr.build_model("ntds", "weibull"), draws_of(exact("ntds", "weibull"), "b", "c")
    found = sr.recover(pm.do(model, {"c_coordinate": pm.math.log(model["c"] / 2)}), draws)
    assert found.groups()["posterior"]["c"].values == pytest.approx(draws["c"].values / 2)


def test_setting_what_the_likelihood_ignores_is_refused():
    model = pm.do(sr.build_model("ntds"), {"detected": 0.7})
    with pytest.raises(sr.ModelError, match=r"detected was set.*takes phi"):
        sr.recover(model, draws_of(exact("ntds"), "phi"))


def test_observing_other_counts_makes_them_the_data():
    other = sr.FailureCounts(sr.load_dataset("flight-control").debug_times, [9, 4, 2, 1])
    model = pm.observe(sr.build_model("flight-control"), {"new_bugs": other.counts})
    wanted = exact(other)
    check(sr.recover(model, draws_of(wanted, "phi").rename(phi="lambda")), wanted)


@pytest.mark.parametrize(
    "form",
    [
        lambda draws, _: draws["posterior"],
        lambda draws, _: draws.isel(chain=[0], missing_dims="ignore"),
        lambda draws, _: draws.isel(draw=slice(None, None, 2), missing_dims="ignore"),
        lambda draws, _: draws["posterior"].isel(chain=0),
        lambda draws, _: az.extract(draws, keep_dataset=True),
        lambda draws, _: {"phi": draws["posterior"]["phi"].values},
        lambda draws, _: {"phi": draws["posterior"]["phi"].values.ravel()},
        saved,
    ],
)
def test_any_form_of_draws(form, tmp_path):
    wanted = exact("ntds")
    draws = for_arviz(xr.DataTree.from_dict({"posterior": draws_of(wanted, "phi")}))
    found = sr.recover(sr.build_model("ntds"), form(draws, tmp_path / "draws.nc"))
    assert found.total.cdf(36) == pytest.approx(wanted.total.cdf(36), abs=0.02)
    assert not found.diagnostics.findings()
    groups = found.groups()
    assert groups["log_likelihood"]["draw"].equals(groups["posterior"]["draw"])


def test_padded_chains_are_cut_with_a_warning():
    rates = draws_of(exact("ntds"), "phi")["phi"].values.reshape(4, -1).copy()
    rates[1, 600:] = rates[2:] = np.nan
    with pytest.warns(ConvergenceWarning, match="only 600 draws"):
        assert sr.recover(sr.build_model("ntds"), {"phi": rates}).weights.size == 1200
    with pytest.raises(sr.ModelError, match="before its first draw"):
        sr.recover(sr.build_model("ntds"), {"phi": rates * np.nan})


@pytest.mark.parametrize(
    ("model", "draws", "message"),
    [
        (pm.Model(), {}, "sr.observe"),
        (None, [1.0], "not a list"),
        (None, "absent.nc", "Cannot read"),
    ],
)
def test_other_things_are_refused(model, draws, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.recover(sr.build_model("ntds") if model is None else model, draws)


def test_one_number_of_a_prior_is_set_as_a_plain_number():
    model, wanted = sr.build_model("ntds", prior="poisson:90"), exact("ntds", prior="poisson:40")
    pm.set_data({"prior_total_mean": 40.0}, model=model)
    check(sr.recover(model, draws_of(wanted, "phi")), wanted)
