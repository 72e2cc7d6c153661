"""The table of every model, and the look-up of a model by its name."""

import difflib

from bayes_sr.errors import ModelError
from bayes_sr.models import gaps, laws, periodic
from bayes_sr.models.base import Model
from bayes_sr.models.detection import Detection
from bayes_sr.models.laws import Law
from bayes_sr.models.parameters import Shape
from bayes_sr.models.published import curves
from bayes_sr.models.published.recapture import BUG_SPREAD, TESTER_SPREAD, Recapture
from bayes_sr.models.spectrum.model import SPECTRUM
from bayes_sr.records import Record

#: The model behind the answer when the user names none.
DEFAULT = SPECTRUM

_PERIODIC = "Das, Dewanji and Chakraborty"
_RENEWAL = "Das, Dewanji and Kundu (2019)"


def _nhpp(name: str, law: Law, curve: str, *aliases: str, limit: Model | None = None) -> Model:
    """Return one of pysrat's NHPPs, which is defined by a lifetime distribution alone."""
    return Detection(name, f"m = {curve}", "pysrat", aliases, law=law, limit=limit)


def _renewal(name: str, law: Law, described: str, source: str = _RENEWAL) -> Model:
    """Return the periodic model in which each bug's gaps follow this distribution."""
    return periodic.Renewal(
        f"periodic-{name}", f"each bug's gaps have {described}", source, law=law
    )


def _testers(name: str, formula: str, *shapes: Shape) -> Model:
    """Return the capture-recapture model that has these shapes."""
    source = "Otis, Burnham, White and Anderson (1978); Coull and Agresti (1999)"
    return Recapture(name, formula, source, own_shapes=shapes)


_DUANE = curves.PowerLaw("duane", "m = a·t^b", "Duane (1964)", ("power-law", "crow-amsaa"))

#: Each model has its name, its formula, its source and then any aliases, in the order that
#: `list_models` shows.
_BUILT_IN: tuple[Model, ...] = (
    SPECTRUM,
    # A fixed number of faults
    curves.JelinskiMoranda(
        "jelinski-moranda",
        "hazard phi·(nu − found)",
        "Jelinski and Moranda (1972); van Pul (1991)",
        ("jm",),
    ),
    curves.Shooman(
        "shooman",
        "hazard k·(fault_density − found / instructions)",
        "Shooman (1972), in Hossain (1989)",
    ),
    gaps.SchickWolverton(
        "schick-wolverton", "hazard phi·(nu − found)·x", "Schick and Wolverton, in Hossain (1989)"
    ),
    gaps.ParabolicSchickWolverton(
        "schick-wolverton-parabolic",
        "hazard phi·(nu − found)(1 + rise·x)(1 − fall·x)",
        "Schick and Wolverton (1978), in Hossain (1989)",
    ),
    curves.Littlewood(
        "littlewood",
        "hazard (nu − found)·c·b / (1 + b t)",
        "Littlewood (1981)",
        ("littlewood-1981",),
    ),
    # Poisson processes with a finite total
    curves.GoelOkumoto(
        "goel-okumoto",
        "m = a(1 − exp(−b t))",
        "Goel and Okumoto (1979)",
        ("go", "exponential", "exp"),
        law=laws.Exponential(),
    ),
    curves.Schneidewind(
        "schneidewind",
        "rate alpha·exp(−b t), with t from the start of interval s",
        "Schneidewind (1993)",
    ),
    curves.DelayedSCurve(
        "delayed-s",
        "m = a(1 − (1 + b t) exp(−b t))",
        "Yamada, Ohba and Osaki (1983)",
        ("dss", "yamada"),
        law=laws.DelayedS(),
    ),
    curves.Modified(
        "modified-goel-okumoto",
        "m = log[(exp(a) − c) / (exp(a exp(−b t)) − c)]",
        "Hossain (1989)",
        law=laws.Exponential(),
    ),
    curves.Modified(
        "modified-delayed-s",
        "m = log[(exp(a) − c) / (exp(a(1 + b t) exp(−b t)) − c)]",
        "Hossain (1989)",
        law=laws.DelayedS(),
    ),
    Detection(
        "yamada-osaki",
        "m = a(1 − d exp(−b t) − (1 − d) exp(−c b t))",
        "Yamada and Osaki (1985)",
        ("two-type",),
        law=laws.TwoRates(),
    ),
    curves.GrowthCurve(
        "inflection-s",
        "m = a(1 − exp(−b t)) / (1 + c exp(−b t))",
        "Ohba, in Hossain (1989); pysrat",
        ("logistic", "truncated-logistic", "tlogis", "iss", "ohba"),
        law=laws.TruncatedLogistic(),
        curve="logistic",
    ),
    curves.GrowthCurve(
        "gompertz",
        "m = a(exp(−c exp(−b t)) − exp(−c)) / (1 − exp(−c))",
        "Hossain (1989); pysrat",
        ("truncated-extreme-value-max", "txvmax"),
        law=laws.TruncatedGumbelMax(),
        curve="gompertz",
    ),
    Detection(
        "weibull",
        "m = a(1 − exp(−(b t)^c))",
        "SFRAT; pysrat",
        ("log-extreme-value-min", "lxvmin"),
        law=laws.Weibull(),
    ),
    _nhpp("gamma", laws.Gamma(), "a·P(c, b t), the incomplete gamma function"),
    _nhpp("pareto", laws.Pareto(), "a(1 − (1 + b t)^−c)", "pareto2"),
    _nhpp("log-normal", laws.LogNormal(), "a·Φ(log(b t) / c)", "lnorm", limit=_DUANE),
    _nhpp("log-logistic", laws.LogLogistic(), "a / (1 + (b t)^−c)", "llogis"),
    _nhpp("truncated-normal", laws.TruncatedNormal(), "a(1 − Φ(c − b t) / Φ(c))", "tnorm"),
    _nhpp(
        "truncated-extreme-value-min",
        laws.TruncatedGumbelMin(),
        "a(1 − exp(−(exp(b t) − 1) / c))",
        "txvmin",
    ),
    _nhpp(
        "log-extreme-value-max",
        laws.Frechet(),
        "a·exp(−(b t)^−c)",
        "frechet",
        "lxvmax",
        limit=_DUANE,
    ),
    # Failures that never end
    curves.Logarithmic(
        "musa-okumoto", "m = a·log(1 + b t)", "Musa and Okumoto (1984)", ("logarithmic",)
    ),
    _DUANE,
    gaps.Geometric("geometric", "hazard d·(1 − c)^found", "Moranda; SFRAT", ("moranda", "gm")),
    gaps.LittlewoodVerrall(
        "littlewood-verrall",
        "gap i has hazard alpha / (x + beta0 + beta1·i)",
        "Littlewood and Verrall (1973)",
        ("littlewood-verrall-linear",),
        power=1,
    ),
    gaps.LittlewoodVerrall(
        "littlewood-verrall-quadratic",
        "gap i has hazard alpha / (x + beta0 + beta1·i²)",
        "Littlewood and Verrall (1973)",
        power=2,
    ),
    # Periodic debugging
    periodic.EqualBugs(
        "periodic-exponential",
        "each bug fails at rate lambda until its fix",
        _PERIODIC,
        law=laws.Exponential(),
    ),
    _renewal("weibull", laws.Weibull(), "survival exp(−(b x)^c)"),
    _renewal("gamma", laws.Gamma(), "the gamma distribution with shape c and rate b"),
    _renewal("log-normal", laws.LogNormal(), "survival Φ(−log(b x) / c)"),
    periodic.Nonparametric(
        "periodic-nonparametric", "each bug's gaps have any one distribution", _RENEWAL
    ),
    periodic.PoissonBugs(
        "periodic-unequal-gamma",
        "the bugs' rates are gamma, with shape c and scale b",
        f"Extends {_PERIODIC}",
        law=laws.Pareto(),
    ),
    periodic.PoissonBugs(
        "periodic-unequal-log-normal",
        "the bugs' log rates are normal, with mean log b and s.d. c",
        f"Extends {_PERIODIC}",
        law=laws.LogNormalRates(),
    ),
    # Several testers
    _testers("m0", "every tester finds every bug with one chance"),
    _testers("mt", "each tester has a chance of their own", TESTER_SPREAD),
    _testers("mh", "the bugs' log odds of being found are normal", BUG_SPREAD),
    _testers("mth", "both the testers and the bugs differ", BUG_SPREAD, TESTER_SPREAD),
)

#: The textbook model for each kind of record.
_TEXTBOOK = {
    "failure-times": "jelinski-moranda",
    "failure-counts": "jelinski-moranda",
    "periodic-counts": "periodic-exponential",
    "periodic-events": "periodic-exponential",
    "bug-lists": "mth",
}

_models: dict[str, Model] = {model.name: model for model in _BUILT_IN}


def _spelling(name: str) -> str:
    """Return a name in lower case and without punctuation, so that variants of it match."""
    return "".join(letter for letter in name.lower() if letter.isalnum())


def _by_spelling() -> dict[str, Model]:
    """Return the models under the plain spelling of each of their names and aliases."""
    return {_spelling(n): model for model in _models.values() for n in (model.name, *model.aliases)}


def all_models(record: Record | None = None) -> tuple[Model, ...]:
    """Return every registered model, or only those that take this kind of record."""
    return tuple(m for m in _models.values() if record is None or record.kind in m.kinds)


def get_model(name: str | Model | None, record: Record | None = None) -> Model:
    """Return the model of that name, after checking that it takes this kind of record.

    With no name, return the textbook model for the record.
    """
    if name is None and record is not None:
        name = _TEXTBOOK[record.kind]
    model = name if isinstance(name, Model) else _by_spelling().get(_spelling(str(name)))
    if model is None:
        close = difflib.get_close_matches(str(name).lower(), list(_models), n=3)
        hint = f"Did you mean {' or '.join(close)}? " if close else ""
        raise ModelError(f"There is no model {name!r}. {hint}`bayes-sr models` lists them all.")
    if record is not None and record.kind not in model.kinds:
        raise ModelError(
            f"{model.name} needs {' or '.join(model.kinds).replace('-', ' ')}, and these data are "
            f"{record.kind_in_words}. Try {_TEXTBOOK[record.kind]}; `bayes-sr models` "
            "shows the data that each model takes."
        )
    return model


def register_law(name: str, law: Law) -> None:
    """Add a lifetime distribution F, as an NHPP with m(t) = a·F(t) and as a renewal model.

    Args:
        name: the NHPP's name, which no built-in model may have. The other is `periodic-<name>`.
        law: an instance of a `Law` subclass that defines `log_pdf`, and `log_sf` or `log_cumhaz`.

    Returns:
        None. The two names then serve as `model=` until Python exits.

    Examples:
        >>> import bayes_sr as sr
        >>> class Lomax(sr.Law):
        ...     def log_pdf(self, xp, z): return -2 * xp.softplus(z)
        ...     def log_sf(self, xp, z): return -xp.softplus(z)
        ...
        >>> sr.register_law("lomax", Lomax())
        >>> round(sr.fit("ntds", "lomax", bootstrap=0).mle.total)
        41
    """
    kind = type(law) if isinstance(law, Law) else Law
    no_survival = kind.log_sf is Law.log_sf and kind.log_cumhaz is Law.log_cumhaz
    if kind.log_pdf is Law.log_pdf or no_survival:
        raise ModelError("Give an instance of a Law subclass that defines log_pdf and log_sf.")
    if any(s.name in ("a", "b", "nu", "dispersion", "total", "remaining") for s in law.shapes):
        raise ModelError("A shape has the name of another parameter. Call the shapes c, d, ...")
    curve = (kind.__doc__ or "F").strip().splitlines()[0]
    added = (
        Detection(name, f"m = a·F(t), with {curve}", "user-defined", law=law),
        _renewal(name, law, curve, "user-defined"),
    )
    for model in added:
        if _by_spelling().get(_spelling(model.name)) in _BUILT_IN:
            raise ModelError(f"{model.name!r} is a built-in model. Choose another name.")
    _models.update({model.name: model for model in added})
