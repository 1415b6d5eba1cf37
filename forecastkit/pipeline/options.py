"""A Forecaster's options, checked and in the form that the stages take."""

from dataclasses import dataclass
from typing import Any

from sklearn.base import clone

from forecastkit import models
from forecastkit._utils.checks import (
    as_list,
    check_between,
    check_bounds,
    check_choice,
    check_flag,
    check_periods,
    check_seed,
    is_auto,
    is_number,
)
from forecastkit._utils.names import BLEND, MODEL_NAMES
from forecastkit.calendars.named_dates import plain_holidays
from forecastkit.cleaning.imputation import METHODS
from forecastkit.errors import DataError
from forecastkit.models.composites.auto import Auto
from forecastkit.models.families.pretrained.model import Pretrained
from forecastkit.models.framework import Model
from forecastkit.models.framework.model import require_model

_CLASSES = {name.lower(): getattr(models, name) for name in models.__all__}
MODELS = {name: _CLASSES[name.replace("_", "")] for name in MODEL_NAMES.split()}
INTERVALS = ("auto", "model", "calibrated", "bootstrap", "conformal")
TRANSFORMS = ("auto", None, "log", "sqrt", "boxcox")
MISSING = ("interpolate", *METHODS, "zero", "raise")


@dataclass(frozen=True)
class Options:
    """What a fit was asked for. ``periods`` is None when they are left to the data."""

    model: Model
    periods: tuple[float, ...] | None
    transform: str | float | None
    bias_adjust: bool
    intervals: str
    bounds: tuple[float, float]
    missing: str
    outliers: str
    holidays: Any
    seed: int
    weeks_dated: str = "auto"
    available: str | None = None
    past_only: tuple[str, ...] = ()
    partner: Pretrained | None = None  # which is blended with the default

    @classmethod
    def of(cls, given: Any) -> "Options":
        """Check a Forecaster's options. A DataError names the one at fault."""
        if is_number(given.transform):
            check_between("A Box-Cox lambda", given.transform, -5, 5)
        else:
            check_choice("transform", given.transform, TRANSFORMS)
        check_flag("bias_adjust", given.bias_adjust)
        check_choice("intervals", given.intervals, INTERVALS)
        check_choice("missing", given.missing, MISSING)
        check_choice("outliers", given.outliers, ("auto", "keep", "replace"))
        check_choice("weeks_dated", given.weeks_dated, ("auto", "start", "end"))
        model, partner = _model(given.model, given.transform, given.bias_adjust), None
        if isinstance(model, Pretrained) and model.blend:
            model, partner = _model("auto", given.transform, given.bias_adjust), model
        usual_intervals = "calibrated" if isinstance(model, Auto) else "model"
        return cls(
            model,
            None if is_auto(given.period) else check_periods(given.period),
            given.transform,
            given.bias_adjust,
            usual_intervals if given.intervals == "auto" else given.intervals,
            check_bounds(given.bounds),
            given.missing,
            "keep" if given.outliers == "auto" and not isinstance(model, Auto) else given.outliers,
            plain_holidays(given.holidays),
            check_seed(given.random_state),  # drawn once if None, so that intervals and paths agree
            given.weeks_dated,
            *_columns(given.available, given.past_only),
            partner,
        )

    @property
    def named_columns(self) -> list[str]:
        """The columns of X that the options name."""
        return [*[self.available or ""] * (self.available is not None), *self.past_only]

    @property
    def is_default(self) -> bool:
        """Whether the model is ``"auto"``, which may read more into a history than a named one."""
        return isinstance(self.model, Auto)

    @property
    def pretrained(self) -> Pretrained | None:
        """The model or its partner, if either is such."""
        return self.model if isinstance(self.model, Pretrained) else self.partner

    @property
    def skips_closed_times(self) -> bool:
        """A named model sees them as the zeros that they are, but for a pretrained one."""
        return self.is_default or self.pretrained is not None


def _columns(available: Any, past_only: Any) -> tuple[str | None, tuple[str, ...]]:
    """The names in ``available`` and ``past_only`` as text, as X's columns are read."""
    lagged = [] if past_only is None else as_list(past_only)
    if not all(isinstance(name, str | int) and not isinstance(name, bool) for name in lagged):
        raise DataError("past_only must be the names of columns of X, such as ['searches'].")
    if isinstance(available, bool) or not isinstance(available, str | int | None):
        raise DataError("available must be the name of one column of X, such as 'in_stock'.")
    if available in lagged:
        raise DataError(
            f"{available!r} is both available and past_only. Leave it out of past_only: its "
            "future values need not be given."
        )
    return None if available is None else str(available), tuple(dict.fromkeys(map(str, lagged)))


def _model(model: Any, transform: Any, bias_adjust: bool) -> Model:
    if not isinstance(model, str):
        require_model(model)
        return clone(model)  # so that a later change to the user's object cannot reach this fit
    check_choice("model", model, ("auto", *MODELS, BLEND))
    if model == "auto":
        return Auto(roots=transform == "auto", bias_adjust=bias_adjust)
    named = Pretrained(blend=True) if model == BLEND else MODELS[model]()
    named.check()  # it may need an extra
    return named
