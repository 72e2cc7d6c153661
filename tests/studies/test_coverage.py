import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import bayes_sr as sr
from bayes_sr.errors import EstimateWarning
from bayes_sr.models import get_model
from bayes_sr.studies.coverage import figure
from bayes_sr.studies.scenario import Scenario, score
from bayes_sr.studies.truth import by_share, design_for


@pytest.fixture(scope="module")
def study():
    return sr.coverage_study(nu=[10, 50], undetected=[0.2, 0.6], replicates=150, workers=1)


def cell_of(name, methods, nu=20):
    model = get_model(name)
    return Scenario(by_share(model, nu, 0.3, None, design_for(model)), model, methods, 0)


def test_scoring_by_hand():
    nan, inf = np.nan, np.inf
    # For a truth of 20: a hit at its very end, too low, too high, unbounded, and none.
    ends = np.array([[15, 20, 20], [12, 19, 18], [21, 30, 28], [14, inf, inf], [nan, nan, nan]]).T
    fits = {"estimate": np.array([17, 12, 25, inf, nan]), "wilks": ends}
    tallies = score(fits, np.full(5, 12.0), np.full(5, 20.0), cell_of("jm", ("wilks",)))
    expected = {"coverage": 0.4, "too_low": 0.2, "too_high": 0.2, "no_interval": 0.2}
    expected |= {"unbounded": 0.2, "bound_coverage": 0.6, "coverage_if_finite": 1 / 3}
    for name, value in (expected | {"width": 7, "mean_width": 7}).items():
        assert figure(tallies, name, "wilks").value == pytest.approx(value), name
    of_mle = {"mean": 18, "bias": -2, "median": 17, "infinite": 0.2, "failed": 0.2}
    for name, value in of_mle.items():
        assert figure(tallies, name, "mle").value == pytest.approx(value), name
    assert figure(tallies, "at_found").value == 0.2


def test_an_nhpp_holds_each_method_to_its_own_target():
    ends = np.array([[24.0], [26.0], [26.0]])
    fits = {"estimate": np.array([25.0]), "median": np.array([25.0]), "wilks": ends, "bayes": ends}
    tallies = score(fits, np.array([15.0]), np.array([25.0]), cell_of("go", ("wilks", "bayes")))
    assert figure(tallies, "coverage", "bayes").value == 1
    assert figure(tallies, "too_high", "wilks").value == 1


def test_every_replicate_is_accounted_for():
    with pytest.warns(EstimateWarning, match="found no failure"):
        result = sr.coverage_study(nu=3, undetected=0.7, replicates=1500, bootstrap=20, workers=1)
    data = result.dataset.squeeze()
    assert data["fitted"] + data["no_failure"] == 1500
    assert data["no_failure"] / 1500 == pytest.approx(0.7**3, abs=0.04)
    parts = data["coverage"] + data["too_low"] + data["too_high"] + data["no_interval"]
    assert parts.values == pytest.approx(1)
    assert data["no_interval"].sel(interval="wald") >= data["infinite"].sel(estimator="mle") > 0


def test_failed_fits_are_counted_as_misses():
    with pytest.warns(EstimateWarning, match="have no posterior"):
        result = sr.coverage_study(
            "periodic-nonparametric",
            true_model="periodic-exponential",
            nu=10,
            undetected=0.4,
            replicates=30,
        )
    data = result.dataset.squeeze()
    failed = data["failed"].sel(estimator="bayes")
    assert failed == data["no_interval"].sel(interval="bayes") > 0.3
    assert data["coverage"].sel(interval="bayes") + failed < 1 + 1e-12


@pytest.mark.one_stack
def test_the_calibration_target_over_the_48_cells():
    grid = {"undetected": [0.05, 0.2, 0.4, 0.6], "replicates": 1000, "bootstrap": 0, "workers": 1}
    for model, periods in (("jelinski-moranda", None), ("periodic-exponential", [4, 10])):
        result = sr.coverage_study(model, nu=[10, 20, 50, 100], periods=periods, **grid)
        reach = result["coverage"] + 3 * result["coverage_mcse"]
        assert reach.sel(interval="bayes").min() >= 0.94
        assert result["unbounded"].sel(interval="bayes").max() == 0
        assert reach.sel(interval="wald").min() < 0.5


def test_the_two_simulators_agree():
    # Weibull gaps with shape 1 are exponential, but are drawn one record at a time.
    common = {"nu": 30, "undetected": 0.3, "periods": 4, "methods": ["wald", "bayes"], "workers": 1}
    fast = sr.coverage_study("periodic-exponential", replicates=5000, **common)
    slow = sr.coverage_study(
        "periodic-exponential",
        true_model="periodic-weibull",
        parameters={"c": 1},
        replicates=500,
        **common,
    )
    for name in ("coverage", "found", "at_found"):
        assert (abs(fast[name] - slow[name]) < 3.5 * slow[f"{name}_mcse"]).all(), name


def test_one_by_one_matches_fit():
    cell = cell_of("weibull", ("wald", "wilks", "bayes"), nu=60)
    record = cell.record_for(0)
    alone, rows = cell.fit_alone(record, 0), sr.fit(record, "weibull", bootstrap=0).rows
    for row in rows:
        if row.method in cell.methods:
            assert list(alone[row.method]) == [row.low, row.high, row.upper_bound]


def test_a_cell_does_not_depend_on_the_others(study):
    alone = sr.coverage_study(nu=50, undetected=0.6, replicates=150, workers=1)
    xr.testing.assert_equal(alone.dataset, study.dataset.sel(nu=[50], undetected=[0.6]))
    other = sr.coverage_study(nu=50, undetected=0.6, replicates=150, workers=1, seed=1)
    assert other["found"].item() != alone["found"].item()


def test_a_prior_is_used():
    options = {"nu": 20, "undetected": 0.3, "replicates": 10, "methods": ["bayes"]}
    assert sr.coverage_study(prior="uniform:25,40", **options)["too_high"].item() == 1


def test_several_models_and_schedules():
    result = sr.coverage_study(
        ["periodic-exponential", "jm", "delayed-s"],
        nu=15,
        undetected=0.2,
        periods=[1, 5],
        debug_times=[1, 2, 10],
        methods=["wald", "bootstrap"],
        bootstrap=2,
        replicates=4,
        workers=1,
    )
    assert result["schedule"].values.tolist() == ["1", "5", "at 1,2,10"]
    assert result["coverage"].shape == (3, 3, 1, 1, 2)
    assert (result["found"][1] == result["found"][2]).all()  # these fits share their datasets
    assert "periods ending at 1,2,10" in str(result)


def test_json_table_and_text_show_the_dataset(study):
    cells = json.loads(json.dumps(study.to_dict(), allow_nan=False))["cells"]
    assert [(c["nu"], c["undetected"]) for c in cells] == [
        (10, 0.2),
        (10, 0.6),
        (50, 0.2),
        (50, 0.6),
    ]
    wald = study["coverage"].sel(nu=50, undetected=0.2, interval="wald").item()
    assert cells[2]["coverage"]["wald"] == wald
    assert set(cells[2]["coverage"]) == {"wald", "wilks", "bootstrap", "bayes"}
    assert cells[1]["width"]["wilks"] is None
    frame = study.to_frame().set_index(["nu", "undetected", "interval"])
    assert frame.loc[(50, 0.2, "wald"), "coverage"] == wald
    assert frame.loc[(50, 0.2, "bayes"), "median"] == cells[2]["median"]["bayes"]
    assert f"* {100 * wald:.1f} ±" in str(study)
    assert "points: Bayes." in str(study)
    assert "too few replicates" in str(sr.coverage_study(nu=9, undetected=0.2, replicates=3))
    assert "<table>" in study._repr_html_()


@pytest.mark.parametrize("what", ["coverage", "misses", "width", "estimates"])
def test_plots(study, what):
    drawn = study.plot(what)
    assert len(drawn.axes) == 2
    if what == "coverage":
        heights = drawn.axes[0].containers[0].lines[0].get_ydata()
        expected = 100 * study["coverage"].sel(undetected=0.2, interval="wald").values.ravel()
        assert np.array(heights, dtype=float) == pytest.approx(expected)
    plt.close(drawn)


def test_saving_and_loading(study, tmp_path):
    study.save(tmp_path / "study.nc")
    again = sr.load(tmp_path / "study.nc")
    xr.testing.assert_identical(again.dataset, study.dataset)
    assert str(again) == str(study)
    study.dataset.assign_attrs(bayes_sr_study_format=99).to_netcdf(
        tmp_path / "new.nc", engine="h5netcdf"
    )
    (tmp_path / "text.nc").write_text("time\n1\n")
    for name, message in (
        ("new", "Upgrade"),
        ("text", "not a saved bayes_sr result"),
        ("no", "no file"),
    ):
        with pytest.raises(sr.DataError, match=message):
            sr.load(tmp_path / f"{name}.nc")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "duane"}, "no finite total"),
        ({"true_model": "duane"}, "no finite total"),
        ({"model": "periodic-nonparametric"}, "as the true model"),
        ({"model": "periodic-weibull", "true_model": "jm"}, "needs periodic events"),
        ({"model": ["jm", "jelinski-moranda"]}, "twice"),
        ({"nu": [10, 10]}, "twice"),
        ({"nu": []}, "empty"),
        ({"nu": "ten"}, "whole number"),
        ({"undetected": 1.0}, "between 0 and 1"),
        ({"replicates": 0}, "replicates must"),
        ({"methods": ["jackknife"]}, "no method"),
        ({"methods": []}, "empty"),
        ({"methods": ["wald"], "bootstrap": 50}, "Make them agree"),
        ({"level": 0.3}, "from 0.5"),
        ({"prior": "c=between:1,2"}, "no free shape"),
        ({"workers": 0}, "workers must"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "Give one"),
        ({"scheduler": 8786}, "takes an address"),
    ],
)
def test_bad_input_is_refused_before_any_work(options, message):
    with pytest.raises(sr.BayesSRError, match=message):
        sr.coverage_study(**options)


def test_a_model_with_no_mle_is_not_scored_on_intervals_that_it_lacks():
    study = sr.coverage_study(["jm", "spectrum"], nu=20, undetected=0.2, replicates=3, bootstrap=0)
    coverage = study["coverage"].squeeze()
    assert coverage.sel(model="spectrum").notnull().values.tolist() == [False, False, True]
    assert coverage.sel(model="jelinski-moranda").notnull().all()
    assert not study.warnings
    assert "Wald " not in str(study).partition("spectrum, fitted")[2]
