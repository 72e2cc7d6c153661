"""What users' programs may rely on, as found in the package and as listed in `surface.txt`.

That is what the manual shows. Its reference has every public name, argument and flag. A model's
name, a JSON key or a PyMC variable counts only if a page of the manual has it.

Run this file to add what is new to the list. It never takes anything off.
"""

import inspect
import re
import warnings
from pathlib import Path

import numpy as np
import typer

import bayes_sr as sr
from bayes_sr.cli.app import app

LIST = Path(__file__).with_name("surface.txt")
ROOT = Path(__file__).parents[2]
PAGES = {ROOT / "README.md", *ROOT.glob("docs/**/*.md")} - {ROOT / "docs" / "development.md"}
WORDS = {word for page in PAGES for word in re.findall(r"[\w-]+", page.read_text(encoding="utf-8"))}
BUILT_BY_USERS = (
    sr.FailureTimes,
    sr.FailureCounts,
    sr.PeriodicCounts,
    sr.PeriodicEvents,
    sr.BugLists,
    sr.Shape,
)
#: Below these JSON keys the names are a model's, a covariate's or a level's.
OPEN_KEYS = {"prior", "params", "left_out", "variables", "population", "effort", "parameters"}

EFFORT = sr.FailureCounts(
    range(1, 9), [9, 4, 8, 3, 4, 1, 2, 0], {"hours": [8, 3, 9, 4, 7, 2, 8, 3]}
)
RELEASES = {f"v{i}": sr.simulate(nu=30, undetected=0.2, seed=i) for i in range(3)}
DATED = sr.load_dataset("ntds").labelled(start="2025-01-01")
TRACKED = sr.read(
    {"time": [2, 5, 9, 20], "fix_time": [4, None, 15, None], "part": ["ui", "db", "ui", "ui"]},
    end=40,
)


def in_the_manual(found):
    return {name for name in found if WORDS.issuperset(name.split("."))}


def names():
    found = {f"names in {m.__name__}": set(m.__all__) for m in (sr, sr.plots)}
    found["errors"] = {name for name, value in vars(sr.errors).items() if inspect.isclass(value)}
    models = sr.list_models()
    found["models"] = in_the_manual({*models["name"], *models["aliases"].sum()})
    found["datasets"] = set(sr.list_datasets()["name"])
    return found


def arguments():
    """One that may be passed by position is listed with that position."""
    found = {}
    for module in (sr, sr.plots):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or any(value is kind for kind in BUILT_BY_USERS):
                found[f"arguments of {module.__name__}.{name}"] = {
                    f"{place}:{each.name}" if each.kind is each.POSITIONAL_OR_KEYWORD else each.name
                    for place, each in enumerate(inspect.signature(value).parameters.values())
                }
    return found


def flags(command=None, path="bayes-sr"):
    command = command or typer.main.get_command(app)
    words = {word for each in command.params for word in (*each.opts, *each.secondary_opts)}
    found = {f"flags of {path}": {word for word in words if word.startswith("-")}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def _paths(value, above=""):
    if isinstance(value, list):
        return set().union(*(_paths(item, above) for item in value))
    if not isinstance(value, dict) or above.rpartition(".")[2] in OPEN_KEYS:
        return {above.removeprefix(".")}
    return set().union(*(_paths(item, f"{above}.{key}") for key, item in value.items()))


def _pool():
    """Any draws give the keys, so nothing is compiled."""
    shapes = {"rate_spread": (2, 50), "typical_phi": (2, 50), "phi": (2, 50, 3)}
    draws = {
        name: np.random.default_rng(0).uniform(0.01, 0.03, shape) for name, shape in shapes.items()
    }
    return sr.recover(sr.build_pool_model(RELEASES), draws)


def json_keys():
    costs = {"test_cost": 1, "field_cost": 300, "round_cost": 5, "repeat_cost": 1}
    effort, fit = (
        sr.fit(EFFORT, covariates="hours", bootstrap=0),
        sr.fit("ntds", "goel-okumoto", bootstrap=10),
    )
    results = {
        "fit": sr.fit("flight-control", bootstrap=10),
        "fit of an NHPP": fit,
        "fit of events": sr.fit("seeded-faults", "periodic-exponential", bootstrap=0),
        "check": sr.check(fit),
        "forecast": sr.forecast("ntds", "goel-okumoto"),
        "forecast with evidence": sr.forecast(EFFORT, effort="hours", planned=5, seeded="1/2"),
        "plan with evidence": sr.plan("ntds", "goel-okumoto", mtbf=50, seeded="1/2"),
        "plan": sr.plan("flight-control", "periodic-exponential", reliability=0.9, **costs),
        "plan with dates": sr.plan(DATED, "goel-okumoto", escapes=1),
        "plan with open bugs": sr.plan(TRACKED, "goel-okumoto", max_open=1, by="part"),
        "forecast with open bugs": sr.forecast(TRACKED, "goel-okumoto", by="part"),
        "track": sr.track(DATED, "goel-okumoto", every=100, mtbf=50),
        "demonstrate": sr.demonstrate("ntds", mtbf=5),
        "fit of testers": sr.fit(sr.BugLists({"A": [1, 2, 3], "B": [2, 3, 4]}), "m0", seeded="1/2"),
        "compare": sr.compare("ntds", ["goel-okumoto"]),
        "backtest": sr.backtest("ntds", "goel-okumoto"),
        "fit with covariates": effort,
        "pool": _pool(),
        "coverage study": sr.coverage_study(nu=10, undetected=0.2, replicates=20),
        "calibration study": sr.calibration_study(replicates=5),
        "paper study": sr.paper_study("van-pul-1", replicates=20),
    }
    return {f"JSON of {k}": in_the_manual(_paths(each.to_dict())) for k, each in results.items()}


def pymc_variables():
    models = {
        "jelinski-moranda": sr.build_model("ntds"),
        "gamma": sr.build_model("ntds", "gamma"),
        "duane": sr.build_model("ntds", "duane"),
        "goel-okumoto with bursts": sr.build_model("ntds", "go", overdispersion=True),
        "periodic-exponential": sr.build_model("flight-control"),
        "periodic-weibull": sr.build_model("seeded-faults", "periodic-weibull"),
        "periodic-nonparametric": sr.build_model("seeded-faults", "periodic-nonparametric"),
        "spectrum": sr.build_model("ntds", "spectrum"),
        "time-to-fix": sr.build_model(TRACKED, "time-to-fix"),
        "a pool": sr.build_pool_model(RELEASES, sizes="equal"),
        "covariates": sr.build_model(EFFORT, covariates="hours"),
    }
    return {f"PyMC variables of {k}": in_the_manual(each.named_vars) for k, each in models.items()}


PARTS = (names, arguments, flags, json_keys, pymc_variables)


def listed():
    lines = (line.partition(": ") for line in LIST.read_text(encoding="utf-8").splitlines())
    return {owner: set(words.split()) for owner, _, words in lines}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    every = listed()
    for part in PARTS:
        for owner, words in part().items():
            every.setdefault(owner, set()).update(words)
    text = "".join(f"{owner}: {' '.join(sorted(every[owner]))}\n" for owner in sorted(every))
    LIST.write_text(text, encoding="utf-8")
