"""A later release that computes everything otherwise, and all that a result shows."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

import bayes_sr as sr
from bayes_sr import outputs, results
from bayes_sr.analysis.deciding import doubts
from bayes_sr.analysis.deciding.backtest import Trial
from bayes_sr.bayes.distributions import Counts, Shifted
from bayes_sr.bayes.pooling.pooled import Pooled
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.classical.intervals import Wald
from bayes_sr.classical.measures import Chart
from bayes_sr.classical.mle import MLE
from bayes_sr.findings import Finding, Kind, Verdict
from bayes_sr.models.spectrum.hidden import WithRareBugs
from bayes_sr.studies import calibration
from bayes_sr.views.document import Document, Text

_SURFACE = (Path(__file__).parents[1] / "public" / "surface.txt").read_text(encoding="utf-8")
_PUBLIC = {
    line.split()[2].rstrip(":"): line.split()[3:]
    for line in _SURFACE.splitlines()
    if line.startswith("attributes of")
} | {
    "Result": ["verdict"],
    "Bugs": ["total", "remaining", "p_none_remaining"],
    "Group": ["alone"],
}
#: These act, draw or take a new question.
_NO_FIGURES = {"save", "plot", "to_arviz", "sample", "next_prior", "measures"}
_NO_FIGURES |= {"profile", "data", "dataset", "model"}


def install(monkeypatch):
    def change(owner, name, how):
        old = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: how(old(*a, **k)))

    change(Posterior, "_law_of_remaining", lambda law: lambda weights: Shifted(law(weights), 3))
    change(Posterior, "picks", lambda picks: picks // 2)
    change(Posterior, "p_no_failure", lambda chance: chance / 2)
    change(Pooled, "remaining", lambda law: Shifted(law, 3))
    change(Prior, "describe", lambda words: dict.fromkeys(words, "reworded"))
    change(Wald, "error", lambda error: 2 * error)
    change(Wald, "jacobian", lambda slopes: 2 * slopes)
    change(WithRareBugs, "_mean_risk", lambda risk: 2 * risk)
    change(Chart, "accepts_from", lambda time: time + 100)
    change(Chart, "chance_to_accept", lambda chance: chance / 2)
    change(Trial, "score", lambda score: score + 1)
    change(doubts, "about", lambda found: [*found, Finding(Kind.REJECTED, "A new check fails.")])
    monkeypatch.setattr(results, "judge", lambda _: Verdict(True, True, True, "A new doubt."))
    monkeypatch.setattr(calibration, "FALSE_ALARM", 100.0)
    monkeypatch.setattr(outputs, "lay_out", lambda *_, **__: Document([Text("Reworded.")]))


def _attribute(owner, name, *arguments):
    try:
        value = getattr(owner, name)
        return shown(value(*arguments) if callable(value) else value)
    except sr.BayesSRError as error:
        return str(error)


def shown(value):
    """As plain data to compare, to the last digit, from the public attributes."""
    if isinstance(value, Counts):
        return repr([value.interval(0.77), float(value.cdf(4)), value.mcse(0.5).tolist()])
    if isinstance(value, Posterior):
        return [_attribute(value, name) for name in ("total", "remaining", "p_none_remaining")]
    names = {name for kind in type(value).__mro__ for name in _PUBLIC.get(kind.__name__, ())}
    if names:
        found = {name: _attribute(value, name) for name in sorted(names - _NO_FIGURES)}
        if isinstance(value, sr.Fit):
            found["other priors"] = value.to_dict(sensitivity=True)
            found["all"] = str(outputs.describe(value, details=True, sensitivity=True))
            found["params"] = _attribute(value.posterior, "params", value.level)
            found["intensity"] = _attribute(value.posterior, "intensity", value.level)
        return found | {"repr": repr(value), "text": str(value)}
    if hasattr(value, "to_csv"):
        return value.to_csv()
    if hasattr(value, "data_vars"):
        return {name: hash(each.values.tobytes()) for name, each in value.data_vars.items()}
    if isinstance(value, Mapping):
        return {key: shown(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return type(value).__name__, [shown(each) for each in value]
    if isinstance(value, MLE):
        return shown({k: v for k, v in vars(value).items() if k != "conditions"})
    return repr(value.tolist() if isinstance(value, np.generic | np.ndarray) else value)
