"""A Forecaster's options, checked and in the form that the stages take."""

import inspect
from dataclasses import dataclass
from typing import Any

from sklearn.base import clone

from forecastkit import models
from forecastkit.cleaning.imputation import METHODS
from forecastkit.data.options import (
    check_between,
    check_bounds,
    check_choice,
    check_flag,
    check_periods,
    check_seed,
    is_auto,
    is_number,
)
from forecastkit.models.auto import Auto
from forecastkit.models.base import Model, require_model

MODELS: dict[str, type[Model]] = {
    "arima": models.ARIMA,
    "ets": models.ETS,
    "theta": models.Theta,
    "exponential_smoothing": models.ExponentialSmoothing,
    "regression": models.Regression,
    "decomposed": models.Decomposed,
    "fourier": models.Fourier,
    "croston": models.Croston,
    "sba": models.SBA,
    "tsb": models.TSB,
    "bagged": models.Bagged,
    "mlp": models.MLP,
    "cnn": models.CNN,
    "rnn": models.RNN,
    "pattern_clusters": models.PatternClusters,
    "mean": models.Mean,
    "naive": models.Naive,
    "seasonal_naive": models.SeasonalNaive,
    "drift": models.Drift,
    "moving_average": models.MovingAverage,
}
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
    holidays: str | None
    seed: int

    @classmethod
    def checked(
        cls,
        *,
        model: Any,
        period: Any,
        transform: Any,
        bias_adjust: Any,
        intervals: Any,
        bounds: Any,
        missing: Any,
        outliers: Any,
        holidays: Any,
        random_state: Any,
    ) -> "Options":
        """From the Forecaster's arguments, or a DataError that names the one at fault."""
        if is_number(transform):
            check_between("A Box-Cox lambda", transform, -5, 5)
        else:
            check_choice("transform", transform, TRANSFORMS)
        check_flag("bias_adjust", bias_adjust)
        check_choice("intervals", intervals, INTERVALS)
        check_choice("missing", missing, MISSING)
        check_choice("outliers", outliers, ("keep", "replace"))
        resolved = _model(model, transform, bias_adjust)
        if intervals == "auto":
            intervals = "calibrated" if isinstance(resolved, Auto) else "model"
        return cls(
            resolved,
            None if is_auto(period) else check_periods(period),
            transform,
            bias_adjust,
            intervals,
            check_bounds(bounds),
            missing,
            outliers,
            holidays,
            check_seed(random_state),  # drawn once if None, so that intervals and paths agree
        )


PARAMETERS = tuple(inspect.signature(Options.checked).parameters)  # the Forecaster's


def _model(model: Any, transform: Any, bias_adjust: bool) -> Model:
    if not isinstance(model, str):
        require_model(model)
        return clone(model)  # so that a later change to the user's object cannot reach this fit
    check_choice("model", model, ("auto", *MODELS))
    if model == "auto":
        return Auto(roots=transform == "auto", bias_adjust=bias_adjust)
    named = MODELS[model]()
    named.check()  # it may need an extra
    return named
