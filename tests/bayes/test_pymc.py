import os
import signal
import subprocess
import sys
import threading
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from graphs import az, pm
from scipy import stats

import bayes_sr as sr
from bayes_sr.analysis.inputs.priors import joint_for
from bayes_sr.bayes import compat as cache
from bayes_sr.bayes import sampling
from bayes_sr.bayes import sampling as compiled
from bayes_sr.bayes.compat import hushed
from bayes_sr.bayes.diagnostics import diagnose, disagreement
from bayes_sr.bayes.single import Single
from bayes_sr.progress import reporter

pytestmark = pytest.mark.pymc


@pytest.mark.parametrize(
    "data", ["flight-control", "ntds", "ntds-production", "musa-project1", "abdel-ghaly"]
)
def test_sampling_agrees_with_the_grid(data):
    fit, exact = sr.fit(data, engine="pymc", bootstrap=0), sr.fit(data, bootstrap=0).posterior
    found = fit.to_dict()
    assert found["diagnostics"]["r_hat_max"] <= 1.01
    assert found["diagnostics"]["divergences"] == 0
    assert found["diagnostics"]["ess_bulk_min"] > 1000
    assert disagreement(fit.posterior.groups()["posterior"]["total"].values, exact.total) < 3.5
    for k in (0, exact.remaining.median):
        chance = exact.p_at_most(k)
        error = np.sqrt(chance * (1 - chance) / found["diagnostics"]["ess_bulk_min"])
        assert fit.posterior.p_at_most(k) == pytest.approx(chance, abs=3 * error)
    assert found["intervals"]["bayes_grid"] == list(exact.total.interval())
    assert not any(isinstance(w, sr.errors.ConvergenceWarning) for w in fit.warnings)


def test_one_compilation_serves_other_data(monkeypatch):
    sr.fit("ntds", engine="pymc", draws=50, bootstrap=0)
    monkeypatch.setattr(compiled, "_compile", None)
    monkeypatch.setattr(compiled, "_loaded", {})
    fit = sr.fit("musa-project1", engine="pymc", draws=50, bootstrap=0)
    assert fit.posterior.total.median == pytest.approx(144, abs=2)
    assert any("independent ones" in str(w) for w in fit.warnings)


def another_signature(*, changed):
    """What a library's inner function may become."""


class Unlike:
    """A PyTensor function whose machine code is gone, or gives something else."""

    def __init__(self, function, **inside):
        self.function, self.vm = function, SimpleNamespace(**inside)

    def __call__(self, *arguments):
        return self.function(*arguments)


def assert_samples_rightly():
    fit = sr.fit("ntds", "jm", engine="pymc", draws=300, bootstrap=0)
    exact = sr.fit("ntds", "jm", bootstrap=0).posterior
    assert fit.posterior.diagnostics.draws == 1200
    assert disagreement(fit.posterior.groups()["posterior"]["total"].values, exact.total) < 3.5


@pytest.mark.parametrize("inside", [{}, {"jit_fn": lambda x, *_: (0.0, 0 * x)}])
def test_it_samples_without_pytensors_machine_code(monkeypatch, inside):
    def unlike(*arguments, load=compiled._through_the_cache):
        function, names = load(*arguments)
        return Unlike(function, **inside), names

    monkeypatch.setattr(compiled, "_loaded", {})
    monkeypatch.setattr(compiled, "_through_the_cache", unlike)
    monkeypatch.delattr(sampling, "_by_the_public_route")
    assert_samples_rightly()


def test_it_samples_without_pymcs_rewrites(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(compiled, "_loaded", {})
    monkeypatch.setattr(pm.pytensorf, "rewrite_pregrad", another_signature)
    monkeypatch.delattr(sampling, "_by_the_public_route")
    assert_samples_rightly()


@pytest.mark.slow
def test_it_samples_without_nutpies_plain_functions(monkeypatch):
    import nutpie.compiled_pyfunc

    monkeypatch.setattr(nutpie.compiled_pyfunc, "from_pyfunc", another_signature)
    assert_samples_rightly()


def test_a_damaged_cache_is_replaced_and_a_users_model_is_left_alone(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(compiled, "_loaded", {})
    path = tmp_path / f"{compiled._key(Single(joint_for('ntds')))}.pickle"
    path.write_bytes(b"half a file")
    with pm.Model() as own:
        fit = sr.fit("ntds", engine="pymc", draws=50, bootstrap=0)
        sr.build_model("ntds")
    assert fit.posterior.total.median == pytest.approx(35, abs=1)
    assert path.stat().st_size > 1000
    assert not own.named_vars


@pytest.mark.slow
def test_a_second_run_compiles_nothing_with_no_compiler_and_no_home(tmp_path):
    (tmp_path / "home").touch()
    settings = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path), "PATH": str(tmp_path)}
    code = (
        "import sys\nfrom bayes_sr.cli import main\n"
        "try: main('fit ntds -m jm --engine pymc --draws 500 --bootstrap 0'.split())\n"
        "finally: print('pymc' in sys.modules)"
    )
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code], env=settings, capture_output=True, text=True, check=True
        )
        for _ in range(2)
    )
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr
    assert "g++" not in first.stderr + second.stderr
    assert second.stdout == first.stdout.replace("\nTrue\n", "\nFalse\n") != first.stdout


def test_ctrl_c_stops_the_sampler():
    sr.fit("ntds", engine="pymc", draws=50, bootstrap=0)

    def interrupt_soon(what, *_):
        if what.startswith("Sampling"):
            threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()

    token = reporter.set(interrupt_soon)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sr.fit("ntds", engine="pymc", draws=400_000, bootstrap=0)
    finally:
        reporter.reset(token)
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("options", "remedy"), [({"draws": 10**9}, "at most 499,000 draws"), ({"chains": 10**6}, "256")]
)
@pytest.mark.parametrize(
    "run", [partial(sr.fit, "ntds", engine="pymc"), partial(sr.pool, ["ntds", "ntds-production"])]
)
def test_huge_runs_are_refused(run, options, remedy):
    with pytest.raises(sr.BayesSRError, match=remedy):
        run(**options)


def test_groups_work_in_arviz_and_survive_saving(tmp_path):
    fit = sr.fit("flight-control", engine="pymc", draws=500)
    draws = fit.posterior.to_arviz()
    for group in ("posterior", "sample_stats", "prior", "posterior_predictive", "log_likelihood"):
        assert draws[group].sizes["draw"] >= 500
    assert list(draws["observed_data"]["new_bugs"].values) == [2, 1, 3, 0]
    assert draws["log_likelihood"]["new_bugs"].shape == (4, 500, 4)
    assert az.summary(draws, var_names=["lambda", "detected"]).shape[0] == 2
    fit.save(tmp_path / "fit.nc")
    loaded = sr.load(tmp_path / "fit.nc")
    assert loaded.to_dict() == fit.to_dict()
    np.testing.assert_array_equal(
        loaded.posterior.to_arviz()["posterior"]["total"], draws["posterior"]["total"]
    )


@pytest.mark.slow
def test_a_user_can_extend_sample_and_recover():
    model = sr.build_model("flight-control")
    with hushed(), model:
        # Two seeded bugs, both found, turn the uniform chance of detection into Beta(3, 1).
        pm.Binomial("seeded", n=2, p=model["detected"], observed=2)
        draws = pm.sample(2000, chains=2, nuts_sampler="nutpie", random_seed=0, progressbar=False)
        few = draws.isel(draw=slice(50), missing_dims="ignore")
        few["posterior"]["lambda"] = 0 * few["posterior"]["lambda"] + 5
        again = pm.sample_posterior_predictive(few, random_seed=0, progressbar=False)
        prior = pm.sample_prior_predictive(50, random_seed=0)
        pm.compute_log_likelihood(draws, progressbar=False)
    for group in (again["posterior_predictive"], prior["prior_predictive"]):
        assert (group["new_bugs"].sum("interval") == 6).all()
    # At that rate every bug shows at once, so the draws were used and the prior was not.
    assert (again["posterior_predictive"]["new_bugs"][..., 0] == 6).all()
    assert np.isfinite(draws["log_likelihood"]["new_bugs"]).all()
    posterior = sr.recover(model, draws)
    exact = sr.fit("flight-control", prior="detected=beta:3,1", bootstrap=0).posterior
    assert disagreement(posterior.groups()["posterior"]["total"].values, exact.total) < 3.5


@pytest.mark.slow
def test_nonparametric_sampling_agrees_with_the_sum():
    data = sr.PeriodicEvents([1, 2, 3, 4.5, 6, 7, 8, 9, 12, 14, 17], list("aabbcadceef"), [10, 20])
    fit = sr.fit(data, "periodic-nonparametric", engine="pymc")
    draws, exact = (
        fit.posterior.groups()["posterior"]["total"].values,
        fit.other_priors.posterior.total,
    )
    assert fit.posterior.diagnostics.divergences == 0
    assert disagreement(draws, exact) < 3.5
    assert np.mean(draws == 6) == pytest.approx(exact.pmf(6), abs=0.03)


def test_bad_draws_are_called_out():
    import xarray as xr

    rng = np.random.default_rng(0)
    apart = rng.normal(size=(4, 500)) + np.arange(4)[:, None]
    tree = xr.DataTree.from_dict(
        {
            "posterior": xr.Dataset({"x": (("chain", "draw"), apart)}),
            "sample_stats": xr.Dataset({"diverging": (("chain", "draw"), apart > 5)}),
        }
    )
    texts = " ".join(finding.problem for finding in diagnose(tree, ["x"]).findings())
    assert all(words in texts for words in ("chains disagree", "independent ones", "diverged"))
    exact = sr.fit("ntds", bootstrap=0).posterior.total
    assert disagreement(34 + stats.poisson(3).rvs((4, 500), random_state=0), exact) > 10
