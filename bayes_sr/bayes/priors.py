"""A model's whole prior, and the ways to state one: texts, pmfs, and PyMC or PreliZ objects."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from bayes_sr.bayes import rates, totals
from bayes_sr.bayes.compat import hushed
from bayes_sr.bayes.evidence import KINDS, Evidence, History, Seeded
from bayes_sr.bayes.rates import Detected, GammaRate, LogNormalRate, PowerGammaRate, RatePrior
from bayes_sr.bayes.totals import GammaPoisson, Poisson, Tabulated, TotalPrior, check_support
from bayes_sr.errors import ModelError, PriorError
from bayes_sr.models import Likelihood, Model, Shape, Size
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.records import PeriodicCounts

E = TypeVar("E", bound=Evidence)

_FORMS = (
    'Use "90% sure it is between 5 and 40", poisson:MEAN, negative-binomial:MEAN,SD, '
    "uniform:LOW,HIGH, pmf:5=0.2,6=0.8, rate=gamma:SHAPE,RATE, rate=log-normal:MEDIAN,SIGMA, "
    "detected=beta:A,B, or c=between:LOW,HIGH for a shape."
)
_IMPROPER = (
    "A flat prior on {} leaves the posterior improper whenever no bug has failed twice, because "
    "the likelihood then levels off as the total grows. {}"
)
_SYNONYMS = {"nu": "total", "phi": "rate", "lambda": "rate"}
_NUMBER = r"([-+]?(?:\d[\d,]*\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_STATEMENT = re.compile(rf"[^\d.]*{_NUMBER}\s*%\D*?{_NUMBER}\s*(?:and|to|-|–)\s*{_NUMBER}\D*")
_CALL = re.compile(r"([a-z][a-z_ -]*?)\s*(?:[:(]\s*(.*?)\)?)?")
#: Each family of priors, by its name in saved files.
_FAMILIES: dict[str, Any] = {
    "gamma-poisson": GammaPoisson,
    "poisson": Poisson,
    "table": Tabulated,
    "known": totals.Known,
    "detected": Detected,
    "gamma": GammaRate,
    "log-normal": LogNormalRate,
    "power-gamma": PowerGammaRate,
    "per-span": rates.PerSpan,
}


@dataclass(frozen=True)
class Prior:
    """Independent priors on the total, on the speed of detection and on each shape.

    Attributes:
        shapes: for each shape given, the central 95% of its prior.
        unit: the time unit that a prior on the rate is in, where that is known.
        notes: what had to be assumed to apply it. Results repeat each as a warning.
        evidence: what else is known beside the record, with at most one term of each kind.
    """

    total: TotalPrior = field(default_factory=GammaPoisson)
    rate: RatePrior = field(default_factory=Detected)
    shapes: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    unit: str | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    evidence: tuple[Evidence, ...] = ()

    @classmethod
    def of(cls, given: object) -> "Prior":
        """Read a prior from a text, a pmf or a distribution, a mapping of those, or a list."""
        if isinstance(given, Prior):
            return given
        parts: dict[str, Any] = {}
        notes: list[str] = []
        for name, item in _labelled(given):
            key, value = _part(name, item, notes)
            if key in parts:
                raise PriorError(f"The {key} has two priors. Give it one.")
            if key:
                parts[key] = value
        total, rate = parts.pop("total", GammaPoisson()), parts.pop("rate", Detected())
        return cls(total, rate, parts, notes=tuple(notes))

    def term(self, kind: type[E]) -> E | None:
        """Return the evidence of that kind, if there is any."""
        return next((each for each in self.evidence if isinstance(each, kind)), None)

    @property
    def seeded(self) -> Seeded | None:
        return self.term(Seeded)

    @property
    def pooled_rate(self) -> LogNormalRate | None:
        """Return the prior on the rate, if it has the heavy tails of one that came from a pool."""
        return self.rate if isinstance(self.rate, LogNormalRate) and self.rate.unlike else None

    def measures_total(self, found: int) -> bool:
        """Return whether the prior speaks of all the bugs, even those too rare to show in a test.

        Evidence on a share of the bugs, such as seeded faults, needs a failure to give it a scale.
        """
        terms = (term for term in self.evidence if found or term.weighs_total)
        return self.total.proper or any(term.measures_total for term in terms)

    def with_its_data(self, likelihood: Likelihood) -> Likelihood:
        """Return the likelihood with all the evidence that the classical methods can use."""
        return self.seeded.added_to(likelihood) if self.seeded else likelihood

    def given(self, *terms: Evidence) -> Self:
        """Return the prior with this evidence, which replaces any of the same kind."""
        by_kind = {type(each): each for each in (*self.evidence, *terms)}
        return replace(self, evidence=tuple(by_kind[kind] for kind in KINDS if kind in by_kind))

    def noting(self, *notes: str) -> Self:
        """Return the prior with these further notes."""
        return replace(self, notes=(*self.notes, *notes))

    @property
    def caveats(self) -> tuple[str, ...]:
        return tuple(caveat for term in self.evidence for caveat in term.caveats)

    @property
    def for_the_default_model(self) -> list[str]:
        """Return the sources of evidence that no other model takes."""
        return [term.source for term in self.evidence if not term.for_any_model]

    def for_other_models(self) -> Self:
        """Return the prior without the evidence that only the default model takes."""
        kept = tuple(each for each in self.evidence if each.for_any_model)
        return self if kept == self.evidence else replace(self, evidence=kept, notes=())

    def on(self, model: Model) -> Model:
        """Return the model, changed as the evidence needs. Raise if the model cannot use it all."""
        for term in self.evidence:
            model = term.on(model)
        return model

    def suited_to(self, likelihood: Likelihood) -> "Prior":
        """Return the prior as it applies to this model and these data."""
        return self

    def rate_for(self, model: Model, kind: str = "") -> RatePrior:
        """Return the prior on the rate, or the default for the model and the `kind` of record."""
        law, rate = model.law, self.rate
        if not isinstance(rate, Detected) or rate.stated or rate != Detected():
            return rate
        if isinstance(model, Spectrum):
            # Counts do not show that the bugs repeat alike, so the prior has to leave room for it.
            return rates.PerSpan(thorough=0.5 if kind == PeriodicCounts.kind else 0.0)
        shaped = law is not None and any(shape.name not in model.fixed for shape in law.shapes)
        return Detected(*(law.detected if law and shaped else (1.0, 1.0)), stated=True)

    def shapes_for(self, model: Model) -> tuple[Shape, ...]:
        """Return the model's free shapes under this prior. Raise if it does not suit the model."""
        free = {shape.name: shape for shape in model.free_shapes}
        for name, (low, high) in self.shapes.items():
            if name not in free:
                raise PriorError(
                    f"{model.name} has no free shape {name!r}. Its free shapes are: "
                    f"{', '.join(free) or 'none'}. A prior on the rate starts with rate=."
                )
            try:
                free[name] = replace(free[name], low=low, high=high)
            except ModelError as error:
                raise PriorError(str(error)) from None
        if not model.finite and (self.total, self.rate) != (GammaPoisson(), Detected()):
            raise PriorError(
                f"{model.name} has no total number of bugs and no rate for each, so it takes "
                "priors on its shapes only. Drop the prior, or use a model with a finite total."
            )
        if model.size is Size.TIED and not isinstance(self.total, GammaPoisson):
            raise PriorError(
                f"In this form of {model.name} the prior is on the expected total a, so it must be "
                "negative-binomial:MEAN,SD or a wide statement, such as "
                '"90% sure it is between 5 and 40".'
            )
        return tuple(free.values())

    def describe(self, model: Model) -> dict[str, str]:
        """Return each parameter's prior in words, with the model's defaults filled in."""
        named = {model.size_name: f"proportional to 1/{model.size_name}"}
        if model.finite:
            named = {"total": self.total.describe()}
            named[model.rate_name] = self.rate_for(model).describe()
        if history := self.term(History):
            named["pace"] = f"as in {history.describe()}, with heavy tails"
            if history.level:
                named["total"] = named["pace"]
        return named | {shape.name: shape.describe() for shape in self.shapes_for(model)}

    def to_dict(self) -> dict[str, Any]:
        """Return the prior as plain data, which `from_dict` reads back."""
        names = {kind: name for name, kind in _FAMILIES.items()}
        parts: dict[str, Any] = {"total": self.total, "rate": self.rate}
        saved = {key: {"kind": names[type(part)], **asdict(part)} for key, part in parts.items()}
        shapes = {name: list(ends) for name, ends in self.shapes.items()}
        saved |= {term.source: asdict(term) for term in self.evidence}
        return saved | {"shapes": shapes, "unit": self.unit, "notes": list(self.notes)}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Prior":
        def distribution(part: Mapping[str, Any]) -> Any:
            values = {k: tuple(v) if isinstance(v, list) else v for k, v in part.items()}
            return _FAMILIES[str(values.pop("kind"))](**values)

        shapes = {name: (low, high) for name, (low, high) in saved["shapes"].items()}
        terms = tuple(kind.from_dict(saved[kind.source]) for kind in KINDS if kind.source in saved)
        total, rate = distribution(saved["total"]), distribution(saved["rate"])
        return cls(total, rate, shapes, saved["unit"], tuple(saved["notes"]), terms)


_DRAWS = 100_000
_ANY_PRIOR = "For any other prior, put the likelihood in your own PyMC model with sr.observe."
#: For the families that are taken exactly: PreliZ's parameters, as PyMC's variables hold them.
_AS_IN_PYMC: dict[str, Callable[[Any], tuple[float, ...]]] = {
    "Poisson": lambda law: (law.mu,),
    "NegativeBinomial": lambda law: (law.n, law.p),
    "Beta": lambda law: (law.alpha, law.beta),
    "Uniform": lambda law: (law.lower, law.upper),
    "Gamma": lambda law: (law.alpha, 1 / law.beta),
    "Exponential": lambda law: (1 / law.lam,),
    "LogNormal": lambda law: (law.mu, law.sigma),
    "HalfNormal": lambda law: (0.0, law.sigma),
    "InverseGamma": lambda law: (law.alpha, law.beta),
    "Weibull": lambda law: (law.alpha, law.beta),
}


@dataclass(frozen=True)
class Foreign:
    """A prior on one number that came as a PyMC or PreliZ distribution.

    Its `parameters` are used only for the families of `_AS_IN_PYMC`.
    """

    family: str
    parameters: tuple[float, ...]
    discrete: bool
    log_density: Callable[[Array], Array]
    draw: Callable[[int], Array]

    @classmethod
    def of(cls, given: Any) -> "Foreign | None":
        """Return the prior that an object stands for, or None if it is of neither library."""
        library = type(given).__module__.partition(".")[0]
        if library == "pytensor":
            with hushed():
                from bayes_sr.bayes.variables import describe

                return cls(*describe(given))
        if library != "preliz":
            return None
        if not getattr(given, "is_frozen", False):
            raise PriorError(f"The prior {type(given).__name__} has no parameters yet. Give them.")
        family = type(given).__name__
        values = _AS_IN_PYMC[family](given) if family in _AS_IN_PYMC else ()
        if any(np.size(each) > 1 for each in values or [given.rvs(random_state=0)]):
            raise PriorError(
                f"The prior {family} is of several numbers. Give one of a single number."
            )
        discrete, draw = given.kind == "discrete", partial(given.rvs, random_state=0)
        return cls(family, tuple(map(float, values)), discrete, given.logpdf, draw)

    @property
    def usual_target(self) -> str:
        """Return what this is taken to be a prior on, if the user did not say."""
        if self.discrete:
            return "total"
        return "detected" if self.family == "Beta" else "rate"

    def central_range(self) -> tuple[float, float]:
        """Return the central 95% interval."""
        if self.family == "LogNormal":
            mean, sd = self.parameters
            return math.exp(mean - 1.959963984540054 * sd), math.exp(mean + 1.959963984540054 * sd)
        low, high = np.quantile(self.draw(_DRAWS), [0.025, 0.975])
        return float(low), float(high)

    def on_detected(self) -> RatePrior:
        """Return this as a prior on the probability that the test finds a given bug."""
        match self.family, self.parameters:
            case "Beta", (first, second):
                return Detected(first, second, stated=True)
            case "Uniform", (0.0, 1.0):
                return Detected(stated=True)
        raise PriorError(f"The chance of detection takes a Beta, not a {self.family}. {_ANY_PRIOR}")

    def on_rate(self) -> RatePrior:
        """Return this as a prior on the rate."""
        match self.family, self.parameters:
            case "Gamma", (shape, scale):
                return GammaRate(shape, 1 / scale)
            case "Exponential", (scale,):
                return GammaRate(1.0, 1 / scale)
            case "LogNormal", (mean, sd):
                return LogNormalRate(math.exp(mean), sd)
            case "HalfNormal", (0.0, sd):
                return PowerGammaRate(0.5, sd * math.sqrt(2), 2.0)
            case "InverseGamma", (shape, scale):
                return PowerGammaRate(shape, scale, -1.0)
            case "Weibull", (shape, scale):
                return PowerGammaRate(1.0, scale, shape)
        raise PriorError(
            "The rate takes a Gamma, Exponential, LogNormal, HalfNormal, InverseGamma or Weibull, "
            f"not a {self.family}. If this prior is on the total, give it as {{'total': ...}}. "
            + _ANY_PRIOR
        )

    @quiet()
    def on_total(self) -> TotalPrior:
        """Return this as a prior on the total.

        A continuous one gives each whole number a probability in proportion to its density there.
        """
        match self.family, self.parameters:
            case "Poisson", (mean,):
                return Poisson(mean)
            case "NegativeBinomial", (shape, chance):
                return GammaPoisson(shape, chance / (1 - chance))
        largest = float(np.max(self.draw(2000)))
        check_support(largest)
        values = np.arange(min(1000 + 50 * max(largest, 0.0), totals.MAX_SUPPORT))
        mass = np.nan_to_num(np.exp(self.log_density(values)), posinf=0.0)
        beyond = np.cumsum(mass[::-1])[::-1]
        kept = beyond > 1e-14 * beyond[0]
        return Tabulated.of(dict(zip(values[kept], mass[kept], strict=True)))


def _labelled(given: object) -> Iterator[tuple[str | None, Any]]:
    """Yield each prior that was given, with the name of its parameter if a mapping gave one."""
    items = [] if given is None else given if isinstance(given, list | tuple) else [given]
    for item in items:
        if isinstance(item, str):
            yield from ((None, each) for each in item.split(";"))
        elif isinstance(item, Mapping) and item and all(str(key).isidentifier() for key in item):
            yield from ((_SYNONYMS.get(name, name), each) for name, each in item.items())
        else:
            yield None, item


def _from_distribution(name: str | None, law: Foreign, notes: list[str]) -> tuple[str, Any]:
    """Return what `_part` does for a PyMC or PreliZ distribution, and note any assumption."""
    target = name or law.usual_target
    if target == "total":
        return target, law.on_total()
    if target == "detected":
        return "rate", law.on_detected()
    if target == "rate":
        if name is None:
            notes.append(
                f"The {law.family} prior was taken to be on the rate. Say so with {{'rate': ...}}, "
                "or give it as {'total': ...}."
            )
        return target, law.on_rate()
    if law.family != "LogNormal":
        notes.append(f"Of the {law.family} prior on {target}, only the central 95% was kept.")
    return target, law.central_range()


def _part(name: str | None, given: Any, notes: list[str]) -> tuple[str, Any]:
    """Return the parameter that one item is for, and its prior.

    The parameter is "total", "rate", the name of a shape, or "" if the item states nothing.
    """
    if (law := Foreign.of(given)) is not None:
        return _from_distribution(name, law, notes)
    if name not in (None, "total"):
        given = f"{name}={given}"
    if hasattr(given, "items"):
        return "total", Tabulated.of(given)
    if hasattr(given, "pmf") and hasattr(given, "isf"):
        low, high = max(given.support()[0], 0), min(given.support()[1], given.isf(1e-14))
        check_support(high - low + 1 if math.isfinite(high) else math.inf)
        values = np.arange(low, high + 1)
        return "total", Tabulated.of(dict(zip(values, given.pmf(values), strict=True)))
    if not isinstance(given, str):
        raise PriorError(f"{given!r} is not a prior. {_FORMS}")
    text = given.strip().lower()
    if text in ("", "default"):
        return "", None
    if stated := _STATEMENT.fullmatch(text):
        if re.search("remain|left|more", text):
            raise PriorError(
                f"{given!r} speaks of the bugs remaining, but a prior is on the total before "
                'testing. Write it as "90% sure it is between 5 and 40", with the total.'
            )
        percent, low, high = (float(number.replace(",", "")) for number in stated.groups())
        return "total", totals.between(low, high, percent / 100)
    named = re.match(r"(\w+)\s*[=~]\s*", text)
    target = named[1] if named and named[1] not in ("total", "nu") else "total"
    if not (call := _CALL.fullmatch(text[named.end() :] if named else text)):
        raise PriorError(f"The prior {given!r} was not understood. {_FORMS}")
    family, arguments = re.sub("[_ -]", "", call[1]), call[2] or ""
    if family == "pmf" and target == "total":
        pairs = [re.split("[=:]", pair, maxsplit=1) for pair in arguments.split(",")]
        if any(len(pair) != 2 for pair in pairs) or len(dict(pairs)) < len(pairs):
            raise PriorError(f"Write a pmf as pmf:5=0.2,6=0.8, each value once, not {given!r}.")
        return "total", Tabulated.of(dict(pairs))
    try:
        numbers = [float(number) for number in arguments.split(",") if number.strip()]
    except ValueError:
        raise PriorError(f"The prior {given!r} needs plain numbers. {_FORMS}") from None
    if family == "between" and len(numbers) == 2 and target not in ("total", "rate", "detected"):
        return target, tuple(numbers)
    if target in ("rate", "detected") or (not named and family in ("gamma", "lognormal")):
        return "rate", _rate(given, target, family, numbers)
    if target != "total":
        raise PriorError(f"The prior {given!r} was not understood. {_FORMS}")
    return "total", _total(given, family, numbers)


def _total(given: str, family: str, numbers: list[float]) -> TotalPrior:
    """Return the prior on the total that the text `given` names by its family and numbers."""
    if family in ("flat", "uniform") and (not numbers or math.inf in numbers):
        raise PriorError(_IMPROPER.format("the total", "Give an upper end: uniform:LOW,HIGH."))
    usable = all(0 <= number < 1e12 for number in numbers)
    match family, numbers:
        case "poisson", [mean] if usable and mean > 0:
            return Poisson(mean)
        case "negativebinomial" | "negbin" | "nb", [mean, sd] if usable and mean > 0:
            if sd * sd <= mean:
                raise PriorError(
                    f"A negative binomial with mean {mean:g} has an s.d. above "
                    f"{math.sqrt(mean):.4g}. Give a larger one, or use poisson:{mean:g}."
                )
            return GammaPoisson(mean * mean / (sd * sd - mean), mean / (sd * sd - mean))
        case "uniform", [low, high] if usable and low <= high and low % 1 == high % 1 == 0:
            check_support(high - low + 1)
            return Tabulated.of(dict.fromkeys(range(int(low), int(high) + 1), 1.0))
    raise PriorError(f"The prior {given!r} has an unknown name or unusable numbers. {_FORMS}")


def _rate(given: str, target: str, family: str, numbers: list[float]) -> RatePrior:
    """Return the prior on the rate, or on the chance of detection, that the text `given` names."""
    if family in ("flat", "logflat", "loguniform", "jeffreys") or 0 in numbers:
        raise PriorError(_IMPROPER.format("the log rate", "Give two numbers above 0."))
    families: dict[str, Any] = {"gamma": GammaRate, "lognormal": LogNormalRate}
    if target == "detected":
        families = {"beta": partial(Detected, stated=True)}
    if family in families and len(numbers) == 2 and all(0 < x < math.inf for x in numbers):
        return families[family](*numbers)
    raise PriorError(f"The prior {given!r} has an unknown name or unusable numbers. {_FORMS}")
