"""Speed, as ratios in one run.

    python benchmarks/speed.py [draws] [mle] [whole] [command] [tutorial] [plan] [review]
        [sizes] [page] [restart] [scaling]

Run it on a quiet machine. Each time is the best of a few repeats.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_sr as sr
from bayes_sr.bayes import sampling
from bayes_sr.bayes.single import Single
from bayes_sr.classical.mle import estimate
from bayes_sr.models import Likelihood, get_model


def timed(work, repeats=3, patience=0.3):
    times = []
    while len(times) < repeats and sum(times) < patience:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def discrete_model(data):
    """The same posterior with ν as a variable, which PyMC gives to Metropolis."""
    import pymc as pm
    import pytensor.tensor as pt

    end, fixed = get_model(None, data).equal_faults(data)
    found, failures = data.faults_found, data.n_failures
    with pm.Model() as model:
        hazard = -pt.log1p(-pm.Uniform("p", 0, 1))
        nu = pm.DiscreteUniform("total", found, 10**6, initval=2 * found)
        ways = pt.gammaln(nu) - pt.gammaln(nu - found + 1)
        pm.Potential(
            "likelihood", ways + failures * pm.math.log(hazard / end) - hazard * (nu - fixed)
        )
    return model


def sampling_time(target):
    """Tuning and drawing as `fit` does them, without compiling or labelling the draws."""
    import nutpie

    compiled = sampling.for_nutpie(Single(target), np.zeros(1))
    settings = {"chains": 4, "cores": 1, "seed": 0, "tune": 1000, "target_accept": 0.95}
    options = {"progress_bar": False, "save_warmup": False, "return_raw_trace": True}
    return timed(lambda: nutpie.sample(compiled, draws=10_000, **settings, **options), patience=5)


def draws():
    import pymc as pm
    from arviz_stats.base import array_stats

    print("Effective draws of the total a second, ours over a discrete ν (target: 500 or more)")
    for name in ("flight-control", "ntds-production", "musa-project1", "abdel-ghaly"):
        data = sr.load_dataset(name)
        posterior = sr.fit(data, engine="pymc", draws=10_000, bootstrap=0).posterior  # compiles
        ours = sampling_time(posterior.joint)
        with discrete_model(data):
            slow = pm.sample(
                10_000,
                chains=4,
                cores=2,
                random_seed=0,
                quiet=True,
                nuts_sampler="pymc",
                compute_convergence_checks=False,
            )
        fast_ess = posterior.diagnostics.variables["total"]["ess_bulk"]
        slow_ess = float(array_stats.ess(slow["posterior"]["total"].values.astype(float)))
        theirs = slow["posterior"].attrs["sampling_time"]
        ratio = (fast_ess / ours) / (slow_ess / theirs)
        print(f"  {name:16} {ratio:6.0f}   (ESS {fast_ess:.0f} in {ours:.2f} s, ", end="")
        print(f"against {slow_ess:.0f} in {theirs:.1f} s)")


def against_pysrat(ours, laws):
    from musa import LAWS, series

    rows = []
    for record, theirs in series().values():
        for law in laws or LAWS:
            mine = timed(lambda law=law, record=record: ours(record, law))
            rows.append((law, mine, timed(lambda law=law, theirs=theirs: LAWS[law]().fit(theirs))))
    table = pd.DataFrame(rows, columns=["law", "ours", "pysrat"])
    return table.assign(ratio=table["ours"] / table["pysrat"])


def mle():
    table = against_pysrat(
        lambda record, law: estimate(Likelihood.of(get_model(law), record)), None
    )
    medians = table.groupby("law", sort=False).median()
    print("MLE alone, our time over pysrat's (target: 1 or less)")
    for law, (ours, theirs, ratio) in medians.iterrows():
        print(f"  {law:28} ratio of medians {ours / theirs:.3f}, median ratio {ratio:.3f}")


def equal_bugs(work):
    """Each gap is its mean at first, and then ten samples are drawn."""
    from musa import LAWS, NHPPData

    rng, ratios = np.random.default_rng(0), []
    for shocks in (1.0, *rng.exponential(size=(10, 250))):
        gaps = 1000 * shocks / (400 - np.arange(250))
        record = sr.FailureTimes.from_gaps(gaps)
        theirs = NHPPData.from_intervals(
            intervals=gaps, counts=np.zeros(250), on_boundary=np.ones(250)
        )
        ours = timed(partial(work, record, "goel-okumoto"), 9)
        ratios.append(ours / timed(lambda data=theirs: LAWS["goel-okumoto"]().fit(data), 9))
    print(
        f"  250 of 400 equal bugs: {ratios[0]:.1f}; sampled, {min(ratios[1:]):.1f} to "
        f"{max(ratios[1:]):.1f}"
    )


def whole():
    def asked(record, law):
        posterior = sr.fit(record, law, bootstrap=0).posterior  # with the MLE, Wald and Wilks
        return posterior.total.median, posterior.total.interval()

    def tabled(record, law):
        return sr.fit(record, law, bootstrap=0).intervals()

    print("Goel-Okumoto, our time over pysrat's point fit (target: 20 or less)")
    for what, work in (("MLE, Wald, Wilks, posterior", asked), ("and the table", tabled)):
        table = against_pysrat(work, ["goel-okumoto"])
        medians, sums = (table[["ours", "pysrat"]].agg(how) for how in ("median", "sum"))
        print(f"  {what:28} ratio of medians {medians['ours'] / medians['pysrat']:.1f},", end=" ")
        print(f"median ratio {table['ratio'].median():.1f},", end=" ")
        print(f"ratio of sums {sums['ours'] / sums['pysrat']:.1f}")
    equal_bugs(tabled)
    table = against_pysrat(tabled, None)
    ratio = table["ours"].sum() / table["pysrat"].sum()
    print(f"All eleven laws with their tables, summed (target: under 1): {ratio:.2f}")


def run(*words, repeats=9):
    command = [sys.executable, *words]
    return timed(lambda: subprocess.run(command, capture_output=True, check=True), repeats, 15)


def command():
    imports = run("-c", "import pandas, scipy.optimize")
    print("A command over importing pandas and SciPy")
    for name, data, target in (
        ("fit", "flight-control", 2),
        ("forecast", "musa-project1", 4),
        ("fit", "musa-project1", 5),
    ):
        ratio = run("-m", "bayes_sr", name, data) / imports
        print(f"  {name} {data} (target: {target} or less): {ratio:.2f}")
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/v{seed}.csv" for seed in range(8)]
        for seed, path in enumerate(paths):
            earlier = sr.simulate(nu=160, undetected=0.05, end=200_000, seed=seed)
            sr.write_record(earlier.labelled(unit="CPU seconds"), path)
        flags = [f"--history={path}" for path in paths]
        ratio = run("-m", "bayes_sr", "forecast", "musa-project1", *flags) / imports
    print(f"  that forecast, with eight earlier releases (target: 10 or less): {ratio:.2f}")


def tutorial():
    imports = run("-c", "import pandas, scipy.optimize")
    data = [str(Path(__file__).parents[1] / "docs" / "tracker.csv"), "--release=4.2", "--unit=days"]
    decision = ["--history=earlier", "--mtbf=14"]
    print("The tutorial's tracker over importing pandas and SciPy")
    with tempfile.TemporaryDirectory() as folder:
        for name, flags, target in (
            ("forecast", [], 3),
            ("plan", decision, 6),
            ("track", [*decision, "--every=7"], 10),
            ("report", [*decision, f"--output={folder}/page.html"], 10),
        ):
            ratio = run("-m", "bayes_sr", name, *data, *flags) / imports
            print(f"  {name} (target: {target} or less): {ratio:.1f}")


def export(reports, seed):
    """A tracker's export of one release, tested for 200 days."""
    rng = np.random.default_rng(seed)
    days = np.sort(rng.exponential(1 / rng.gamma(2, 1 / 120, 2 * reports)))
    days = rng.choice(days[days < 200], reports, replace=False)
    created = pd.Timestamp("2025-01-06") + pd.to_timedelta(np.sort(days), "D").round("s")
    fixed = pd.Series(created + pd.to_timedelta(rng.exponential(6, reports), "D").round("s"))
    columns = {"Created": created, "Resolved": fixed.where(fixed < created[-1])}
    columns["Priority"] = rng.choice(["High", "Medium", "Low"], reports)
    return pd.DataFrame({"Issue key": [f"A-{i}" for i in range(reports)], **columns})


def sizes():
    """Every command on a small and a large export, which played no part in any tuning."""
    imports = run("-c", "import pandas, scipy.optimize")
    print("Each command on 30 and 30,000 reports, over importing pandas and SciPy")
    with tempfile.TemporaryDirectory() as folder:
        for reports in (30, 30_000):
            export(reports, seed=7).to_csv(f"{folder}/{reports}.csv", index=False)
        for words in (
            "read",
            "fit",
            "forecast",
            "demonstrate --mtbf {mtbf}",
            "plan --mtbf {mtbf}",
            "track --every 28 --mtbf {mtbf}",
            "compare",
            "backtest",
            "pool --group Priority",
            "report --mtbf {mtbf} -o {folder}/page.html",
        ):
            ratios = []
            for reports in (30, 30_000):
                name, *flags = words.format(mtbf=900 / reports, folder=folder).split()
                data = f"{folder}/{reports}.csv", "--unit=days"
                ratios.append(run("-m", "bayes_sr", name, *data, *flags, repeats=1) / imports)
            print(f"  {name:12} {ratios[0]:5.1f} {ratios[1]:5.1f}")


def plan():
    imports = run("-c", "import pandas, scipy.optimize")
    print("A decision over importing pandas and SciPy")
    for words, target in (
        ("plan ntds --mtbf 100", 6),
        ("plan ntds --mtbf 27", 6),
        ("plan ntds --mtbf 24", 6),  # at the threshold, so it fits four times more
        ("plan musa-project1 --mtbf 20000", 6),
        ("plan ntds --test-cost 1 --fix-cost 5 --field-cost 300 --life 700", 6),
        ("track ntds --mtbf 100 --every 35.4", 20),
        ("track musa-project1 --mtbf 20000 --every 3800", 20),
    ):
        ratio = run("-m", "bayes_sr", *words.split()) / imports
        print(f"  {words} (target: {target} or less): {ratio:.1f}")


def review():
    imports, rng = run("-c", "import pandas, scipy.optimize"), np.random.default_rng(0)
    efforts = {"E": rng.uniform(0, 8, 17), "F": rng.uniform(1, 40, 17), "C": rng.uniform(0, 20, 17)}
    found = rng.poisson(2 * np.exp(0.1 * efforts["E"] + 0.03 * efforts["F"] - np.arange(17) / 10))
    records = {
        "20,000 failures": sr.simulate("goel-okumoto", nu=25_000, undetected=0.2),
        "1,000 intervals": sr.FailureCounts(
            np.arange(1, 1001), rng.poisson(6 * np.exp(-np.arange(1000) / 500))
        ),
        "effort": sr.FailureCounts(np.arange(1, 18), found, efforts),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, record in records.items():
            sr.write_record(record, Path(folder, name))
        for name, flags, target in (
            ("compare", [], 8),
            ("report", ["-o", f"{folder}/page.html"], 8),
        ):
            small = run("-m", "bayes_sr", name, "musa-project1", *flags)
            print(
                f"{name} musa-project1 over importing pandas and SciPy (target: {target} or less): "
                f"{small / imports:.1f}"
            )
            for large in list(records)[:2]:
                ratio = run("-m", "bayes_sr", name, f"{folder}/{large}", *flags) / small
                print(f"  {large} over that (target: 3 or less): {ratio:.1f}")
        flags = "--model=weibull", "--covariates=E,F,C"
        seconds = run("-m", "bayes_sr", "fit", f"{folder}/effort", *flags)
    print(f"fit -m weibull with 3 covariates, over those imports: {seconds / imports:.1f}")


def page():
    """The work behind each change of a control, once the data are fitted."""
    from bayes_sr.app import jobs
    from bayes_sr.app.case import Case

    imports = run("-c", "import pandas, scipy.optimize")
    print("A change on the page over importing pandas and SciPy (target: about a second)")
    for name, lengths in (("ntds", (200, 300, 400)), ("musa-project1", (5000, 8000, 20000))):
        jobs.answer(case := Case(name, False, 0), {})
        ratios = {"horizon": [], "verdict": [], "date": []}
        for length in lengths:
            for what, job, asked in (
                ("horizon", jobs.answer, {"horizon": length}),
                ("verdict", jobs.decision, {"mtbf": length}),
                ("date", jobs.dates, {"mtbf": length}),
            ):
                ratios[what].append(timed(partial(job, case, asked), 1) / imports)
        print(f"  {name}:", *(f"{k} {min(v):.1f} to {max(v):.1f};" for k, v in ratios.items()))


def restart():
    imports = run("-c", "import pymc, nutpie")
    print("A second run over importing PyMC and nutpie (target for fit: 2 or less)")
    releases = "{k: sr.simulate(nu=40, undetected=0.2, seed=k) for k in range(8)}"
    weeks = "sr.FailureCounts(range(1, 7), [9, 4, 8, 3, 4, 1], {'hours': [8, 3, 9, 4, 7, 2]})"
    by_pymc = "covariates='hours', engine='pymc'"
    for what, words in {
        "fit flight-control": ("-m", "bayes_sr", "fit", "flight-control", "--engine", "pymc"),
        "pool of 8 releases": ("-c", f"import bayes_sr as sr; sr.pool({releases}, 'jm')"),
        "covariates": ("-c", f"import bayes_sr as sr; sr.fit({weeks}, {by_pymc}).posterior"),
    }.items():
        subprocess.run([sys.executable, *words], capture_output=True, check=True)  # compiles
        print(f"  {what}: {run(*words) / imports:.2f}")


def scaling():
    print("Time from 1,000 to 10,000 faults, and on to 100,000 (target: 12 or less)")
    for name, shapes, design in (
        ("goel-okumoto", {"b": 0.2}, sr.FailureTimes([], 10)),
        ("weibull", {"b": 0.2, "c": 1.3}, sr.FailureTimes([], 10)),
        ("geometric", None, None),
        ("spectrum", None, None),
        ("periodic-weibull", {"b": 0.2, "c": 0.9}, sr.PeriodicEvents([], [], [2, 5, 10])),
        ("periodic-nonparametric", None, None),
        ("spectrum", None, None),
    ):
        if shapes:
            truth = get_model(name)
            thetas = [truth.theta({truth.size_name: n, **shapes}) for n in (10**3, 10**4, 10**5)]
            records = [truth.simulate(np.random.default_rng(0), theta, design) for theta in thetas]
        times = [
            timed(lambda r=r, name=name: sr.fit(r, name, bootstrap=0).intervals(), 3, 5)
            for r in records
        ]
        print(
            f"  {name:24} {records[0].kind:16} {times[1] / times[0]:.1f}, {times[2] / times[1]:.1f}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    compileall.compile_dir(Path(sr.__file__).parent, quiet=1)  # as pip does when it installs
    # uv compiles no library, and a baseline that compiles pandas every time flatters each ratio.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    every = draws, mle, whole, command, tutorial, plan, review, sizes, page, restart, scaling
    parts = {part.__name__: part for part in every}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
