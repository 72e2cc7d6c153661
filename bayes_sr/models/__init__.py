"""The software reliability models: their likelihoods, simulators and predictions."""

from bayes_sr.models.base import Generative, Model, Parametric, Process, Size
from bayes_sr.models.laws import Law
from bayes_sr.models.likelihood import Likelihood
from bayes_sr.models.overdispersed import overdispersed
from bayes_sr.models.parameters import Shape, Stats, Theta
from bayes_sr.models.registry import DEFAULT, all_models, get_model, register_law

__all__ = [
    "DEFAULT",
    "Generative",
    "Law",
    "Likelihood",
    "Model",
    "Parametric",
    "Process",
    "Shape",
    "Size",
    "Stats",
    "Theta",
    "all_models",
    "get_model",
    "overdispersed",
    "register_law",
]
