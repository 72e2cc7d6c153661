"""The one list of models, and the names that they answer to."""

import difflib

from bayes_sr.errors import ModelError
from bayes_sr.models import periodic
from bayes_sr.models.base import Model
from bayes_sr.models.laws import Law
from bayes_sr.models.published import curves, faults, hossain, recapture
from bayes_sr.models.spectrum.model import SPECTRUM
from bayes_sr.records import Record

#: The model behind the answer, where none is named.
DEFAULT = SPECTRUM

_BUILT_IN: tuple[Model, ...] = (
    SPECTRUM,
    faults.JELINSKI_MORANDA,
    faults.SHOOMAN,
    faults.SCHICK_WOLVERTON,
    faults.PARABOLIC,
    faults.LITTLEWOOD,
    curves.GOEL_OKUMOTO,
    curves.SCHNEIDEWIND,
    curves.DELAYED_S,
    hossain.MODIFIED_GOEL_OKUMOTO,
    hossain.MODIFIED_DELAYED_S,
    curves.YAMADA_OSAKI,
    curves.INFLECTION_S,
    curves.GOMPERTZ,
    *curves.OF_PYSRAT,
    curves.MUSA_OKUMOTO,
    curves.DUANE,
    curves.GEOMETRIC,
    faults.LINEAR,
    faults.QUADRATIC,
    periodic.PERIODIC_EXPONENTIAL,
    *periodic.RENEWAL_MODELS,
    periodic.NONPARAMETRIC,
    periodic.UNEQUAL_GAMMA,
    periodic.UNEQUAL_LOG_NORMAL,
    *(recapture.M0, recapture.MT, recapture.MH, recapture.MTH),
)

_TEXTBOOK = {
    "failure-times": "jelinski-moranda",
    "failure-counts": "jelinski-moranda",
    "periodic-counts": "periodic-exponential",
    "periodic-events": "periodic-exponential",
    "bug-lists": "mth",
}

_models: dict[str, Model] = {model.name: model for model in _BUILT_IN}


def _spelling(name: str) -> str:
    return "".join(letter for letter in name.lower() if letter.isalnum())


def _by_spelling() -> dict[str, Model]:
    return {_spelling(n): model for model in _models.values() for n in (model.name, *model.aliases)}


def all_models(record: Record | None = None) -> tuple[Model, ...]:
    """Every registered model, or those that take this kind of record."""
    return tuple(m for m in _models.values() if record is None or record.kind in m.kinds)


def get_model(name: str | Model | None, record: Record | None = None) -> Model:
    """The model of that name, checked against the record. With no name, the textbook one."""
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
        curves.nhpp(name, law, f"a·F(t), with {curve}", "user-defined"),
        periodic.renewal_model(f"periodic-{name}", law, curve, "user-defined"),
    )
    for model in added:
        if _by_spelling().get(_spelling(model.name)) in _BUILT_IN:
            raise ModelError(f"{model.name!r} is a built-in model. Choose another name.")
    _models.update({model.name: model for model in added})
